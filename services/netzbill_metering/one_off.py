"""One-off services: at a printed price, by effort, as a percentage, or as interest."""

from collections.abc import Iterator
from decimal import Decimal

from netzbill.lines import Line, priced
from netzbill.money import amount_eur, german, hundredths
from netzbill.orders import Order
from netzbill.phrases import Phrase, translatable
from netzbill.prices.sheet import ServiceFee, Sheet
from netzbill.problems import NotPriced
from netzbill.usage import OrderUsage, Period
from netzbill_metering import interest


def _price(fee: ServiceFee, order: Order, sheet: Sheet) -> tuple[Decimal, str]:
    """In € for one, and what the line's reason says of it."""
    if fee.eur is not None:
        return fee.eur, ""
    if order.amount is None:
        if fee.by_effort:
            key = translatable("The sheet {name} prices {service} by effort, and order {order} has no amount")
            remedy = Phrase("Enter the net price in the order's column amount.")
        else:
            key = translatable("The sheet {name} prices {service} as a percentage, and order {order} has no amount")
            remedy = Phrase("Enter the sum that bears it in the order's column amount.")
        raise NotPriced(Phrase(key, name=sheet.name, service=order.service, order=order.order), remedy)
    price_eur, remark = order.amount, ", nach Aufwand"
    if fee.percent is not None:
        price_eur = amount_eur(order.amount, hundredths(fee.percent))
        remark = f", {german(fee.percent)} % von {german(order.amount)} €"
    if fee.minimum_eur is not None and price_eur < fee.minimum_eur:
        return fee.minimum_eur, f"{remark}: {german(price_eur)} €, berechnet wird der Mindestbetrag"
    return price_eur, remark


def _lines(usage: OrderUsage, period: Period, sheet: Sheet, how: str = "") -> Iterator[Line]:
    order = usage.order
    path = f"services.{order.service}"
    fees = sheet.need(sheet.services.get(order.service), path)
    if order.amount is not None and all(fee.eur is not None for fee in fees):
        raise NotPriced(
            Phrase(
                "Order {order} gives an amount, but the sheet {name} has a fixed price for {service}",
                order=order.order,
                name=sheet.name,
                service=order.service,
            ),
            Phrase("Leave amount empty, or name a service that is priced by effort."),
        )
    level = usage.contract.level if usage.contract else None
    for fee in fees:
        if level and fee.levels and level not in fee.levels:
            raise NotPriced(
                Phrase(
                    "The sheet {name} prices {service} only at {levels}, not at {level}",
                    name=sheet.name,
                    service=order.service,
                    levels=", ".join(fee.levels),
                    level=level,
                ),
                Phrase(
                    "Name a service that is priced by effort; `netzbill sheets show {name}` lists them.",
                    name=sheet.name,
                ),
            )
        if fee.interest_points is not None:
            yield from interest.lines(usage, fee, fee.interest_points, f"{sheet.name}: {path}")
            continue
        price_eur, remark = _price(fee, order, sheet)
        yield priced(
            "service",
            order.service,
            f"{fee.text}: {order.text}" if order.text else fee.text,
            period,
            order.quantity,
            "piece",
            price_eur,
            role="period",
            reason=f"Auftrag {order.order}{how}{remark}" + ("" if fee.bears_vat else ", nicht umsatzsteuerbar"),
            entry=f"{sheet.name}: {path}",
            taxed=fee.bears_vat,
            article_id=fee.article_id,
        )


def lines(usage: OrderUsage, period: Period, sheet: Sheet) -> Iterator[Line]:
    if usage.billed_with:
        return
    yield from _lines(usage, period, sheet)
    if usage.reconnection:
        reconnection = usage.order.but(service=usage.reconnection, amount=None, text="")
        yield from _lines(usage.but(order=reconnection), period, sheet, ", mit der Unterbrechung berechnet")
