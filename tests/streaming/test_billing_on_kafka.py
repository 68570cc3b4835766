import csv
import json
import subprocess
import sys
from fractions import Fraction

import jsonschema
import pytest
from redis import Redis

from tests.interface import surface
from tests.support import everything
from tests.support.expected import assert_as_expected, assert_consecutive
from tests.support.feeds import Feed, reading
from tests.support.systems import ledger_of, metric, publish
from tests.support.workspaces import Workspace, by_kind, documents, netzbill, substance
from tools.observing import READS, scalar, wait_until_quiet
from tools.processes import wait_until
from tools.samples.workspaces import eur, intervals, malo


def locations_of(folder):
    with (folder / "contracts.csv").open() as file:
        return {row["location"] for row in csv.DictReader(file)}


@pytest.mark.parametrize("case", ["annual", "tariffs"])
def test_a_shared_case_comes_out_to_the_cent_and_only_once(system, shared, case):
    folder = shared / "cases" / case
    publish(system, folder)
    wait_until_quiet(system)
    ledger = ledger_of(system, locations_of(folder))
    assert_as_expected(ledger, shared / "cases" / f"{case}.expected.csv")

    publish(system, folder)
    wait_until_quiet(system)
    assert ledger_of(system, locations_of(folder)) == ledger
    assert_consecutive(documents(".", system.env))


def test_every_kind_of_charge_is_billed_as_in_one_process(system, workspace):
    everything.build(workspace)
    assert workspace.bill()
    publish(system, workspace.folder)
    wait_until_quiet(system)
    embedded = workspace.documents()
    assert substance(ledger_of(system, {document["location"] for document in embedded})) == substance(embedded)
    assert netzbill("verify", env=system.env).status == 0


def test_redis_holds_the_running_state_and_a_wiped_year_is_rebuilt(system, workspace):
    location = malo(9001)
    workspace.contracts({"location": location, "band": "high"})
    workspace.profile("2025-01-01", "2025-02-28", 10, at={"2025-01-10T10:00": 25}, location=location)
    publish(system, workspace.folder)
    wait_until_quiet(system)
    redis, key = (
        Redis.from_url(system.env["NETZBILL_REDIS_URL"]),
        f"{system.env['NETZBILL_PREFIX']}:charges:v1:{location}:2025",
    )
    february = json.loads(redis.hgetall(key)[b"month:2025-02-01@2"])
    assert (february["months_elapsed"], february["peak_kw"], february["capacity_eur"]) == (2, "100.000", "1279.83")

    rebuilds = metric(system, "charges", "netzbill_state_rebuilds_total")
    redis.delete(key)
    workspace.profile("2025-03-01", "2025-03-31", 10, location=location)
    publish(system, workspace.folder)
    wait_until_quiet(system)
    ledger = ledger_of(system, {location})
    assert (len(ledger), by_kind(*ledger)["capacity"]) == (3, eur(100, "76.79", Fraction(3, 12)))
    assert metric(system, "charges", "netzbill_state_rebuilds_total") == rebuilds + 1


def test_any_client_can_send_blocks_and_single_values_by_the_schema(system, workspace):
    location = malo(9002)
    workspace.contracts({"location": location, "band": "high", "start": "2025-01-31"})
    publish(system, workspace.folder)
    stamps = [stamp for _, stamp in intervals("2025-01-31", "2025-01-31")]
    events = [reading(location, stamps[0], [1000] * 90), *(reading(location, stamp, [2000]) for stamp in stamps[90:])]
    schema = json.loads(netzbill("schema", "readings_received").stdout)
    for event in events:
        jsonschema.validate(event, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(reading(location, stamps[0], [1.5]), schema)

    Feed(system).send(*events, key=location)
    wait_until_quiet(system, READS | {"documents": ["invoices"]})

    (invoice,) = ledger_of(system, {location})
    assert by_kind(invoice)["energy"] == eur(90 + 12, "0.0078")
    written = sorted(path.suffix for path in (system.state / "documents").rglob(f"{invoice['number']}*"))
    assert written == [".json", ".xml"]


def test_a_bad_message_becomes_a_dead_letter_and_blocks_nothing(system, workspace):
    location, start = malo(9003), "2025-01-31T00:00:00+01:00"
    workspace.contracts({"location": location, "start": "2025-01-31"})
    publish(system, workspace.folder)
    good = reading(location, start, [1000] * 96)
    bad = [b"\xff{", None, good | {"schema_version": 2}, good | {"values_wh": [1.5]}]

    Feed(system).send(*bad, good, key=location)
    wait_until_quiet(system)

    def dead_letters(*arguments):
        return json.loads(netzbill("dead-letters", "--format", "json", *arguments, env=system.env).stdout)

    assert len(ledger_of(system, {location})) == 1
    letters = dead_letters("--resend")
    assert surface.missing(surface.json_lines("json dead-letters", letters), "json dead-letters") == []
    assert [letter["cause"].split(":")[0] for letter in letters] == ["event", "event", "schema_version", "values_wh.0"]
    assert json.loads(letters[2]["value"]) == bad[2]
    wait_until_quiet(system)
    assert [letter["number"] for letter in dead_letters("--drop")] == [letter["number"] + 4 for letter in letters]
    assert dead_letters() == []


def test_the_services_bill_a_released_month(system, workspace):
    location = malo(9004)
    workspace.contracts({"location": location})
    workspace.profile("2025-01-01", "2025-01-31", 10, at={"2025-01-10T10:00": 900}, location=location)
    publish(system, workspace.folder)
    wait_until_quiet(system)
    assert "implausible_peak" in netzbill("status", "--location", location, env=system.env).stdout

    result = netzbill(
        "release", ".", location, "2025-01", "--by", "Abrechnung", "--reason", "bestätigt", env=system.env
    )
    wait_until_quiet(system)
    assert (result.status, len(ledger_of(system, {location}))) == (0, 1)


def test_a_change_to_a_watched_municipality_corrects_its_invoices(system, tmp_path):
    location, workspace = malo(9055), Workspace(tmp_path)
    workspace.contracts({"location": location, "metering": "slp", "level": "NS", "municipality": "08117024"})
    workspace.registers(("2025-01-01", 0), ("2025-07-01", 1000), location=location)
    workspace.write("municipalities.csv", "municipality,inhabitants\n8117024,28000\n")

    def concession_fees():
        return [by_kind(document)["concession"] for document in ledger_of(system, {location})]

    command = [sys.executable, "-m", "netzbill_cli", "publish", tmp_path, "--watch", "--rest", "0.1"]
    with subprocess.Popen(command, env=system.env) as watcher:
        try:
            wait_until(concession_fees, "the invoice")
            workspace.write("municipalities.csv", "municipality,inhabitants,tariff_ct_per_kwh\n8117024,28000,1.2\n")
            wait_until(lambda: len(concession_fees()) == 3, "its correction")
        finally:
            watcher.terminate()
    assert concession_fees() == [eur("15.90"), eur("-15.90"), eur("12.00")]


def test_a_watched_folder_is_followed_and_a_half_written_file_is_left(system, tmp_path):
    location, workspace = malo(9005), Workspace(tmp_path)
    workspace.contracts({"location": location, "band": "high"})
    path = workspace.profile("2025-01-01", "2025-01-31", 12, location=location)
    content = path.read_bytes()
    command = [sys.executable, "-m", "netzbill_cli", "publish", tmp_path, "--watch", "--rest", "0.1"]
    stored = f"SELECT count(*) FROM blocks WHERE location = '{location}'"
    with path.open("wb", buffering=0) as slow_writer, subprocess.Popen(command, env=system.env) as watcher:
        try:
            with slow_writer:
                slow_writer.write(content[: content.index(b"\n", 5000) + 1])
                # A file that sorts after it shows that the watcher has passed it over.
                workspace.profile("2025-02-01", "2025-02-01", 12, location=location)
                wait_until(lambda: scalar(system, stored), "the finished file")
                slow_writer.write(content[slow_writer.tell() :])
            wait_until(lambda: ledger_of(system, {location}), "the invoice")
        finally:
            watcher.terminate()
    assert (watcher.returncode, scalar(system, stored)) == (0, 2)
    assert by_kind(*ledger_of(system, {location}))["energy"] == eur(2976 * 12, "0.0078")
