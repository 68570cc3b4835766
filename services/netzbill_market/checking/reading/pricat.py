"""Reading an operator's PRICAT."""

from collections.abc import Iterator

from netzbill_market.checking.messages import MUNICIPAL_SHEET, NETWORK_SHEET, REACTIVE_SHEET, SERVICE_SHEET, Head, Sheet
from netzbill_market.checking.reading.fields import Group

_UNUSED = "11"


def read(head: Head, body: Group) -> Iterator[Sheet]:
    title = body.find("BGM")
    if title.get(0) not in (NETWORK_SHEET, MUNICIPAL_SHEET, SERVICE_SHEET, REACTIVE_SHEET):
        return
    prices = ((group.find("LIN").get(2), group.optional("PRI", "CAL")) for group in body.split("LIN")[1])
    yield Sheet(
        head=head,
        kind=title.get(0),
        valid_from=body.day("157"),
        prices_of=body.text("RFF", "Z56") or head.sender,
        is_unused=title.get(4) == _UNUSED,
        prices_eur={article: price_eur for article, price_eur in prices if price_eur is not None},
    )
