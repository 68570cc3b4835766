"""Every key in the code has a German translation that takes the same values."""

from collections import defaultdict
from string import Formatter

import pytest

from tools import catalogs


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(text):
    return {(name, form, conversion) for _, name, form, conversion in Formatter().parse(text) if name is not None}


@pytest.fixture(scope="module")
def messages():
    return {package: [one for one in catalogs.stored_catalog(package) if one.id] for package in catalogs.PACKAGES}


@pytest.mark.parametrize("package", sorted(catalogs.PACKAGES))
def test_a_catalog_translates_all_keys_of_its_package_and_no_others(messages, package):
    translated = {forms(one.id)[0] for one in messages[package] if all(forms(one.string))}
    stored = {forms(one.id)[0] for one in messages[package] if "stored" in one.user_comments}
    keys = {forms(key)[0] for key in catalogs.keys_in(package)}
    assert translated == keys | stored, "run `python -m tools.catalogs`, and translate what it adds"


def test_a_translation_keeps_its_keys_placeholders(messages):
    for message in (one for listed in messages.values() for one in listed):
        for key, translation in zip(forms(message.id), forms(message.string), strict=True):
            assert placeholders(translation) == placeholders(key), key


def test_a_key_has_one_translation_in_all_catalogs(messages):
    translations = defaultdict(set)
    for message in (one for listed in messages.values() for one in listed):
        for key, translation in zip(forms(message.id), forms(message.string), strict=True):
            translations[key].add(translation)
    assert {key: found for key, found in translations.items() if len(found) > 1} == {}
