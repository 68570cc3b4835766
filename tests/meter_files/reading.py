"""Reads bytes as a meter file, and puts the events in a form that is easy to compare."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from netzbill.problems import Problem
from netzbill.readings import ReadingsReceived
from netzbill_meter_files.options import SourceOptions
from netzbill_meter_files.reader import read_events
from tools.samples.writers import BERLIN, Profile

HERE, THERE = "51000000011", "51000000029"
SEEN_AT = datetime(2026, 2, 1, 12, tzinfo=UTC)
JANUARY = datetime(2025, 1, 15, tzinfo=BERLIN)
SPRING, AUTUMN = datetime(2025, 3, 30, tzinfo=BERLIN), datetime(2025, 10, 26, tzinfo=BERLIN)


@dataclass
class Read:
    events: list
    refusals: list[Problem]
    warnings: list[Problem]

    @property
    def values(self):
        """Wh by location, channel and start."""
        return as_values(
            Profile(event.location, event.start, event.values_wh.tolist(), event.obis)
            for event in self.events
            if isinstance(event, ReadingsReceived)
        )

    @property
    def clean(self):
        assert (self.refusals, self.warnings) == ([], [])
        return self.values

    @property
    def status(self):
        return "".join(event.status or "T" * len(event.values_wh) for event in self.events)

    @property
    def refusal(self):
        """The words of the one problem that refuses the whole file."""
        assert self.events == []
        (problem,) = self.refusals
        return str(problem)


def read(content, name=f"{HERE}.csv", *, gas=False, sightings=False, **options):
    with TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        found = list(
            read_events(
                path,
                name=name,
                seen_at=SEEN_AT,
                options=SourceOptions(**options),
                is_gas=lambda _: gas,
                sightings=sightings,
            )
        )
    problems = [item for item in found if isinstance(item, Problem)]
    assert all(problem.file.startswith(name) for problem in problems)
    return Read(
        [item for item in found if not isinstance(item, Problem)],
        [problem for problem in problems if not problem.warning],
        [problem for problem in problems if problem.warning],
    )


def as_values(profiles):
    return {
        (profile.location, profile.obis.split(":")[-1], start): value_wh
        for profile in profiles
        for start, value_wh in zip(profile.bounds(), profile.values_wh, strict=False)
    }


def day(start=JANUARY, location=HERE, obis="1-1:1.29.0", days=1, seed=0):
    """Whole days of uneven values, each a multiple of 10 Wh, and all different."""
    hours = ((start + timedelta(days)).astimezone(UTC) - start.astimezone(UTC)) // timedelta(hours=1)
    count = hours if "99.33.17" in obis else 4 * hours
    return Profile(location, start, [10 * ((index * 37 + seed * 101) % 997 + 1) for index in range(count)], obis)
