"""Notices for a peak above the agreed capacity (Anschlussnutzungsleistung) or the connection's limit."""

from collections.abc import Iterator, Sequence

from netzbill.money import german
from netzbill.quantities import Part
from netzbill_charges import peak


def notices(own: Sequence[Part], earlier_peak_w: int) -> Iterator[str]:
    part = own[-1]
    agreed_kw, connection_kw = part.contract.agreed_kw, part.contract.connection_kw
    if not (agreed_kw or connection_kw) or not part.sheet.rules.capacity_notices:
        return
    peak_kw, earlier_kw = peak.highest(own).power_kw, part.billed_kw(earlier_peak_w)
    if peak_kw <= earlier_kw:
        return
    if agreed_kw and peak_kw > agreed_kw:
        yield (
            f"Die Monatshöchstleistung von {german(peak_kw)} kW überschreitet die vereinbarte "
            f"Anschlussnutzungsleistung von {german(max(agreed_kw, earlier_kw))} kW. "
            f"Diese erhöht sich auf {german(peak_kw)} kW, auch für das Folgejahr."
        )
    if connection_kw and peak_kw > connection_kw:
        yield (
            f"Die Monatshöchstleistung von {german(peak_kw)} kW überschreitet die Anschlusskapazität von "
            f"{german(connection_kw)} kW. Ein Baukostenzuschuss wird dem Kunden gesondert berechnet."
        )
