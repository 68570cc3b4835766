"""One month of a load profile: is it complete and sound, and what was used?"""

from collections.abc import Iterator, Sequence
from datetime import date

from netzbill.contracts import FEED_IN, LOW_VOLTAGE, Contract
from netzbill.legal_time import INTERVAL_S, span_s
from netzbill.prices.sheet import ReactiveRule, Sheet
from netzbill.usage import ReactiveSum, Stretch
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Stop
from netzbill_intake.profiles import judging, measuring
from netzbill_intake.profiles.series import Series, lay


def _reactive_rules(contract: Contract, sheet: Sheet | None) -> Sequence[ReactiveRule]:
    return sheet.reactive if sheet and contract.metering == "rlm" else ()


class RowTerms:
    """What a contract row asks of the readings, under one edition of its sheet. It serves month after month."""

    def __init__(self, contract: Contract, sheet: Sheet | None) -> None:
        self.contract, self.sheet = contract, sheet
        self.commodity = contract.commodity
        self.required = tuple(dict.fromkeys([contract.main_channel, *contract.channels]))
        """The main channel comes first."""
        priced = (channel for rule in _reactive_rules(contract, sheet) for channel in (*rule.channels, rule.base))
        self.optional = tuple(channel for channel in dict.fromkeys(priced) if channel not in self.required)
        """The channels that only a reactive rule looks at."""
        self.feeds_in, self.is_low_voltage = contract.tariff == FEED_IN, contract.level in LOW_VOLTAGE


class RowReadings:
    """The readings of those days of a month that fall under one contract row."""

    def __init__(self, facts: Facts, start: date, end: date, terms: RowTerms) -> None:
        self._facts, self._start, self._end, self.terms = facts, start, end, terms
        self._span_s = span_s(start, end, terms.commodity)
        self._laid: dict[str, Series] = {}
        self.used = list(map(self._series, terms.required))
        self._main = self.used[0]
        if terms.optional:
            self.used += map(self._series, filter(self._is_usable, terms.optional))

    def _series(self, channel: str) -> Series:
        if channel not in self._laid:
            (start_s, end_s), blocks = self._span_s, self._facts.readings.blocks.get(channel, ())
            self._laid[channel] = lay(channel, blocks, start_s, end_s, INTERVAL_S[self.terms.commodity])
        return self._laid[channel]

    def _is_usable(self, channel: str) -> bool:
        return channel in self.terms.required or (
            channel in self._facts.blocks and judging.is_final(self._series(channel))
        )

    def stops(self, last_reading_s: dict[str, int]) -> Iterator[Stop]:
        for channel in self.terms.required:
            if stop := judging.missing(self._laid[channel], last_reading_s.get(channel, 0)):
                yield stop
        for series in self.used:
            if stop := judging.doubtful(series, self._facts.released):
                yield stop

    def spike(self, earlier_peak_w: int) -> Stop | None:
        if self.terms.feeds_in:
            return None
        return judging.implausible(
            self._main, earlier_peak_w, self._facts.catalog.policy, self._facts.released, self.terms.is_low_voltage
        )

    def measure(self, own: list[Stretch], reactive: list[ReactiveSum], lacking: list[Series]) -> None:
        """Adds to the month's results. Raises NotPriced where no sheet covers a day."""
        contract, prices = self.terms.contract, self._facts.catalog.prices
        for start, end, sheet in prices.editions_over(contract.sheet, self._start, self._end):
            stretch = measuring.stretch(
                self._main, start, end, contract, sheet, prices.rates[start.year], self._facts.terms.reserve_uses
            )
            for position, rule in enumerate(_reactive_rules(contract, sheet)):
                channel = next(filter(self._is_usable, rule.channels), None)
                if channel and (not rule.free_percent or self._is_usable(rule.base)):
                    base = self._series(rule.base) if rule.free_percent else None
                    series = self._series(channel)
                    reactive.append(measuring.reactive_sum(series, base, stretch, len(own), position, sheet))
                elif channel is None:
                    incomplete = [series for series in map(self._series, rule.channels) if series.blocks]
                    lacking += incomplete[:1]
                elif self._series(channel).values_wh.any():
                    lacking.append(self._series(rule.base))
            own.append(stretch)
