"""What a location has agreed: one Contract is one row of contracts.csv."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from netzbill import ids
from netzbill.legal_time import FIRST_DAY, LAST_DAY, Commodity
from netzbill.model import Model, Number, Text
from netzbill.parties import MarketId
from netzbill.phrases import Phrase, translatable
from netzbill.readings import Channel, Moment

Level = Literal["HöS", "HöS/HS", "HS", "HS/MS", "MS", "MS/NS", "NS"]
Band = Literal["low", "high"]
Day = Annotated[date, Field(ge=FIRST_DAY, le=LAST_DAY)]
LocationId = Annotated[str, AfterValidator(ids.market_location)]
Positive = Annotated[Number, Field(gt=0, max_digits=15)]
Amount = Annotated[Positive, Field(lt=10**8)]
"""In €, kW or kWh. The bound keeps a slipped id from becoming an invoice."""
Percent = Annotated[Number, Field(ge=0, le=100, max_digits=8)]

STANDARD, FEED_IN = "standard", "feed-in"
MODULE_1, MODULE_3 = "module-1", "module-3"
LOW_VOLTAGE: tuple[Level, ...] = ("MS/NS", "NS")
# The voltages in rising order. A transformation level delivers at the lower of its two.
VOLTAGE: dict[Level, int] = {"NS": 0, "MS/NS": 0, "MS": 1, "HS/MS": 1, "HS": 2, "HöS/HS": 2, "HöS": 3}

_RLM_ONLY = (
    "band",
    "reserve_kw",
    "agreed_kw",
    "connection_kw",
    "agreement",
    "loss_percent",
    "storage_percent",
    "minimum_kw",
)
_REGISTER_ONLY = ("instalment", "flat_kwh", "register_digits", "register_factor", "z_number", "calorific_value")
_METER = re.compile(
    r"(two-way-)?(single|two|multi)-rate(-transformer)?|feed-in-(single|two)-rate(-\w+)?"
    r"|single-phase|prepayment|maximum|edl\d\d|(slp-)?g\d[\d.]*"
)
_ACCESSORY = re.compile("transformer|switch|telecom|pulse|billing|-yearly|-quarterly|-monthly")
_ELECTRICITY_ONLY = (
    "network_location",
    "metered_at",
    "band",
    "reserve_kw",
    "agreement",
    "off_peak",
    "relief_percent",
    "levy_group",
    "levy_exemption",
    "storage_percent",
    "singular_equipment",
    "minimum_kw",
)
# Natural gas has 8.4 to 13.1 kWh/m³. A z-number is near 0.95, and about one more for each bar at the meter.
_GAS_FACTORS = {"z_number": (Decimal("0.7"), Decimal(6)), "calorific_value": (Decimal(8), Decimal(14))}


def _day_of_any_year(text: str) -> str:
    return f"{date.fromisoformat(f'2024-{text}'):%m-%d}"


class Site(Model):
    """The address of the location itself, which INVOIC asks for."""

    name: Text = ""
    street: Text = ""
    postcode: Text = ""
    city: Text = ""


AgreedRate = Annotated[Number, Field(ge=0, lt=10, decimal_places=6)]
MunicipalityKey = Annotated[str, AfterValidator(ids.municipality)]


class Municipality(Model):
    """What a row of municipalities.csv says. A concession rate that it leaves out is the sheet's, or the law's."""

    name: Text = ""
    inhabitants: Annotated[int, Field(gt=0)] | None = None
    tariff_ct_per_kwh: AgreedRate | None = None
    off_peak_ct_per_kwh: AgreedRate | None = None
    special_ct_per_kwh: AgreedRate | None = None
    gas_tariff_ct_per_kwh: AgreedRate | None = None
    gas_cooking_ct_per_kwh: AgreedRate | None = None
    gas_special_ct_per_kwh: AgreedRate | None = None


class Equipment(Model):
    """So many units of an item that the sheet prices under §19(3) StromNEV."""

    item: Text
    units: Annotated[Amount, Field(decimal_places=3)]


class Contract(Model):
    location: LocationId
    supplier: MarketId
    sheet: Text
    start: Day
    end: Day | None = None
    connection_user: Text = ""
    metering: Literal["rlm", "slp"]
    level: Level | None = None
    metered_at: Level | None = None
    system: Literal["annual", "monthly"] = "annual"
    band: Band | None = None
    meters: tuple[Text, ...] = ()
    channels: tuple[Channel, ...] = ()
    concession: Literal["special", "heating", "none", "cooking"] | None = None
    inhabitants: Annotated[int, Field(gt=0)] | None = None
    levy_group: Literal["A", "B", "C"] | None = None

    metering_point: Annotated[str, AfterValidator(ids.metering_point)] | None = None
    network_location: Annotated[str, AfterValidator(ids.network_location)] | None = None
    site: Site | None = None
    tariff: Text = STANDARD
    off_peak: bool | None = None
    loss_percent: Percent | None = None
    reserve_kw: Amount | None = None
    agreed_kw: Positive | None = None
    connection_kw: Positive | None = None
    agreement: Literal["intensive", "atypical"] | None = None
    agreed_percent: Percent | None = None
    singular_fee: Amount | None = None
    relief_percent: Percent | None = None
    relief_above_kwh: Annotated[int, Field(ge=0)] = 1_000_000
    municipal_discount: Annotated[Positive, Field(le=10)] | None = None
    instalment: Annotated[Amount, Field(decimal_places=2)] | None = None
    flat_kwh: Amount | None = None
    register_digits: Annotated[int, Field(ge=3, le=12)] | None = None
    register_factor: Positive | None = None
    # German Excel reads 11.250 as 11250.
    z_number: Annotated[Positive, Field(lt=200)] | None = None
    calorific_value: Annotated[Positive, Field(lt=50)] | None = None
    municipality: MunicipalityKey | None = None
    municipality_terms: Municipality | None = None
    """No column: the municipality's row travels with the contract, so a change to it is a change of contract."""
    levy_exemption: Literal["heat-pump", "storage"] | None = None
    storage_percent: Percent | None = None
    """§19(4) StromNEV: the part of a storage plant's withdrawal that is not fed back."""
    singular_equipment: tuple[Equipment, ...] | None = None
    meter_band_kwh: Amount | None = None
    minimum_kw: Amount | None = None
    billing_day: Annotated[str, AfterValidator(_day_of_any_year)] | None = None
    """The last day of each yearly period, as 12-31. It and `profile` say nothing to a location with a load profile."""
    profile: Text | None = None

    @property
    def commodity(self) -> Commodity:
        return "gas" if self.level is None else "electricity"

    @property
    def last_day(self) -> date:
        return self.end or LAST_DAY

    @property
    def has_profile(self) -> bool:
        """Billed monthly from a load profile; a smart meter makes that possible at SLP prices too."""
        return (
            self.metering == "rlm"
            or self.tariff == MODULE_3
            or any(channel in ids.PROFILE_CHANNELS for channel in self.channels)
        )

    @property
    def meter_count(self) -> int:
        """How many meters count side by side: the items with a meter's usual name, or one item's repetitions."""
        if len(self.meters) < 2:
            return 1
        repetitions = [self.meters.count(item) for item in self.meters if not _ACCESSORY.search(item)]
        return max(1, sum(bool(_METER.fullmatch(item)) for item in self.meters), *repetitions)

    @property
    def has_module_1(self) -> bool:
        return self.tariff in (MODULE_1, MODULE_3)

    @property
    def main_channel(self) -> str:
        return "2.29.0" if self.tariff == FEED_IN else ids.MAIN_CHANNEL[self.commodity]

    @property
    def has_losses(self) -> bool:
        """Whether measured values are corrected for a transformer, above or below the meter."""
        if self.level is None or self.metered_at is None or self.tariff == FEED_IN:
            return False
        return VOLTAGE[self.metered_at] != VOLTAGE[self.level]

    @property
    def metered_below_level(self) -> bool:
        """Whether a transformer lies between the connection and the meter."""
        if self.level is None or self.metered_at is None:
            return False
        return VOLTAGE[self.metered_at] < VOLTAGE[self.level]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.last_day < self.start:
            raise ValueError(Phrase("end {end} lies before start {start}", end=self.end, start=self.start))
        if self.metering == "slp":
            self._refuse_any(_RLM_ONLY, translatable("metering rlm"))
        if self.has_profile:
            self._refuse_any(_REGISTER_ONLY, translatable("a location without a load profile"))
            for channel in self.channels:
                if ids.PROFILE_CHANNELS.get(channel) != self.commodity:
                    raise ValueError(
                        Phrase(
                            "channel {channel} is no load profile of {commodity}",
                            channel=channel,
                            commodity=self.commodity,
                        )
                    )
        if self.commodity == "gas":
            self._refuse_any(_ELECTRICITY_ONLY, translatable("electricity, which needs a level"))
            if self.tariff != STANDARD:
                raise ValueError(
                    Phrase("tariff {tariff} is only for electricity, which needs a level", tariff=self.tariff)
                )
        elif self.concession == "cooking":
            raise ValueError(Phrase("concession cooking is only for gas"))
        else:
            self._refuse_any(("z_number", "calorific_value"), translatable("gas"))
        if self.system == "monthly":
            if self.metering == "slp" or self.commodity == "gas":
                raise ValueError(Phrase("system monthly is only for electricity with metering rlm"))
            self._refuse_any(
                ("reserve_kw", "agreement", "storage_percent", "minimum_kw"), translatable("the annual system")
            )
        if self.storage_percent is not None:
            self._refuse_any(("band", "reserve_kw"), translatable("a location that is no storage plant"))
            if self.agreement == "intensive":
                raise ValueError(Phrase("agreement intensive is only for a location that is no storage plant"))
        if self.levy_exemption:
            self._refuse_any(("relief_percent",), translatable("a location without a levy_exemption"))
        # The meter of a transformation level may sit on the transformer's upper side.
        highest = VOLTAGE[self.level] + ("/" in self.level) if self.level else 0
        if self.metered_at and VOLTAGE[self.metered_at] > highest:
            raise ValueError(
                Phrase("metered_at {metered_at} lies above level {level}", metered_at=self.metered_at, level=self.level)
            )
        if not self.metered_below_level:
            self._refuse_any(("loss_percent",), translatable("a level that is metered at a lower voltage, as MS at NS"))
        if self.agreement != "intensive":
            self._refuse_any(("agreed_percent",), translatable("agreement intensive"))
        if self.level not in (None, "NS"):
            self._refuse_any(("municipal_discount",), translatable("low voltage or low pressure (§3 KAV)"))
        return self

    def _refuse_any(self, names: Sequence[str], allowed_for: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise ValueError(Phrase("{name} is only for {allowed_for}", name=name, allowed_for=Phrase(allowed_for)))


class ReserveUse(Model):
    """A reported period in which reserve capacity (Netzreservekapazität) was drawn."""

    start: Moment
    end: Moment

    @model_validator(mode="after")
    def _spans_quarter_hours(self) -> Self:
        if self.end <= self.start:
            raise ValueError(Phrase("end must lie after start"))
        if self.start.timestamp() % 900 or self.end.timestamp() % 900:
            raise ValueError(Phrase("start and end must lie on full quarter hours"))
        return self


def doubt_about_gas_factor(column: str, value: Decimal) -> str | None:
    """Why no network has this z_number or calorific_value, if none has."""
    lowest, highest = _GAS_FACTORS[column]
    if lowest <= value <= highest:
        return None
    return Phrase(
        "the {column} {value} lies outside {lowest} to {highest}, which no gas network has",
        column=column,
        value=value,
        lowest=lowest,
        highest=highest,
    )


def in_order(contracts: Sequence[Contract]) -> tuple[Contract, ...]:
    """One location's rows by date, or a ValueError if they contradict each other."""
    rows = tuple(sorted(contracts, key=lambda row: row.start))
    for earlier, later in pairwise(rows):
        if later.start <= earlier.last_day:
            raise ValueError(
                Phrase(
                    "the rows that start on {earlier_start} and {later_start} overlap",
                    earlier_start=earlier.start,
                    later_start=later.start,
                )
            )
        if later.commodity != earlier.commodity:
            raise ValueError(Phrase("a location takes either electricity or gas"))
    return rows


def continues(earlier: Contract, later: Contract) -> bool:
    """Whether a row carries on the year and the peak of the row before it."""
    return (
        (later.start - earlier.last_day).days == 1
        and later.connection_user.casefold() in ("", earlier.connection_user.casefold())
        and (later.metering, later.has_profile) == (earlier.metering, earlier.has_profile)
        and (later.tariff == FEED_IN) == (earlier.tariff == FEED_IN)
    )


def tenancies(contracts: Sequence[Contract]) -> list[list[Contract]]:
    """The rows grouped into unbroken use by one connection user (Anschlussnutzer)."""
    groups: list[list[Contract]] = []
    previous: Contract | None = None
    for row in contracts:
        if previous is not None and continues(previous, row):
            groups[-1].append(row)
            # An empty name keeps the user, so a later row may name that user again.
            previous = row.but(connection_user=previous.connection_user)
        else:
            groups.append([row])
            previous = row
    return groups
