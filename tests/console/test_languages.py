import pickle
from datetime import date, datetime
from decimal import Decimal

import pytest

from netzbill.legal_time import BERLIN
from netzbill.model import Model
from netzbill.phrases import Phrase, Words, counted, joined
from netzbill_console import languages
from netzbill_reports.wording import delivery, euros, figure

GERMAN, ENGLISH = languages.language("de"), languages.language("en")
DELIVERY = delivery("<b>`a`</b> {0}.csv", datetime(2025, 10, 26, 2, 15, fold=1, tzinfo=BERLIN))


class Stored(Model):
    message: Words


@pytest.mark.parametrize(
    ("phrase", "english", "german"),
    [
        (euros(Decimal("-1234567.5")), "-1,234,567.50 €", "-1.234.567,50 €"),
        (figure(Decimal("100.000")) + " kW", "100 kW", "100 kW"),
        ("× " + figure(Decimal("1200.50")), "× 1,200.5", "× 1.200,5"),
        (Phrase("{day:%B %Y}, {year}", day=date(2025, 3, 1), year=2025), "March 2025, 2025", "März 2025, 2025"),
        (
            joined("; ", [date(2025, 3, 1), Phrase("Holds"), "Holds"]),
            "2025-03-01; Holds; Holds",
            "01.03.2025; Klärfälle; Holds",
        ),
        (counted("{count:,}", "{count:,} ×", 1000), "1,000 ×", "1.000 ×"),
    ],
)
def test_each_language_writes_numbers_and_dates_its_own_way(phrase, english, german):
    assert (phrase, ENGLISH.html(phrase), GERMAN.html(phrase)) == (english, english, german)


@pytest.mark.parametrize(
    "kept",
    [
        DELIVERY,
        pickle.loads(pickle.dumps(DELIVERY)),
        Stored.model_validate_json(Stored(message=DELIVERY).compact_json()).message,
    ],
)
def test_a_phrase_is_stored_with_its_values_and_a_users_text_stays_text(kept):
    assert GERMAN.html(kept) == "&lt;b&gt;`a`&lt;/b&gt; {0}.csv, geliefert am 26.10.2025 02:15 MEZ"


def test_json_for_programs_has_the_english_text():
    assert Stored(message=DELIVERY).model_dump(mode="json") == {
        "message": "<b>`a`</b> {0}.csv, delivered 2025-10-26 02:15 CET"
    }


@pytest.mark.parametrize(
    ("cookie", "header", "code"),
    [
        (None, "de-DE,de;q=0.9,en;q=0.8", "de"),
        (None, "en;q=0.5, DE-at", "de"),
        (None, "fr, de;q=0.3, en;q=0.2", "de"),
        (None, "de;q=0", "en"),
        (None, "", "en"),
        ("en", "de", "en"),
        ("xx", "de;q=nonsense", "de"),
    ],
)
def test_the_switch_comes_before_the_browsers_wish(cookie, header, code):
    assert languages.wanted(cookie, header) == code
