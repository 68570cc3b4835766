"""Holds come back from the ledger as phrases, also those that the first release stored as English text."""

import ast
import gzip
import json
import re
from datetime import date
from pathlib import Path

import pytest
from sqlalchemy import select

from netzbill import events
from netzbill.events import LinesPriced, Objection
from netzbill.former_wording import recognised
from netzbill.phrases import Phrase, as_column, from_column
from netzbill.runtime import dead_letters, step
from netzbill.runtime.pairing import Pairing
from netzbill.runtime.topics import INPUTS, Message
from netzbill.storage.schema import periods
from netzbill_aggregator.settlements import ClosedGate
from netzbill_console.languages import language
from netzbill_operations import ledgers
from netzbill_reports import gate_wording, locations, status
from tests.console.consoles import hold_february
from tools.samples.workspaces import LOCATION, malo

SAMPLE = Path(__file__).parents[1] / "formats/0001"
HOUSEHOLD = {"metering": "slp", "level": "NS", "end": "2025-12-31"}
GERMAN_HOLDS = [
    "Bei 1.29.0 fehlt 1 Wert, ab 10.01.2025 08:00, obwohl spätere eingegangen sind. "
    "Fordern Sie beim Messstellenbetreiber die fehlenden Werte oder Ersatzwerte an.",
    "Das Preisblatt lehrte hat keinen Preis für services.juggling. Berichtigen Sie den Vertrag oder den Auftrag, "
    "oder ergänzen Sie services.juggling in Ihrer eigenen Ausgabe des Preisblatts in sheets/.",
    "Es sind Messwerte für eine Marktlokation eingegangen, die in keinem Vertrag steht. "
    "Tragen Sie ihre Zeile in contracts.csv ein; die Messwerte bleiben erhalten. "
    "Sind sie nicht von Ihnen abzurechnen, legen Sie sie mit „Werte bestätigen“ beiseite.",
]
BACKWARDS = "1.8.0 läuft rückwärts, von 12.000,5 am 01.01.2025 auf 11.000 am 01.01.2026. Berichtigen Sie"


def german(words):
    return language("de").html(words).unescape()


def holds(workspace):
    with ledgers.ledger(workspace.folder) as database, database.reading() as connection:
        return sorted(f"{german(one.message)}. {german(one.remedy)}" for one in status.listing(connection, ("held",)))


def findings(workspace):
    with ledgers.ledger(workspace.folder) as database, database.reading() as connection:
        return [german(one.finding) for one in locations.releases_of(connection, LOCATION)]


@pytest.mark.parametrize("stored_by", ["this release", "the first release"])
def test_holds_and_objections_are_german(workspace, request, stored_by):
    workspace.contracts({"end": "2025-01-31"}, HOUSEHOLD | {"location": malo(2)})
    workspace.profile("2025-01-01", "2025-01-31", 25, at={"2025-01-10T08:00": None})
    workspace.registers(("2025-01-01", "12000.5"), ("2026-01-01", 11000), location=malo(2))
    workspace.registers(("2025-01-01", 5), location=malo(3))
    workspace.orders({"service": "juggling", "date": "2025-01-15"})
    if stored_by == "this release":
        workspace.bill(status=1)
    else:
        assert request.getfixturevalue("last_release").run("bill", workspace.folder).returncode == 1
    backwards, *others = holds(workspace)
    assert backwards.startswith(BACKWARDS)
    assert others == GERMAN_HOLDS


def test_a_new_hold_is_stored_with_its_values_and_so_is_the_finding_of_its_release(workspace):
    hold_february(workspace)
    workspace.bill(status=1)
    finding = "23.944 kWh am 11.02.2025 10:15 wären eine Höchstleistung von 95.776 kW, üblich sind 100 kW"
    assert holds(workspace) == [f"{finding}. Fordern Sie eine Korrektur an, oder bestätigen Sie die Werte."]
    with ledgers.ledger(workspace.folder) as database, database.reading() as connection:
        stop = json.loads(connection.scalar(select(periods.c.stop).where(periods.c.state == "held")))
    assert stop["message"]["values"]["peak_kw"] == {"number": "95776.000"}
    workspace.decide("release", LOCATION, "2025-02")
    assert findings(workspace) == [finding]


def test_a_finding_of_the_first_release_is_german(workspace):
    workspace.write("ledger.sqlite", gzip.decompress((SAMPLE / "ledger.sqlite.gz").read_bytes()))
    assert findings(workspace) == [
        "900 kWh am 31.01.2007 12:00 wären eine Höchstleistung von 3.600 kW, üblich sind 40 kW"
    ]


def test_an_objection_travels_as_a_phrase_beside_its_text():
    cause = Phrase("No VAT rate is known for {day}", day=date(2025, 3, 1))
    objection = Objection.of(cause, Phrase("Nothing."))
    sent = events.encode(LinesPriced(location=LOCATION, period="p", revision=1, service="levies", objection=objection))
    assert json.loads(sent)["objection"]["cause"] == "No VAT rate is known for 2025-03-01"
    assert german(events.decode(sent).objection.words[0]) == "Für den 01.03.2025 ist kein Umsatzsteuersatz bekannt"


def test_a_dead_letter_keeps_its_phrase(workspace):
    class Intake:
        name = "intake"
        note_admitted = list

    payload = b'{"type": "period_stopped", "location": "1", "revision": 1, "period": %s}'
    period = b'{"key": "p", "start": "2025-01-01", "end": "2025-01-31"}'
    letters = step.store(Intake(), [Message(INPUTS, b"1", payload % period)], lambda work: work())
    assert dict(letters[0].headers)["cause"] == b"an event of type period_stopped does not belong on this topic"
    workspace.contracts({})
    workspace.run("bill")
    with ledgers.ledger(workspace.folder) as database, database.writing() as connection:
        known = Pairing(prefix="", topic_ids={}, database_identity="", inputs_at_upgrade={})
        dead_letters.keep(connection, letters, known)
        (letter,) = dead_letters.pending(connection)
    assert german(letter.cause) == "ein Ereignis vom Typ period_stopped gehört nicht in dieses Topic"


def test_a_gates_days_and_amounts_are_german():
    gates = [
        ClosedGate(key="much_money", values={"moved": "12345.60"}),
        ClosedGate(key="closed_period", values={"closed_until": "2025-12-31"}),
    ]
    assert german(gate_wording.message(gates)) == (
        "Der Entwurf wartet: die Korrekturen der Marktlokation machen 12.345,60 € netto aus; "
        "er ändert einen Beleg in den Büchern, die bis 31.12.2025 abgeschlossen sind"
    )


@pytest.mark.parametrize(
    "text", ["Zähler defekt", "No VAT rate is known for 2025-13-45", '{"key": "Nothing.", "values": {}}']
)
def test_other_text_stays_as_it_is(text):
    assert german(recognised(from_column(as_column(text)))) == text


# What the first release's expressions may give, by the expression. Any other gives a name.
FILLINGS = {
    r"local\(|^first$": ["2025-03-04 10:15"],
    r"lacking\)|levels": ["1.8.1, 1.8.2"],
    r"day|start$|end$|until|earlier|later|lacking|half_year": ["2025-03-04"],
    r"^values$": ["1234.5 and 1235"],
    r"kilo|_kwh?$|value$|highest_kw": ["1234.5"],
    r"^'s'": ["", "s"],
    r"^count$|year$|quantity": ["2"],
    r"^what$": ["missing", "negative", "disputed", "provisional", "irregular"],
    r"^why$": ["where 1234.5 kW is usual", "more than low voltage can carry"],
    r"_OR_RELEASE": ["or accept the values with `netzbill release`."],
    r"stop.message": ["3.29.0 has 2 missing values, from 2025-03-04 10:15, although later ones have come"],
    r"column.replace": ["z number", "calorific value"],
    r"^column$": ["z_number", "calorific_value"],
    r"^path$": ["annual.MS", "module_1 at MS", "slp.heat at MS", "gas.x for the tariff y", "gas.x for 5 a year"],
}
FINDING = "1.29.0 has 1 irregular value, from 2025-03-04 10:15"
WORDED = {"NotPriced": 0, "SizeUnknown": 0, "StateMismatch": 0, "Unbillable": 1, "_flagged": 3}


def texts_of(node):
    """What an expression of that release's source can come to."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.IfExp(body=one, orelse=other) | ast.FormattedValue(value=ast.IfExp(body=one, orelse=other)):
            return texts_of(one) + texts_of(other)
        case ast.FormattedValue(value=value):
            return next((found for key, found in FILLINGS.items() if re.search(key, ast.unparse(value))), ["X-1"])
        case ast.BinOp(right=ast.Constant(value=str(ending))):
            return [FINDING + ending]
        case ast.JoinedStr(values=parts):
            texts = [""]
            for part in parts:
                texts = [text + more for text in texts for more in texts_of(part)]
            return texts
    return []


def worded_in(node):
    match node:
        case ast.keyword(arg="message" | "remedy") | ast.Assign(targets=[ast.Name(id="message" | "remedy")]):
            return [node.value]
        case ast.Assign(targets=[ast.Tuple(elts=[ast.Name(id="message"), *_])], value=ast.Tuple(elts=[message, *_])):
            return [message]
        case ast.FunctionDef(name="_how_many"):
            return [node.body[-1].value]
        case ast.Call(func=ast.Name(id=name)) if name in WORDED:
            return node.args[WORDED[name] : WORDED[name] + 2]
    return []


def test_every_cause_in_the_first_releases_source_is_recognised(last_release):
    texts = {
        text
        for path in last_release.folder.glob("*/netzbill*/**/*.py")
        if re.fullmatch(r"netzbill(_(intake|charges|levies|metering|reactive))?|prices", path.parent.name)
        for node in ast.walk(ast.parse(path.read_text()))
        for worded in worded_in(node)
        for text in texts_of(worded)
    }
    assert len(texts) > 100
    assert {text: str(recognised(text)) for text in texts} == {text: text for text in texts}
    english = re.compile(r"\b(the|is|has|of|for|and|or|at|than|Nothing)\b|\d{4}-\d\d-\d\d(?! = )|1234\.5")
    assert [shown for text in sorted(texts) if english.search(shown := german(recognised(text)))] == []
