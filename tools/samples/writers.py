"""Writes meter files as other systems do. It shares no code with the readers, so that it can check them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

BERLIN = ZoneInfo("Europe/Berlin")
SENDER, RECEIVER = "9900000000029", "9900000000011"
QUALIFIERS = {"T": "220", "S": "67", "P": "Z18"}


@dataclass(frozen=True)
class Profile:
    """Consecutive intervals of one channel. `start` needs a time zone."""

    location: str
    start: datetime
    values_wh: Sequence[int]
    obis: str = "1-1:1.29.0"
    status: str | None = None

    @property
    def interval(self) -> timedelta:
        return timedelta(hours=1) if "99.33.17" in self.obis else timedelta(minutes=15)

    def bounds(self) -> list[datetime]:
        """In UTC; one more than there are values."""
        start, interval = self.start.astimezone(UTC), self.interval
        return [start + index * interval for index in range(len(self.values_wh) + 1)]


def kilo(value: int, mark: str = ".") -> str:
    return f"{Decimal(int(value)).scaleb(-3):f}".replace(".", mark)


def plain_table(profiles: Iterable[Profile]) -> bytes:
    lines = ["location,obis,start,value"]
    for profile in profiles:
        for start, value_wh in zip(profile.bounds(), profile.values_wh, strict=False):
            lines.append(f"{profile.location},{profile.obis},{start.astimezone(BERLIN).isoformat()},{kilo(value_wh)}")
    return "\n".join([*lines, ""]).encode()


def mscons(
    profiles: Iterable[Profile],
    *,
    sent_at: datetime = datetime(2026, 1, 2, 8, tzinfo=UTC),
    document: str = "M",
    version: str = "2.4c",
    mark: str = ".",
    local_offsets: bool = False,
    line_break: str = "",
) -> bytes:
    """One interchange with a message for each profile, numbered `document`-1, `document`-2 and so on."""
    messages = [
        message(_profile_body(profile, mark, local_offsets), f"{document}-{number}", sent_at, version=version)
        for number, profile in enumerate(profiles, 1)
    ]
    return interchange(messages, mark=mark, line_break=line_break)


def cancellation(cancelled: str, *, sent_at: datetime = datetime(2026, 1, 3, 8, tzinfo=UTC)) -> bytes:
    return interchange([message(["LOC+172"], f"C{cancelled}", sent_at, cancels=cancelled)])


def message(
    body: Sequence[str],
    document: str = "M-1",
    sent_at: datetime = datetime(2026, 1, 2, 8, tzinfo=UTC),
    *,
    version: str = "2.4c",
    cancels: str = "",
) -> list[str]:
    """`body` holds the segments from LOC on."""
    segments = [
        f"UNH+{document}+MSCONS:D:04B:UN:{version}",
        f"BGM+7+{document}+{1 if cancels else 9}",
        f"DTM+137:{dtm(sent_at)}",
        *([f"RFF+ACW:{cancels}", "RFF+Z13:13006"] if cancels else ["RFF+Z13:13025"]),
        f"NAD+MS+{SENDER}::293",
        f"NAD+MR+{RECEIVER}::293",
        "UNS+D",
        "NAD+DP",
        *body,
    ]
    return [*segments, f"UNT+{len(segments) + 1}+{document}"]


def interchange(messages: Sequence[Sequence[str]], *, mark: str = ".", line_break: str = "") -> bytes:
    segments = [
        f"UNA:+{mark}? ",
        f"UNB+UNOC:3+{SENDER}:500+{RECEIVER}:500+260102:0800+R1++TL",
        *(segment for segments in messages for segment in segments),
        f"UNZ+{len(messages)}+R1",
    ]
    return f"'{line_break}".join([*segments, ""]).encode("latin-1")


def dtm(moment: datetime, local: bool = False) -> str:
    moment = moment.astimezone(BERLIN if local else UTC)
    return f"{moment:%Y%m%d%H%M}?{moment:%z}"[:16] + ":303"


def _profile_body(profile: Profile, mark: str, local: bool) -> list[str]:
    bounds = [dtm(bound, local) for bound in profile.bounds()]
    body = [f"LOC+172+{profile.location}", f"DTM+163:{bounds[0]}", f"DTM+164:{bounds[-1]}"]
    body += ["LIN+1", f"PIA+5+{profile.obis.replace(':', '?:')}:SRW"]
    for index, value_wh in enumerate(profile.values_wh):
        qualifier = QUALIFIERS[profile.status[index] if profile.status else "T"]
        body += [f"QTY+{qualifier}:{kilo(value_wh, mark)}", f"DTM+163:{bounds[index]}", f"DTM+164:{bounds[index + 1]}"]
    return body


def german_excel(
    profiles: Sequence[Profile], *, unit: str = "kW", stamps: str = "end", encoding: str = "cp1252"
) -> bytes:
    """One location's channels side by side, as German Excel saves them: a title, local times, 1.234,5 and CRLF."""
    location, interval = profiles[0].location, profiles[0].interval
    per_hour = timedelta(hours=1) // interval if unit == "kW" else 1
    columns = [dict(zip(profile.bounds(), profile.values_wh, strict=False)) for profile in profiles]
    units = [unit if p.obis.split(":")[-1][0] in "129" else unit.replace("W", "var") for p in profiles]
    headings = [f"{profile.obis} [{unit}]" for profile, unit in zip(profiles, units, strict=True)]
    lines = [
        f"Lastgang Übergabezähler;{location}",
        "",
        ";".join(["Datum", "bis" if stamps == "end" else "von", *headings]),
    ]
    for start in sorted({start for column in columns for start in column}):
        stamp = (start + interval if stamps == "end" else start).astimezone(BERLIN)
        cells = [_german(column[start] * per_hour) if start in column else "" for column in columns]
        lines.append(";".join([f"{stamp:%d.%m.%Y}", f"{stamp:%H:%M}", *cells]))
    return "\r\n".join([*lines, ""]).encode(encoding)


def _german(value: int) -> str:
    return f"{Decimal(int(value)).scaleb(-3).normalize():,f}".translate(str.maketrans(",.", ".,"))
