"""Another system's invoices from a table that has a row for each invoice, or for each line."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from netzbill import ids
from netzbill.legal_time import DAY, month_end
from netzbill.problems import Problem, Unusable
from netzbill.text import folded
from netzbill_operations.comparing import kinds
from netzbill_operations.comparing.billed import IMBALANCE, INSTALMENT, NETWORK, OTHER, TOTAL, Billed, summed
from netzbill_workspace import cells, german, tables
from netzbill_workspace.headings import Headings
from netzbill_workspace.tables import Row

_HEADINGS = {
    "location": f"{german.HEADINGS['location']}, market location, Messlokation?, Zählpunkt?",
    "net": f"{german.HEADINGS['net']}, net amount, net total, amount?, total?, Rechnungsbetrag?, Positionsbetrag",
    "number": f"{german.HEADINGS['number']}, invoice number, invoice?",
    "period_start": "Abrechnungszeitraum von, Abrechnungsbeginn, Abrechnung von, Zeitraum von, Leistungszeitraum von",
    "period_end": "Abrechnungszeitraum bis, Abrechnungsende, Abrechnung bis, Zeitraum bis, Leistungszeitraum bis",
    "start": "Von, Beginn, Position von, from",
    "end": "Bis, Ende, Position bis, to, until",
    "period": "Abrechnungszeitraum, Leistungszeitraum, Zeitraum, Abrechnungsmonat?, Monat?, Periode?, month?",
    "kind": "Art, Entgeltart, Kostenart, Preisbestandteil, Positionsart, Leistungsart?, Position?, charge?",
    "article": "Artikel-ID, Artikelnummer?, Artikel?, article id",
    "text": "Bezeichnung, Positionstext, Beschreibung?, description",
    "type": "Belegart, Rechnungsart, Rechnungstyp, Typ?",
    "cancels": "Storno zu, Storno von, Stornierte Rechnung, Ursprungsrechnung, Originalrechnung, Storniert?",
    "status": "Rechnungsstatus, Storno?, Stornokennzeichen?, cancelled?",
    "supplier": german.HEADINGS["supplier"],
}
_SPAN = re.compile(r"(.{8,}?)(?: ?(?:–|bis|to|\.\.) ?| - |(?<=\.\d{4})-)(.{8,})")


@dataclass(frozen=True)
class _Line:
    invoice: Billed
    """As far as the row tells of it, without amounts."""
    states_period: bool
    """Whether the invoice's days are stated apart from the line's."""
    kind: str
    start: date
    end: date
    net: Decimal


def _amount(text: str, decimal_mark: str | None) -> Decimal:
    """Some systems put the minus last."""
    bare = re.sub(r"\s*EUR$", "", text)
    return cells.number(f"-{bare[:-1]}" if bare.endswith("-") else bare, decimal_mark)


def _period(text: str) -> tuple[date, date]:
    if span := _SPAN.fullmatch(text):
        return cells.day(span[1]), cells.day(span[2])
    if re.fullmatch(r"20\d\d", text):
        return date(int(text), 1, 1), date(int(text), 12, 31)
    return (first := cells.month(text)), month_end(first)


def _days(row: Row, start: str, end: str) -> tuple[date, date] | None:
    if start not in row.cells or end not in row.cells:
        return None
    first, last = cells.day(row.cells[start]), cells.last_day(row.cells[end])
    if last is None or last < first:
        raise ValueError(f"{row.cells[start]} to {row.cells[end]} is no period of an invoice")
    return first, last


def _with_role(invoice: Billed, row: Row) -> Billed:
    cancels = row.cells.get("cancels", "")
    marks = [folded(row.cells.get("status", "")), folded(cancels)]
    if re.search("storno|stornierung|cancellation", folded(row.cells.get("type", "")) + marks[0]):
        is_number = re.search(r"\d", cancels) and len(cancels) > 1
        return replace(invoice, role="cancellation", cancels=cancels if is_number else "")
    if any(mark in ("storniert", "cancelled", *cells.YES) for mark in marks):
        return replace(invoice, role="cancelled")
    if marks[1] not in ("", *cells.NO) and not re.search("korrektur|neu", folded(row.cells.get("type", ""))):
        return replace(invoice, role="cancellation", cancels=cancels)
    return invoice


def _kind(row: Row) -> str:
    of_invoice = kinds.of_line(row.cells.get("type", ""))
    if of_invoice in (INSTALMENT, IMBALANCE):
        return of_invoice
    telling = (row.cells.get(column, "") for column in ("article", "kind", "text"))
    # Under Position, many systems only count their lines.
    return kinds.of_line(*(cell for cell in telling if not (cell.isdigit() and len(cell) < 7)))


def _line(row: Row) -> _Line:
    if row.damage:
        raise ValueError(row.damage)
    if lacking := [column for column in ("location", "net") if column not in row.cells]:
        raise ValueError(f"{lacking[0]} is missing")
    stated = _days(row, "period_start", "period_end")
    if stated is None and "period" in row.cells:
        stated = _period(row.cells["period"])
    if (own := _days(row, "start", "end") or stated) is None:
        raise ValueError("the period is missing; give start and end (Von, Bis), or period (Zeitraum, Monat)")
    location = ids.location_or_metering_point(cells.identifier(row.cells["location"]))
    supplier = re.fullmatch(r"(?:MP-)?(\d{13})", row.cells.get("supplier", ""))
    invoice = Billed(row.cells.get("number", ""), location, *(stated or own), {}, supplier[1] if supplier else "")
    net = _amount(row.cells["net"], row.decimal_mark)
    return _Line(_with_role(invoice, row), stated is not None, _kind(row), *own, net)


def _first_day(lines: list[_Line]) -> date:
    """The first day that the lines bill and do not take back. Energy tells best: other lines may catch up."""
    for kind_lines in ([line for line in lines if line.kind == "energy"], lines):
        telling = [line for line in kind_lines if line.kind != "reduction" and line.net]
        if not telling:
            continue
        last = max(telling, key=lambda line: (line.end, abs(line.net)))
        taken_back = [line.end for line in telling if line.end < last.end and (line.net < 0) != (last.net < 0)]
        return max(taken_back) + DAY if taken_back else min(line.start for line in telling)
    return min(line.start for line in lines)


def _invoice(lines: list[_Line]) -> Billed:
    first = lines[0]
    if any(line.kind not in (TOTAL, INSTALMENT) for line in lines):
        lines = [line for line in lines if line.kind != TOTAL]
    if any(line.kind != INSTALMENT for line in lines):
        lines = [line for line in lines if line.kind != INSTALMENT]  # They are set off, and lower only what is due.
    if len(lines) == 1 and lines[0].kind in (NETWORK, OTHER):  # Such words name the invoice, and no charge.
        lines = [replace(lines[0], kind=TOTAL)]
    invoice = replace(first.invoice, net_by_kind=summed((line.kind, line.net) for line in lines))
    if len({(line.invoice.start, line.invoice.end) for line in lines}) == 1 and first.states_period:
        return invoice
    return replace(invoice, start=_first_day(lines), end=max(line.end for line in lines))


def _unnumbered(lines: list[_Line]) -> Iterable[list[_Line]]:
    """One location's lines as invoices: those of one last day, with the take-backs of the invoice before."""
    by_invoice: dict[object, list[_Line]] = defaultdict(list)
    for line in lines:
        end = line.invoice.end
        if line.net < 0 and line.kind not in (TOTAL, "reduction") and not line.states_period:
            later = (other.end for other in lines if other.start == line.start and other.end > line.end)
            end = min(later, default=end)
        # Nothing is known to belong to a total, and an instalment is on no other invoice.
        alone = id(line) if line.kind in (TOTAL, INSTALMENT) else None
        by_invoice[end, line.invoice.role, line.invoice.supplier, alone].append(line)
    return by_invoice.values()


def read(path: Path, problems: list[Problem]) -> list[Billed]:
    """Raises Unusable if the table as a whole cannot be understood."""
    by_number: dict[tuple[str, str, str], list[_Line]] = defaultdict(list)
    refused: list[Problem] = []
    for row in tables.read_file(path, ("location", "net"), Headings(_HEADINGS, _HEADINGS, is_foreign=True), problems):
        is_sum = kinds.of_line(row.cells.get("location", "")) in (TOTAL, kinds.NO_CHARGE)
        if is_sum and not row.cells.keys() & {"start", "period_start", "period"}:
            problems.append(Problem("the row is taken for a sum, and left out", "", row.file, row.line, warning=True))
            continue
        try:
            line = _line(row)
        except ValueError as error:
            refused.append(row.problem(str(error)))
            continue
        if line.kind != kinds.NO_CHARGE:
            by_number[line.invoice.location, line.invoice.number, line.invoice.role].append(line)
    if refused and not by_number:
        raise Unusable(refused[:5])
    problems += refused
    groups = (_unnumbered(lines) if not lines[0].invoice.number else [lines] for lines in by_number.values())
    return [_invoice(lines) for group in groups for lines in group]
