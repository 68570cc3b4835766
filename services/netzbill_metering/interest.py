"""Late-payment interest (Verzugszinsen): the base rate plus the sheet's points, by actual days."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from netzbill.legal_time import DAY, year_end
from netzbill.lines import Line, priced
from netzbill.money import german, hundredths
from netzbill.phrases import Phrase
from netzbill.prices.sheet import ServiceFee
from netzbill.problems import NotPriced
from netzbill.time_share import share_of
from netzbill.usage import OrderUsage, Period


def lines(usage: OrderUsage, fee: ServiceFee, points: Decimal, entry: str) -> Iterator[Line]:
    order = usage.order
    if order.amount is None or order.start is None or order.end is None:
        raise NotPriced(
            Phrase("Order {order} asks for interest but does not say on what", order=order.order),
            Phrase("Give the debt as amount, and the first and last day of delay as start and end."),
        )
    if order.quantity != 1:
        raise NotPriced(
            Phrase("Order {order} asks for interest {quantity} times", order=order.order, quantity=order.quantity),
            Phrase("Leave quantity empty."),
        )
    start = order.start
    while start <= order.end:
        half_year = date(start.year, 1 if start.month <= 6 else 7, 1)
        end = min(order.end, date(start.year, 6, 30) if start.month <= 6 else year_end(start))
        if half_year not in usage.base_rate_percent:
            raise NotPriced(
                Phrase("No base rate (Basiszinssatz) is known for the half-year from {half_year}", half_year=half_year),
                Phrase(
                    "Enter `{entry} = RATE` under [base_rate_percent] in sheets/national.toml.",
                    entry=half_year.isoformat(),
                ),
            )
        base_percent = usage.base_rate_percent[half_year]
        yield priced(
            "service",
            order.service,
            fee.text,
            Period(key="", start=start, end=end),
            order.amount,
            "EUR",
            hundredths(max(base_percent + points, Decimal(0))),
            share_of(start, end, "year", "days"),
            role="period",
            reason=f"Auftrag {order.order}: Basiszinssatz {german(base_percent)} % plus {german(points)} Punkte",
            entry=entry,
            taxed=fee.bears_vat,
            article_id=fee.article_id,
        )
        start = end + DAY
