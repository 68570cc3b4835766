"""Work that must not grow: with how finely a feed cuts its values, and with a contract's age."""

import os
import shutil
import statistics
import subprocess
import time
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import psycopg

from bench import data, embedded, streaming
from bench.report import Ratio, figure, require
from netzbill.legal_time import day_start_s, utc
from netzbill.memory import collect_seldom
from netzbill.readings import Delivery, RegisterRead
from netzbill.storage.database import open_database, sqlite_url
from netzbill_operations import billing_run
from netzbill_operations.pipeline import Pipeline
from netzbill_workspace.folder import load
from tools.observing import scalar, wait_until_quiet
from tools.samples.workspaces import WorkspaceFiles, malo
from tools.stack import BILLING

_YEAR_S = day_start_s(date(2025, 1, 1))
_CHANNELS = ("1.29.0", "3.29.0")
_HOUSEHOLDS = 50
_NOW = datetime(2026, 1, 5, tzinfo=UTC)
# As intake stores a feed's single values, each sent within a minute of its end, to the microsecond.
_SINGLE_VALUES = """
INSERT INTO blocks (location, channel, start_s, end_s, packed_wh, delivered_us, received_us, source, digest, rules)
SELECT location, channel, at_s, at_s + 900, set_byte(set_byte('\\x0000'::bytea, 0, wh %% 256), 1, wh / 256),
       sent_us, sent_us + 20000, 'bench', decode(md5(location || channel || n), 'hex'), 2
FROM generate_series(%(first)s::int, %(last)s::int) AS n, unnest(%(locations)s::text[]) AS location,
     unnest(%(channels)s::text[]) AS channel,
     LATERAL (SELECT %(year_s)s::bigint + 900 * n AS at_s, 10000 + n * 7919 %% 20000 AS wh) AS value,
     LATERAL (SELECT (at_s + 900) * 1000000 + abs(hashtext(location || n) %% 60000000) AS sent_us) AS sending
"""
_DAY_BLOCKS = """
INSERT INTO day_blocks
SELECT id, location, channel, start_s, end_s, packed_wh, status, delivered_us, received_us, source, reference,
       content_id, digest, rules, includes_losses FROM blocks
"""


def single_values(scratch: Path, locations: int = 50) -> None:
    """A year of two channels lies in the database as single quarter hours, and then the contracts are edited."""
    names = [malo(n) for n in range(locations)]
    with (
        streaming.system(scratch, locations) as stack,
        psycopg.connect(stack.env["NETZBILL_DATABASE_URL"], autocommit=True) as sql,
    ):
        fixed = {"locations": names, "channels": list(_CHANNELS), "year_s": _YEAR_S}
        for first in range(0, data.QUARTER_HOURS, 2920):
            sql.execute(_SINGLE_VALUES, fixed | {"first": first, "last": first + 2919})
        sql.execute("ANALYZE blocks")
        sql.execute("UPDATE locations SET unmerged_from_s = %s", [_YEAR_S])
        workspace = WorkspaceFiles(scratch / "workspace")
        workspace.contracts(
            *({"location": name, "band": "high", "meters": "rlm-ms", "site_name": "Werk"} for name in names)
        )
        before_s, start_s = streaming.cpu_s(stack), time.perf_counter()
        subprocess.run(
            [embedded.NETZBILL, "publish", workspace.folder],
            env=os.environ | stack.env,
            check=True,
            capture_output=True,
        )
        wait_until_quiet(stack, timeout_s=3600)
        seconds = time.perf_counter() - start_s
        used_s = {name: after_s - before_s[name] for name, after_s in streaming.cpu_s(stack).items()}
        year_ct = data.net_to_date_eur(10_000 + np.arange(data.QUARTER_HOURS) * 7919 % 20_000, 12) * 100
        require(scalar(stack, "SELECT sum(net_ct) FROM documents") == locations * year_ct, "the years' net")
        require(scalar(stack, "SELECT count(*) FROM blocks") == locations * len(_CHANNELS) * 365, "a row a day")
        largest_mb, largest = max((streaming.peak_mb(stack, name), name) for name in BILLING)
        sql.execute("CREATE TABLE day_blocks (LIKE blocks INCLUDING ALL)")
        sql.execute(_DAY_BLOCKS)
        sql.execute("VACUUM FULL blocks, day_blocks")
        ratio = scalar(stack, "SELECT pg_total_relation_size('blocks')::float / pg_total_relation_size('day_blocks')")
    figure(f"Single values, {locations} locations, a year", f"merged and billed in {seconds:.0f} s")
    figure("  CPU seconds", f"intake {used_s['intake']:.0f}, postgres {used_s['postgres']:.0f}")
    figure("  largest worker", f"{largest_mb:.0f} MB ({largest})", "< 300 MB", largest_mb < 300)
    figure("  space at rest against day blocks", f"{ratio:.2f} ×", "≤ 2 ×", ratio <= 2)


def _households_since(folder: Path, first_year: int) -> Path:
    """A ledger in which each has paid instalments until today, and was last read on 1 January 2025."""
    workspace = WorkspaceFiles(folder)
    row = {"sheet": "gas", "metering": "slp", "level": "", "inhabitants": 9000, "start": f"{first_year}-01-01"}
    row |= {"z_number": 1, "calorific_value": 10, "instalment": 30}
    workspace.contracts(*(row | {"location": malo(n)} for n in range(_HOUSEHOLDS)))
    rows = (
        f"{malo(n)},7-20:3.0.0,{year}-01-01,{1500 * year}\n"
        for n in range(_HOUSEHOLDS)
        for year in range(first_year, 2026)
    )
    workspace.delivery("location,obis,read_at,value\n" + "".join(rows))
    with closing(open_database(sqlite_url(folder / "ledger.sqlite"))) as database:
        billing_run.run(database, load(folder), lambda _connection: None, clock=lambda: _NOW)
    return folder / "ledger.sqlite"


def _cpu_s_for_a_reading(ledger: Path) -> float:
    read_at, delivery = utc(day_start_s(date(2026, 1, 1), "gas")), Delivery(delivered_at=_NOW)
    events = [
        RegisterRead(location=malo(n), obis="3.0.0", read_at=read_at, value=Decimal(1500 * 2026), delivery=delivery)
        for n in range(_HOUSEHOLDS)
    ]
    copy = Path(shutil.copyfile(ledger, ledger.with_name("copy.sqlite")))
    with closing(open_database(sqlite_url(copy))) as database, database.writing() as connection:
        pipeline, start_s = Pipeline(connection, lambda: _NOW), time.process_time()
        pipeline.intake.accept(connection, events)
        issued = [document for documents in pipeline.settle_due() for document in documents]
        used_s = time.process_time() - start_s
    require([len(document.set_offs) for document in issued] == [12] * _HOUSEHOLDS, "an invoice for each household")
    return used_s / _HOUSEHOLDS


def tenth_year(scratch: Path) -> None:
    collect_seldom()  # As every command does.
    ledgers = [_households_since(scratch / str(year), year) for year in (2025, 2016)]
    rounds = [[_cpu_s_for_a_reading(ledger) for ledger in ledgers] for _ in range(31)]
    first_s, tenth_s = map(statistics.median, zip(*rounds, strict=True))
    ratio = Ratio((tenth, first) for first, tenth in rounds)
    text = f"{1000 * tenth_s:.1f} ms of CPU; {1000 * first_s:.1f} ms in the first; {ratio}"
    figure("A household's reading in its tenth year", text, "≤ 1.5 ×", ratio.median <= 1.5)
