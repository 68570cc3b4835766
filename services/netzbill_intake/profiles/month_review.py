"""One month of a load profile: is it complete and sound, and what was used?"""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from netzbill.contracts import FEED_IN, LOW_VOLTAGE, Contract
from netzbill.legal_time import INTERVAL_S, span_s
from netzbill.prices.sheet import ReactiveRule, Sheet
from netzbill.usage import ReactiveSum, Stretch
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Stop
from netzbill_intake.profiles import judging, measuring
from netzbill_intake.profiles.series import Series, lay


class _Channels(NamedTuple):
    main: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    """Those that only a reactive rule looks at."""


@lru_cache(maxsize=256)
def _channels(main: str, further: tuple[str, ...], priced: tuple[str, ...]) -> _Channels:
    required = tuple(dict.fromkeys([main, *further]))
    return _Channels(main, required, tuple(one for one in dict.fromkeys(priced) if one not in required))


class RowReadings:
    """The readings of those days of a month that fall under one contract row."""

    def __init__(self, facts: Facts, start: date, end: date, contract: Contract) -> None:
        self._facts, self._start, self._end, self._contract = facts, start, end, contract
        commodity = contract.commodity
        self._span_s, self._interval_s = span_s(start, end, commodity), INTERVAL_S[commodity]
        self._laid: dict[str, Series] = {}
        sheet = facts.catalog.prices.in_force(contract.sheet, start)
        rules = self._reactive_rules(sheet) if sheet else ()
        priced = tuple([channel for rule in rules for channel in (*rule.channels, rule.base)]) if rules else ()
        main, self._required, optional = _channels(contract.main_channel, contract.channels, priced)
        self._main = self._series(main)
        self.used = list(map(self._series, self._required))
        if optional:
            self.used += map(self._series, filter(self._is_usable, optional))

    def _reactive_rules(self, sheet: Sheet) -> Sequence[ReactiveRule]:
        return sheet.reactive if self._contract.metering == "rlm" else ()

    def _series(self, channel: str) -> Series:
        if channel not in self._laid:
            (start_s, end_s), blocks = self._span_s, self._facts.readings.blocks.get(channel, ())
            self._laid[channel] = lay(channel, blocks, start_s, end_s, self._interval_s)
        return self._laid[channel]

    def _is_usable(self, channel: str) -> bool:
        return channel in self._required or (channel in self._facts.blocks and judging.is_final(self._series(channel)))

    def stops(self, last_reading_s: dict[str, int]) -> Iterator[Stop]:
        for channel in self._required:
            if stop := judging.missing(self._series(channel), last_reading_s.get(channel, 0)):
                yield stop
        for series in self.used:
            if stop := judging.doubtful(series, self._facts.released):
                yield stop

    def spike(self, earlier_peak_w: int) -> Stop | None:
        if self._contract.tariff == FEED_IN:
            return None
        low_voltage = self._contract.level in LOW_VOLTAGE
        return judging.implausible(
            self._main, earlier_peak_w, self._facts.catalog.policy, self._facts.released, low_voltage
        )

    def measure(self, own: list[Stretch], reactive: list[ReactiveSum], lacking: list[Series]) -> None:
        """Adds to the month's results. Raises NotPriced where no sheet covers a day."""
        contract, prices = self._contract, self._facts.catalog.prices
        for start, end, sheet in prices.editions_over(contract.sheet, self._start, self._end):
            stretch = measuring.stretch(
                self._main, start, end, contract, sheet, prices.rates[start.year], self._facts.terms.reserve_uses
            )
            for position, rule in enumerate(self._reactive_rules(sheet)):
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
