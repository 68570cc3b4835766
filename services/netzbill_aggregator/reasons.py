"""Why a document is cancelled or replaced, in the German that its recipient reads. No reason names a third party."""

from collections.abc import Iterator

from netzbill.contracts import Contract
from netzbill.events import UsageMeasured
from netzbill.usage import InstalmentUsage, MeteredUsage, MonthUsage, OrderUsage, Stretch

ADDRESS = "Name oder Anschrift wurden berichtigt"
REJECTED = "Die Rechnung wurde abgelehnt oder nicht empfangen"
UNPAID = "Der Abschlag wurde nicht bezahlt und geht in der Abrechnung auf"
NEW_RULES = "Die Berechnung wurde nach berichtigten Abrechnungsregeln wiederholt"
OTHER_DAYS = "Der Abrechnungszeitraum hat sich geändert"
NOTHING_DUE = "Für diesen Zeitraum ist diese Forderung entfallen"
ORDER_WITHDRAWN = "Der Auftrag wurde zurückgenommen"
_RECIPIENT = "Die Zuordnung zum Lieferanten wurde berichtigt"
_READINGS = "Messwerte wurden berichtigt"
_TERMS = "Vertragsdaten wurden berichtigt"
PRICES = "Preise oder Umlagen wurden berichtigt"
_ORDER = "Der Auftrag wurde berichtigt"
_YEAR_END = "Die Jahresabrechnung wirkt sich auf diesen Zeitraum aus"
_EARLIER = "Eine frühere Abrechnung, auf der diese aufbaut, hat sich geändert"
_MOVING_NO_AMOUNT = ("start", "end", "site", "supplier", "connection_user", "instalment", "billing_day", "profile")
_CANCELLED, _REPLACED = "Grund der Stornierung: ", "Grund der Berichtigung: "


def of_cancellation(reason: str) -> str:
    return f"{_CANCELLED}{reason}."


def of_replacement(reason: str) -> str:
    return f"{_REPLACED}{reason}."


def is_one(notice: str) -> bool:
    return notice.startswith((_CANCELLED, _REPLACED))


def _own(usage: MeteredUsage) -> tuple[Stretch, ...]:
    return usage.own if isinstance(usage, MonthUsage) else usage.stretches


def _terms(contract: Contract) -> Contract:
    """A row without what moves no amount."""
    return contract.but(**dict.fromkeys(_MOVING_NO_AMOUNT))


def _measured(usage: MeteredUsage) -> tuple[object, ...]:
    own = _own(usage)
    return (
        sum(stretch.energy_wh for stretch in own),
        max((stretch.peak.power_w for stretch in own if stretch.peak), default=0),
        sum(one.reactive_varh for one in usage.reactive) if isinstance(usage, MonthUsage) else 0,
    )


def _of_metered(old: MeteredUsage, new: MeteredUsage) -> Iterator[str]:
    terms_differ = {_terms(one.contract) for one in _own(old)} != {_terms(one.contract) for one in _own(new)}
    if terms_differ:
        yield _TERMS
    elif {(one.sheet, one.rates) for one in _own(old)} != {(one.sheet, one.rates) for one in _own(new)}:
        yield PRICES
    windows_differ = [one.window_wh for one in _own(old)] != [one.window_wh for one in _own(new)]
    if _measured(old) != _measured(new) or (windows_differ and not terms_differ):
        yield _READINGS
    if isinstance(old, MonthUsage) and isinstance(new, MonthUsage):  # noqa: SIM102, two questions
        if (old.closes_year, old.whole_year) != (new.closes_year, new.whole_year):
            yield _YEAR_END


def _differences(old: UsageMeasured, new: UsageMeasured) -> Iterator[str]:
    before, after = old.usage, new.usage
    if before.supplier != after.supplier:
        yield _RECIPIENT
    elif isinstance(before, OrderUsage) and isinstance(after, OrderUsage):
        if (before.order, before.reconnection) != (after.order, after.reconnection):
            yield _ORDER
        else:
            yield PRICES if before.measured_wh == after.measured_wh else _READINGS
    elif old.period != new.period:
        yield OTHER_DAYS
    elif isinstance(before, InstalmentUsage):
        yield _TERMS if before.rates == after.rates else PRICES
    elif isinstance(before, MeteredUsage) and isinstance(after, MeteredUsage):
        yield from _of_metered(before, after)


def between(old: UsageMeasured, new: UsageMeasured) -> str:
    """What has changed from the usage that a document billed to the one that replaces it."""
    return "; ".join(_differences(old, new)) or _EARLIER
