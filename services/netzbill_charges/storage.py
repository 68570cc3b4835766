"""§19(4) StromNEV: a storage plant pays only the high band's capacity price, on the share not fed back."""

from decimal import Decimal

from netzbill.money import german, hundredths
from netzbill.prices.sheet import PricePair

CHARGE, LABEL = "storage", "Stromspeicher"


def prices(high: PricePair, percent: Decimal) -> tuple[PricePair, str]:
    """The plant's own prices, and the reason for them."""
    reason = (
        f"Stromspeicher nach §19 Abs. 4 StromNEV: kein Arbeitspreis, und {german(percent)} % des Leistungspreises "
        f"von {german(high.eur_per_kw)} €/kW, als Anteil der Entnahme, der nicht wieder eingespeist wird"
    )
    return PricePair(
        eur_per_kw=round(high.eur_per_kw * hundredths(percent), 11).normalize() + 0, ct_per_kwh=Decimal(0)
    ), reason
