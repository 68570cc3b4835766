"""Coverage-guided fuzzing of the meter file readers: any exception is a finding, a refusal is none.

    python -m tools.fuzz_parsers CORPUS_FOLDER -max_total_time=120

It needs atheris and the test extra. The folder is seeded with a small file of each kind and keeps what the run
learns; further flags go to libFuzzer, which writes the input of a finding to a file named crash-….
"""

import gzip
import io
import random
import re
import sys
import zipfile
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris
import openpyxl
import xlwt

with atheris.instrument_imports(include=["netzbill_meter_files", "netzbill_edifact"]):
    # The readers are imported on demand, which would be too late for the instrumentation.
    from netzbill_meter_files.mscons import messages  # noqa: F401
    from netzbill_meter_files.options import SourceOptions
    from netzbill_meter_files.plain import profiles, register_table  # noqa: F401
    from netzbill_meter_files.reader import read_events, read_findings
    from netzbill_meter_files.summary import summarise
    from netzbill_meter_files.tables import table  # noqa: F401
    from tools.samples import writers

LOCATION = "51000000011"
NOW = datetime(2026, 1, 1, tzinfo=UTC)
OPTIONS = [
    SourceOptions(),
    SourceOptions(),
    SourceOptions(unit="kW", stamps="end", decimal_mark=","),
    SourceOptions(unit="kWh", stamps="start", time_zone="+01:00", date_order="mdy", column="C", obis="99.33.17"),
]
EDGES = [
    *'|-|0|-1|1e9|9999999999,999|²|٣|"|kW|kvarh|Summe|Status|UTC|MEZ|UNT|LIN|1.8.0|99.33.17'.encode().split(b"|"),
    *b"24:00|00:00-00:15|45658,5|02.01.1998|30.12.2099 24:00|30.03.2025 02:00|26.10.2025 02:00".split(b"|"),
    *b"199801020000?+19|209912302345-19|51000000029|5,1E+10".split(b"|"),
]


def seeds() -> list[bytes]:
    autumn = [writers.Profile(LOCATION, datetime(2025, 10, 25, 23, 30, tzinfo=UTC), range(1000, 13000, 1000))]
    spring = [writers.Profile(LOCATION, datetime(2025, 3, 30, 0, 30, tzinfo=UTC), [5, 0, 1_250_000, 70])]
    item = [f"LOC+172+{LOCATION}", "RFF+MG:A1", "DTM+163:20250101:102", "DTM+672:15:806", "LIN+1"]
    hours = ";".join(f"{hour:02}:00" for hour in range(1, 25))
    rows = [["Zeit", "kWh"], *([f"01.01.2025 00:{minute}", minute / 10] for minute in (15, 30, 45))]
    texts = [
        f"location,obis,read_at,value,meter,until,status\n{LOCATION},1.9.0,2025-01-01,5.5,A,2025-02-01,S\n",
        f"kWh\nDatum;{hours}\n30.03.2025{';1,5' * 23}\n26.10.2025{';2' * 25}\n",
        "Summe [kWh];3.000\nvon;bis;Wert;Einheit;Status;OBIS\n"
        + "".join(f"01/02/2025 00:{at:02};01/02/2025 00:{at + 14}:59;1.000;kW;W;1.29.0\n" for at in (0, 15, 30)),
    ]
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("a.csv.gz", gzip.compress(writers.plain_table(spring)))
    xlsx, xls = openpyxl.Workbook(), xlwt.Workbook()
    sheet = xls.add_sheet("Werte")
    for line, row in enumerate(rows):
        xlsx.active.append(row)
        for column, value in enumerate(row):
            sheet.write(line, column, value)
    books = io.BytesIO(), io.BytesIO()
    xlsx.save(books[0])
    xls.save(books[1])
    return [
        *(write(day) for day in (autumn, spring) for write in (writers.plain_table, writers.german_excel)),
        writers.mscons(spring, local_offsets=True) + writers.cancellation("M-1"),
        writers.interchange([writers.message([*item, "PIA+5+1-1?:1.29.0", "QTY+220:1", "QTY+67:2:KWH"])]),
        writers.interchange([writers.message([*item, "PIA+5+1-1?:1.8.0", "QTY+220:1", "DTM+7:202501010000:203"])]),
        *(text.encode() for text in texts),
        *(packed.getvalue() for packed in (archive, *books)),
    ]


def mutate(data: bytes, max_size: int, seed: int) -> bytes:
    """Byte flips rarely get past the first check, so most mutations move whole cells, rows and segments."""
    chance = random.Random(seed)
    if chance.random() < 0.3 or data.startswith((b"PK", b"\xd0")):
        return atheris.Mutate(data, max_size)
    parts = re.split(chance.choice([rb"([;,:+'\n])", rb"([;'\n])", rb"(['\n])"]), data)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(0, len(parts), 2)
        other = chance.choice(chance.choice([parts[::2], EDGES]))
        if chance.random() < 0.3:
            parts[::2] = [other if part == parts[at] else part for part in parts[::2]]
        else:
            parts[at] = other
    return b"".join(parts)[:max_size]


def main() -> None:
    corpus = Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)

    with TemporaryDirectory() as folder:
        path = Path(folder) / f"{LOCATION}.dat"

        def read(data: bytes) -> None:
            path.write_bytes(data)
            how = {"name": path.name, "seen_at": NOW, "options": OPTIONS[len(data) % 4], "is_gas": lambda _: False}
            if len(data) % 3:
                list(read_events(path, **how))
            else:
                summarise(read_findings(path, **how))

        atheris.Setup([*sys.argv, "-timeout=10", "-len_control=0"], read, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
