"""What the year's last invoice would settle if the load went on as so far. The billing services price it."""

from collections import Counter
from datetime import date
from decimal import Decimal

from netzbill.legal_time import days
from netzbill.lines import Kind, Line, total_eur
from netzbill.model import Model, Number
from netzbill.prices.library import Library
from netzbill.quantities import billed_kwh, parts_of
from netzbill.usage import MonthUsage, Window
from netzbill_aggregator.issuing import Inputs
from netzbill_charges import network_charge
from netzbill_levies.handler import levies
from netzbill_metering.handler import metering
from netzbill_reports.wording import KINDS


class ProjectedKind(Model):
    kind: Kind
    on_present_terms: Number
    """The whole year, priced as the monthly invoices are."""
    as_settled: Number
    """The whole year, priced as its last invoice is."""

    @property
    def settlement(self) -> Decimal:
        return self.as_settled - self.on_present_terms


class Projection(Model):
    until: date
    energy_kwh: Number
    kinds: tuple[ProjectedKind, ...]
    on_present_terms: Number
    as_settled: Number
    settlement: Number
    """What the last invoice would add to an ordinary month; negative for a refund."""
    notices: tuple[str, ...]


def _carried_on(usage: MonthUsage, until: date) -> MonthUsage:
    """The usage up to a later day: the same energy a day, no higher peak, the present contract and prices."""
    *earlier, last = usage.stretches
    elapsed_days, remaining_days = days(usage.stretches[0].start, last.end), (until - last.end).days

    def still_to_come_wh(so_far_wh: int) -> int:
        return so_far_wh * remaining_days // elapsed_days

    windows_wh: Counter[Window] = Counter()
    for stretch in usage.stretches:
        windows_wh.update(stretch.window_wh)
    coming_peaks_w = dict.fromkeys(range(last.end.month + 1, until.month + 1), last.monthly_peaks_w[last.end.month])
    last = last.but(
        end=until,
        energy_wh=last.energy_wh + still_to_come_wh(sum(stretch.energy_wh for stretch in usage.stretches)),
        window_wh={window: wh + still_to_come_wh(windows_wh[window]) for window, wh in last.window_wh.items()},
        monthly_peaks_w=last.monthly_peaks_w | coming_peaks_w,
    )
    return usage.but(stretches=(*earlier, last), hands_over=False, whole_year=())


def _priced(inputs: Inputs, usage: MonthUsage, library: Library) -> tuple[list[Line], tuple[str, ...]] | None:
    measured = inputs.measured.but(usage=usage)
    charges, _ = network_charge.price(measured, inputs.state_before or network_charge.YEAR_START, library)
    answers = (charges, metering(library).price(measured), levies(library).price(measured))
    if any(answer.objection for answer in answers):
        return None
    return [line for answer in answers for line in answer.lines if line.role == "to_date"], charges.notices


def _of_kind(lines: list[Line], kind: Kind) -> Decimal:
    return total_eur(line for line in lines if line.kind == kind)


def project(inputs: Inputs, usage: MonthUsage, until: date, library: Library) -> Projection | None:
    """The year's end as it follows from the latest invoice's inputs. None where the rules cannot price it."""
    whole_year = _carried_on(usage, until)
    present, settled = (_priced(inputs, whole_year.but(closes_year=closes), library) for closes in (False, True))
    if present is None or settled is None:
        return None
    (present_lines, _), (settled_lines, notices) = present, settled
    billed_kinds = {line.kind for line in present_lines + settled_lines}
    return Projection(
        until=until,
        energy_kwh=billed_kwh(parts_of(whole_year.stretches, library)),
        kinds=tuple(
            ProjectedKind(
                kind=kind, on_present_terms=_of_kind(present_lines, kind), as_settled=_of_kind(settled_lines, kind)
            )
            for kind in KINDS
            if kind in billed_kinds
        ),
        on_present_terms=total_eur(present_lines),
        as_settled=total_eur(settled_lines),
        settlement=total_eur(settled_lines) - total_eur(present_lines),
        notices=notices,
    )
