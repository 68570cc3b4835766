"""Reading an INVOIC."""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache

from netzbill.phrases import Phrase, of_error
from netzbill_market.checking.messages import ZERO, Adjustment, Head, Invoice, Line, Party, Prepayment, Rate, TaxTotal
from netzbill_market.checking.reading.fields import Group, number
from netzbill_market.checking.spans import Span, one_day

_CANCELLATIONS = ("457", "Z25")
_COPY = "7"
_PERIODS = (("155", "156"), ("Z42", "Z43"))
_GAS_IDS, _GAS_DAY_STARTS = "332", "06:00"


@lru_cache(maxsize=512)
def _party(group: Group) -> Party:
    address = group.find("NAD")
    return Party(
        code_list=address.get(1, 2),
        name=address.get(3).strip(),
        town=address.get(5).strip(),
        country=address.get(8),
        tax_number=group.text("RFF", "VA") or group.text("RFF", "FC"),
    )


def _rate(group: Group) -> Rate:
    tax = group.find("TAX")
    return Rate(number(tax.get(4, 3), Phrase("the rate in TAX")), tax.get(5))


def _adjustment(group: Group) -> Adjustment:
    return Adjustment(
        is_surcharge=group.find("ALC").get(0) == "C",
        kind=group.find("ALC").get(1, 1),
        percent=group.optional("PCD", "3"),
        base_eur=group.optional("MOA", "25"),
        discount_eur=group.optional("MOA", "Z01"),
    )


def _line(group: Group, period: Span) -> Line:
    position, factor = group.find("LIN"), group.optional("QTY", "Z17")
    states_span = group.has_date("155") or group.has_date("156")
    return Line(
        number=int(number(position.get(0), Phrase("its number"))),
        article=position.get(2),
        quantity=group.number("QTY", "47"),
        unit=group.find("QTY", "47").get(0, 2),
        factor=Decimal(1) if factor is None else factor,
        time=group.optional("QTY", "136"),
        time_unit=group.find("QTY", "136").get(0, 2),
        span=group.span("155", "156") if states_span else period,
        states_span=states_span,
        amount_eur=group.number("MOA", "203"),
        adjusted_eur=group.optional("MOA", "131"),
        price_eur=group.number("PRI", "CAL"),
        price_per=group.find("PRI", "CAL").get(0, 5),
        rate=_rate(group),
        adjustments=tuple(map(_adjustment, group.split("ALC")[1])),
    )


def _lines(groups: list[Group], period: Span) -> Iterator[Line]:
    for group in groups:
        try:
            yield _line(group, period)
        except ValueError as error:
            raise ValueError(
                Phrase("in line {line}, {error}", line=group.find("LIN").get(0), error=of_error(error))
            ) from None


def _prepayments(sums: Group) -> Iterator[Prepayment]:
    for group in sums.split("MOA")[1]:
        if (gross_eur := group.optional("MOA", "113")) is not None:
            yield Prepayment(gross_eur, group.text("RFF", "AFL"), group.day("3") if group.has_date("3") else None)


def _tax_total(group: Group) -> TaxTotal:
    return TaxTotal(
        rate=_rate(group),
        net_eur=group.number("MOA", "125"),
        vat_eur=group.number("MOA", "161"),
        prepaid_eur=group.optional("MOA", "113") or ZERO,
        prepaid_vat_eur=group.optional("MOA", "115") or ZERO,
    )


def _period(dates: Group) -> tuple[Span, frozenset[str]]:
    for first, last in _PERIODS:
        if dates.has_date(first) or dates.has_date(last):
            return dates.span(first, last), frozenset(
                dates.moment(edge).time().isoformat("minutes") for edge in (first, last)
            )
    return one_day(dates.day("203" if dates.has_date("203") else "137")), frozenset()


def read(head: Head, body: Group) -> Iterator[Invoice]:
    if not head.number:
        raise ValueError(Phrase("BGM has no number"))
    details, summaries = body.split("UNS")
    if not summaries:
        raise ValueError(Phrase("it has no totals"))
    top, positions = details.split("LIN")
    sums, taxes = summaries[0].split("TAX")
    dates, references, title = Group(top.all("DTM")), Group(top.all("RFF")), top.find("BGM")
    period, hours = _period(dates)
    parties = {group[0].get(0): group for group in reversed(top.split("NAD")[1])}
    payer = _party(parties.get("MR", Group()))
    yield Invoice(
        head=head,
        type=top.find("IMD").get(1),
        is_cancellation=title.get(0) in _CANCELLATIONS,
        is_copy=title.get(2) == _COPY,
        # A GLN does not tell the sector, but the gas day does.
        is_gas=payer.code_list == _GAS_IDS or hours == {_GAS_DAY_STARTS},
        location=top.find("LOC", "172").get(1),
        period=period,
        dates=frozenset(segment.get(0) for segment in dates),
        period_hours=hours,
        due_on=dates.day("265"),
        currency=top.find("CUX").get(0, 1),
        issuer=_party(parties.get("MS", Group())),
        payer=payer,
        cited=references.text("RFF", "ACE"),
        original=references.text("RFF", "OI"),
        original_dated=dates.moment("171") if dates.has_date("171") else None,
        prices_of=references.text("RFF", "Z56"),
        special_reasons=frozenset(segment.get(1) for segment in top.all("GEI")),
        lines=tuple(_lines(positions, period)),
        gross_eur=sums.number("MOA", "77"),
        prepayments=tuple(_prepayments(sums)),
        discount_eur=sums.optional("MOA", "Z01") or ZERO,
        due_eur=sums.number("MOA", "9"),
        taxes=tuple(map(_tax_total, taxes)),
    )
