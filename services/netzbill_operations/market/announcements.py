"""What a supplier must have before an invoice: price sheet, terms, earlier figures, delivery note, balanced volume.

Each is sent when it is first needed, and again only when what it says has changed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from netzbill.correspondence import Dossier, Kind, Marked
from netzbill.legal_time import LAST_DAY
from netzbill.model import Model
from netzbill.storage.market_record import Recorder, SearchRow
from netzbill_market import balanced_volume, billing_terms, delivery_note, earlier_figures, price_sheet
from netzbill_market.balanced_volume import BalancedVolume
from netzbill_market.billing_terms import BillingTerms
from netzbill_market.delivery_note import Note
from netzbill_market.earlier_figures import EarlierFigures
from netzbill_market.envelope import Message
from netzbill_market.planned import Planned
from netzbill_market.price_sheet import PriceSheet
from netzbill_operations.market import filing

SHEETS_KEPT = 1024
"""Every step of a run needs its suppliers' price sheets again. They are remembered by their text."""
_sheet_in = lru_cache(maxsize=SHEETS_KEPT)(PriceSheet.model_validate_json)


def _says(dossier: Dossier, content: Model) -> bool:
    return dossier.message.content == content.compact_json() and not dossier.marked("to_correct")


@dataclass
class Announcer:
    recorder: Recorder
    _sheets: dict[str, dict[str, tuple[Dossier, PriceSheet]]] = field(default_factory=dict)

    def _live(self, location: str, kind: Kind, is_wanted: Callable[[SearchRow], bool]) -> list[Dossier]:
        rows = self.recorder.rows_at(location).values()
        found = self.recorder.in_order([row.number for row in rows if row.kind == kind and is_wanted(row)])
        return [dossier for dossier in found if not dossier.marked("withdrawn")]

    def _queue(self, kind: Kind, location: str, message: Message, content: Model, about: str, end: date) -> Dossier:
        return filing.queue(
            self.recorder, kind, location, message, content=content.compact_json(), about=about, last_day=end
        )

    def _withdraw(self, dossier: Dossier) -> None:
        """A note or figures are cancelled by a message, unless the supplier never received them."""
        old, through = dossier.message, None
        if old.kind in ("delivery_note", "earlier_figures") and dossier.standing != "not_received":
            through, now = filing.new_number(self.recorder, "mscons_cancellation"), self.recorder.now
            if old.kind == "delivery_note":
                message = delivery_note.cancellation(
                    Note.model_validate_json(old.content), dossier.number, through, now
                )
            else:
                figures = EarlierFigures.model_validate_json(old.content)
                message = earlier_figures.cancellation(figures, dossier.number, through, now)
            details = {"last_day": old.last_day, "cites": dossier.number}
            filing.queue(self.recorder, "mscons_cancellation", dossier.location, message, **details)
        self.recorder.add(dossier, Marked(mark="withdrawn", through=through))

    def _sheets_of(self, supplier: str) -> dict[str, tuple[Dossier, PriceSheet]]:
        if supplier not in self._sheets:
            self._sheets[supplier] = {
                dossier.message.about: (dossier, _sheet_in(dossier.message.content))
                for dossier in self._live("", "price_sheet", lambda row: row.supplier == supplier)
            }
        return self._sheets[supplier]

    def sent_sheets(self, supplier: str) -> list[PriceSheet]:
        return [sheet for dossier, sheet in self._sheets_of(supplier).values() if not dossier.marked("to_correct")]

    def _send_sheet(self, about: str, sheet: PriceSheet) -> None:
        known = self._sheets_of(sheet.recipient)
        earlier = [
            (other.valid_from, dossier.number)
            for dossier, other in known.values()
            if (other.sender, other.kind) == (sheet.sender, sheet.kind)
            and other.valid_from <= sheet.valid_from
            and dossier.standing != "not_received"
        ]
        if about in known:
            self._withdraw(known[about][0])
        number = filing.new_number(self.recorder, "price_sheet")
        message = price_sheet.message(sheet, number, self.recorder.now, max(earlier)[1] if earlier else None)
        known[about] = self._queue("price_sheet", "", message, sheet, about, LAST_DAY), sheet

    def _price_sheets(self, supplier: str, planned: Sequence[Planned]) -> list[Dossier]:
        def about(sheet: PriceSheet) -> str:
            return f"{sheet.sender} {sheet.valid_from} {sheet.kind}"

        sent = {about(sheet): sheet for sheet in self.sent_sheets(supplier)}
        wanted = dict(sent)
        for one in planned:
            needed = price_sheet.needed(one, list(wanted.values()))
            wanted |= {about(sheet): sheet for sheet in needed}
        for key, sheet in sorted(wanted.items()):
            if sheet is not sent.get(key) and sheet != sent.get(key):
                self._send_sheet(key, sheet)
        return [dossier for dossier, _ in self._sheets_of(supplier).values() if not dossier.marked("to_correct")]

    def _terms(self, supplier: str, planned: Sequence[Planned]) -> Dossier | None:
        location = planned[0].document.location
        last = next(iter(self._live(location, "terms", lambda row: row.supplier == supplier)), None)
        terms = BillingTerms.model_validate_json(last.message.content) if last else None
        for one in sorted(planned, key=lambda one: one.document.period_start):
            terms = billing_terms.of(one, terms)
        if terms is None or (last and _says(last, terms)):
            return last
        if last:
            self._withdraw(last)
        message = billing_terms.message(terms, filing.new_number(self.recorder, "terms"), self.recorder.now)
        return self._queue("terms", location, message, terms, "", LAST_DAY)

    def _current(self, live: Sequence[Dossier], content: Model) -> Dossier | None:
        """The one of them that says this. The others are withdrawn."""
        current = next((dossier for dossier in live if _says(dossier, content)), None)
        for dossier in live:
            if dossier is not current:
                self._withdraw(dossier)
        return current

    def _figures(self, location: str, figures: EarlierFigures, terms: Dossier) -> Dossier:
        about = f"{figures.recipient} {figures.end}"
        if current := self._current(self._live(location, "earlier_figures", lambda row: row.about == about), figures):
            return current
        number = filing.new_number(self.recorder, "earlier_figures")
        message = earlier_figures.message(figures, number, self.recorder.now, terms.number)
        return self._queue("earlier_figures", location, message, figures, about, figures.end)

    def _note(self, period: str, note: Note) -> Dossier:
        overlapping = [
            dossier
            for dossier in self._live(note.location, "delivery_note", lambda row: row.last_day >= note.start)
            if Note.model_validate_json(dossier.message.content).start <= note.end
        ]
        if current := self._current(overlapping, note):
            return current
        message = delivery_note.message(note, filing.new_number(self.recorder, "delivery_note"), self.recorder.now)
        return self._queue("delivery_note", note.location, message, note, period, note.end)

    def _volume(self, one: Planned, volume: BalancedVolume) -> Dossier:
        location = one.document.location
        if current := self._current(
            self._live(location, "balanced_volume", lambda row: row.about == one.period), volume
        ):
            return current
        number = filing.new_number(self.recorder, "balanced_volume")
        message = balanced_volume.message(volume, number, self.recorder.now)
        return self._queue("balanced_volume", location, message, volume, one.period, one.document.period_end)

    def cited_by(self, one: Planned) -> Dossier | None:
        """The delivery note or the balanced volume that the invoice cites."""
        if one.note:
            return self._note(one.period, one.note)
        volume = balanced_volume.of(one.document, one.background)
        return self._volume(one, volume) if volume else None

    def announce(self, supplier: str, planned: Sequence[Planned]) -> list[list[Dossier]]:
        """For each of one location's invoices to this supplier, the messages that precede it."""
        sheets, terms = self._price_sheets(supplier, planned), self._terms(supplier, planned)
        all_figures = [earlier_figures.of(one.document, one.background) for one in planned]
        # The latest month knows best what the year's earlier figures are.
        latest = {figures.end: figures for figures in all_figures if figures}
        location = planned[0].document.location
        sent = {end: self._figures(location, figures, terms) for end, figures in latest.items() if terms}
        preceding = []
        for one, figures in zip(planned, all_figures, strict=True):
            own_sheets = [sheet for sheet in sheets if sheet.message.sender == one.document.operator_id]
            others = [terms, sent.get(figures.end) if figures else None, self.cited_by(one)]
            preceding.append([*own_sheets, *filter(None, others)])
        return preceding

    def keep_only(self, location: str, period: str, cited: Sequence[Dossier]) -> None:
        """Leaves the period with the notes that its invoices in force have cited, and sends a withdrawn one again."""
        notes = [Note.model_validate_json(one.message.content) for one in cited if one.message.kind == "delivery_note"]
        live = self._live(location, "delivery_note", lambda row: row.about == period)
        for dossier in live:
            if Note.model_validate_json(dossier.message.content) not in notes:
                self._withdraw(dossier)
        for note in notes:
            self._note(period, note)
