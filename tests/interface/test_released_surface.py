"""Adding to the surface passes; removing or renaming fails. Metrics and dead letters are held in `tests/streaming`."""

import pytest

from tests.interface import surface


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    return surface.without_servers(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize("kind", ["command", "exit", "json", "route", "event", "setting"])
def test_all_that_was_released_is_still_there(current, kind):
    assert [line for line in surface.missing(current, kind) if not line.startswith(surface.NEEDING_SERVERS)] == []


def test_nothing_that_was_released_demands_more(current):
    assert surface.new_demands(current) == []


def test_a_renamed_flag_fails_and_an_added_one_passes(current):
    renamed = {line.replace("--in-force", "--valid") for line in current}
    assert "command netzbill invoices --in-force" in surface.missing(renamed, "command")
    assert surface.missing(current | {"command netzbill bill --new"}, "command") == []


def test_a_new_required_field_fails_unless_its_record_is_new_too():
    added = ["event order_placed.order.clerk", "command netzbill bill --by", "command netzbill new --by"]
    assert surface.new_demands([line + surface.DEMANDS for line in added]) == added[:2]
