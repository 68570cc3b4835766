"""Meter data as it enters intake. These events are public: any Kafka client may send them."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, AwareDatetime, Field, GetPydanticSchema, model_validator
from pydantic_core import core_schema

from netzbill import ids
from netzbill.legal_time import DAY, FIRST_DAY, INTERVAL_S, LAST_DAY, day_start_s
from netzbill.model import CheckedEvent, Model, Number, Text
from netzbill.phrases import Phrase

MAX_BLOCK_VALUES = 3000
SMALL_BELOW_S = 23 * 3600
"""The shortest day. Intake merges smaller blocks."""
MAX_VALUE_WH = 10**13
"""Far above any meter, and small enough that a year of them cannot overflow 64 bits."""

TRUE, SUBSTITUTE, PROVISIONAL, IRREGULAR = "T", "S", "P", "I"
"""The status of a value. An irregular one was measured off the quarter-hour grid and moved onto it."""

Values = NDArray[np.int64]
_FIRST_S, _END_S = day_start_s(FIRST_DAY), day_start_s(LAST_DAY + DAY)


def _as_array(values: Any, validate_list: core_schema.ValidatorFunctionWrapHandler) -> Values:
    # File readers hand over arrays, which are checked without a Python object for each value.
    if not isinstance(values, np.ndarray):
        checked = validate_list(values)
        return np.fromiter(checked, np.int64, len(checked))
    if values.dtype != np.int64 or values.ndim != 1 or not 0 < len(values) <= MAX_BLOCK_VALUES:
        raise ValueError(Phrase("a block holds 1 to {max_block_values} integers", max_block_values=MAX_BLOCK_VALUES))
    # On short arrays, argmax takes a fraction of the time of max.
    if values.item(values.argmax()) > MAX_VALUE_WH or values.item(values.argmin()) < -MAX_VALUE_WH:
        raise ValueError(Phrase("a value lies beyond {max_value_wh} Wh", max_value_wh=MAX_VALUE_WH))
    return values


_VALUES_SCHEMA = core_schema.no_info_wrap_validator_function(
    _as_array,
    core_schema.list_schema(
        core_schema.int_schema(strict=True, ge=-MAX_VALUE_WH, le=MAX_VALUE_WH),
        min_length=1,
        max_length=MAX_BLOCK_VALUES,
    ),
    serialization=core_schema.plain_serializer_function_ser_schema(np.ndarray.tolist),
)


def _billable_moment(moment: datetime) -> datetime:
    # The first test spares all but the outermost years a slow conversion.
    if not FIRST_DAY.year < moment.year < LAST_DAY.year and not _FIRST_S <= moment.timestamp() <= _END_S:
        raise ValueError(
            Phrase(
                "{moment} lies outside the years {first_day_year} to {last_day_year}",
                moment=moment.isoformat(),
                first_day_year=FIRST_DAY.year,
                last_day_year=LAST_DAY.year,
            )
        )
    return moment


Moment = Annotated[AwareDatetime, AfterValidator(_billable_moment)]
MeteredId = Annotated[str, AfterValidator(ids.location_or_metering_point)]
Channel = Annotated[str, AfterValidator(ids.channel)]


class Delivery(Model):
    """Where values came from. Of two deliveries of one interval, the later wins."""

    delivered_at: Moment
    source: Text = Field(default="", description="A file's or a feed's name, shown when an invoice is traced.")
    reference: Text | None = Field(default=None, description="The name by which a cancellation withdraws it.")
    content_id: Text | None = Field(
        default=None,
        description="Only for undated files: a digest of the content, which keeps the date it first came with.",
    )


class DeliveryDatedAhead(Delivery):
    """Its date had not come when the broker received it. No sender can claim this; admission finds it."""

    received_at: datetime


class ReadingsReceived(CheckedEvent):
    """A block of consecutive intervals of one channel of a load profile (Lastgang)."""

    type: Literal["readings_received"] = "readings_received"
    location: MeteredId = Field(description="Market location id, or a metering point that a contract names.")
    obis: Channel = Field(description="1.29.0 to 8.29.0 in quarter hours, or 99.33.17 in hours.")
    start: Moment = Field(description="The start of the first interval, with its offset.")
    values_wh: Annotated[Values, GetPydanticSchema(lambda _type, _handler: _VALUES_SCHEMA)] = Field(
        description="Wh or varh in each interval."
    )
    status: Annotated[str, Field(pattern="^[TSPI]+$")] | None = Field(
        default=None,
        description="A letter for each value: T true, S substitute, P provisional, I irregular. Default: all true.",
    )
    includes_losses: bool = Field(
        default=False,
        description="The sender has already added the transformer losses, as in MSCONS 13025 for a market location.",
    )
    delivery: Delivery

    @property
    def start_s(self) -> int:
        # Remembered without `cached_property`, whose lock costs more than it saves here.
        start_s: int | None = self.__dict__.get("start_s")
        if start_s is None:
            start_s = self.__dict__["start_s"] = int(self.start.timestamp())
        return start_s

    @property
    def interval_s(self) -> int:
        return INTERVAL_S[ids.PROFILE_CHANNELS[self.obis]]

    @model_validator(mode="after")
    def _lies_on_the_grid(self) -> Self:
        if self.obis not in ids.PROFILE_CHANNELS:
            raise ValueError(
                Phrase(
                    "{obis} is no load profile; use one of {profile_channels}",
                    obis=self.obis,
                    profile_channels=", ".join(ids.PROFILE_CHANNELS),
                )
            )
        if self.start_s % self.interval_s or self.start.microsecond:
            raise ValueError(
                Phrase(
                    "{start} starts no interval of {interval_s} minutes",
                    start=self.start.isoformat(),
                    interval_s=self.interval_s // 60,
                )
            )
        if self.status is not None and len(self.status) != len(self.values_wh):
            raise ValueError(Phrase("status needs one letter for each value"))
        return self


class RegisterRead(CheckedEvent):
    """A register's state (Zählerstand) at `read_at`, or a quantity or gas factor from then to `until`."""

    type: Literal["register_read"] = "register_read"
    location: MeteredId
    obis: Channel
    read_at: Moment
    until: Moment | None = None
    value: Number = Field(max_digits=20, description="kWh, m³, kWh/m³ or a plain factor, as the OBIS code says.")
    meter: Text = Field(default="", description="The meter's number; it tells a meter change from an error.")
    status: Literal["T", "S", "P"] = "T"
    delivery: Delivery

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until is not None and self.until <= self.read_at:
            raise ValueError(Phrase("until must lie after read_at"))
        return self


class DeliveryCancelled(CheckedEvent):
    """Withdraws all values of the delivery with this reference, whether they came before or come later."""

    type: Literal["delivery_cancelled"] = "delivery_cancelled"
    location: MeteredId | Literal[""] = Field(default="", description="Empty: at every location.")
    reference: Text


class FileSeen(CheckedEvent):
    """Internal: a file was looked at, whether or not it could be read. `reference` names the settings used."""

    type: Literal["file_seen"] = "file_seen"
    location: Literal[""] = ""
    content_id: Text
    source: Text
    reference: Text
    seen_at: Moment
    has_values: bool = Field(default=True, description="False if the file gave nothing, as when it is refused whole.")


MeterEvent = ReadingsReceived | RegisterRead | DeliveryCancelled | FileSeen
