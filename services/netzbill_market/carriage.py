"""Whether a document can go out as an INVOIC that its supplier would accept. If not, it goes as an e-invoice.

`export` asks less: it writes whatever the format can say, since that supplier's prices and terms come from elsewhere.
"""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from netzbill import articles
from netzbill.contracts import FEED_IN
from netzbill.documents import Document
from netzbill.legal_time import days
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Refusal
from netzbill_market import contract_articles, price_sheet
from netzbill_market.planned import Planned
from netzbill_market.position import OTHER_FORMAT, Position
from netzbill_market.price_sheet import PriceSheet


def _check_prices(billed: Sequence[Position], document: Document, sheets: Sequence[PriceSheet]) -> None:
    for position in billed:
        line, article = position.line, position.article
        entry = price_sheet.entry_on(line.start, article, document, sheets)
        if entry is None and not line.kind.startswith("levy_"):
            raise Refusal(
                Phrase(
                    "{text!r} has no one price that the price sheet could list as {article}",
                    text=line.text,
                    article=article,
                ),
                OTHER_FORMAT,
            )
        if entry and entry.price_eur not in (None, position.price_eur):
            raise Refusal(
                Phrase(
                    "{text!r} costs {price_eur:f} €, but the supplier's price sheet has {listed_eur:f} € for "
                    "{article}, from the sheet {sheet}",
                    text=line.text,
                    price_eur=position.price_eur,
                    listed_eur=entry.price_eur,
                    article=article,
                    sheet=entry.sheet,
                ),
                Phrase(
                    "{other_format} An article id can have only one price; give each price its own article_id.",
                    other_format=OTHER_FORMAT,
                ),
            )


def _check_terms(billed: Sequence[Position], planned: Planned) -> None:
    announced = {article.id for part in planned.parts for article in contract_articles.of(part)}
    for position in billed:
        may_switch = position.line.kind == "concession" and planned.document.metering == "rlm"
        if not may_switch and announced.isdisjoint((position.article, articles.group_of(position.article))):
            cause = Phrase(
                "{text!r} is billed as {article}, which the billing terms cannot announce",
                text=position.line.text,
                article=position.article,
            )
            raise Refusal(cause, OTHER_FORMAT)


def _check_resultants(billed: Sequence[Position], document: Document) -> None:
    if document.metering == "slp":
        if any(position.line.role == "take_back" for position in billed):
            raise Refusal(Phrase("An INVOIC at base and energy prices cannot take earlier months back"), OTHER_FORMAT)
        return
    prices_eur: dict[str, set[Decimal]] = defaultdict(set)
    for position in billed:
        if position.line.unit != "kW":
            prices_eur[position.article].add(position.price_eur)
            if len(prices_eur[position.article]) > 1:
                raise Refusal(
                    Phrase("A monthly INVOIC cannot bill {text!r} at two prices", text=position.line.text), OTHER_FORMAT
                )


def _check_days(billed: Sequence[Position]) -> None:
    """A reserve costs its whole yearly price, even where the contract covers only a part of the year."""
    for position in billed:
        line = position.line
        if position.time and position.time[1] == "DAY" and position.time[0] > days(line.start, line.end):
            raise Refusal(Phrase("{text!r} is billed for more days than it covers", text=line.text), OTHER_FORMAT)


def _check_network(billed: Sequence[Position], planned: Planned) -> None:
    contract = planned.background.usage.contract
    if contract and contract.tariff == FEED_IN:
        raise Refusal(
            Phrase("A network INVOIC cites a delivery note, and a location that feeds in has none"), OTHER_FORMAT
        )
    if contract and contract.system == "monthly" and contract.has_module_1:
        raise Refusal(
            Phrase("Under the monthly system the market bills module 1 by the month, not to date"), OTHER_FORMAT
        )
    if contract and contract.agreement and contract.has_module_1:
        raise Refusal(Phrase("netzbill writes no INVOIC for module 1 beside an individual charge"), OTHER_FORMAT)
    _check_days(billed)
    _check_resultants(billed, planned.document)
    _check_terms(billed, planned)


def _check_year(document: Document) -> None:
    is_network_charge = document.subject in ("network", "instalment") and document.commodity == "electricity"
    if is_network_charge and not articles.has_ids(document.commodity, document.period_start):
        cause = Phrase(
            "Days before {year} have no article ids, so no price sheet or terms can precede them",
            year=articles.IDS_FROM_YEAR,
        )
        raise Refusal(cause, OTHER_FORMAT)


def _check_disconnection(billed: Sequence[Position]) -> None:
    ids = {position.article for position in billed}
    if (articles.DISCONNECTION in ids) == ids.isdisjoint(articles.RECONNECTIONS):
        raise Refusal(Phrase("An INVOIC bills a disconnection and its reconnection only together"), OTHER_FORMAT)


def obstacle(planned: Planned, sent: Sequence[PriceSheet] = ()) -> Problem | None:
    """Why an invoice or instalment cannot go out as INVOIC, if it cannot. `sent` are the supplier's price sheets."""
    document = planned.document
    try:
        _check_year(document)
        planned.invoic()
        billed = [position for position in planned.positions if articles.is_id(position.article)]
        if document.subject == "network" and document.commodity == "electricity":
            _check_network(billed, planned)
        _check_disconnection(billed)
        _check_prices(billed, document, [*sent, *price_sheet.needed(planned, sent)])
    except Refusal as refusal:
        return refusal.problem
    return None
