"""One-off services: at a printed price, by effort, or as interest."""

from collections.abc import Iterator

from netzbill.lines import Line, priced
from netzbill.prices.sheet import Sheet
from netzbill.problems import NotPriced
from netzbill.usage import OrderUsage, Period
from netzbill_metering import interest


def lines(usage: OrderUsage, period: Period, sheet: Sheet) -> Iterator[Line]:
    order = usage.order
    path = f"services.{order.service}"
    fees = sheet.need(sheet.services.get(order.service), path)
    if order.amount is not None and all(fee.eur is not None for fee in fees):
        raise NotPriced(
            f"Order {order.order} gives an amount, but the sheet {sheet.name} has a fixed price for {order.service}",
            "Leave amount empty, or name a service that is priced by effort.",
        )
    level = usage.contract.level if usage.contract else None
    for fee in fees:
        if level and fee.levels and level not in fee.levels:
            raise NotPriced(
                f"The sheet {sheet.name} prices {order.service} only at {', '.join(fee.levels)}, not at {level}",
                f"Name a service that is priced by effort; `netzbill sheets show {sheet.name}` lists them.",
            )
        if fee.interest_points is not None:
            yield from interest.lines(usage, fee, fee.interest_points, f"{sheet.name}: {path}")
            continue
        price_eur = order.amount if fee.by_effort else fee.eur
        if price_eur is None:
            raise NotPriced(
                f"The sheet {sheet.name} prices {order.service} by effort, and order {order.order} has no amount",
                "Enter the net price in the order's column amount.",
            )
        yield priced(
            "service",
            order.service,
            f"{fee.text}: {order.text}" if order.text else fee.text,
            period,
            order.quantity,
            "piece",
            price_eur,
            role="period",
            reason=f"Auftrag {order.order}"
            + (", nach Aufwand" if fee.by_effort else "")
            + ("" if fee.taxed else ", nicht umsatzsteuerbar"),
            entry=f"{sheet.name}: {path}",
            taxed=fee.taxed,
            article_id=fee.article_id,
        )
