import gzip
import json
import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from pydantic import TypeAdapter
from redis import Redis

from netzbill import events
from netzbill.runtime.topics import TOPIC_OF
from netzbill.storage.schema import REVISION
from netzbill_charges.handler import StateKey
from netzbill_charges.redis_states import RedisStates
from tests.support.workspaces import Workspace, by_kind, documents, netzbill, substance
from tools.samples.workspaces import LOCATION, eur

SAMPLES = sorted(Path(__file__).parent.glob("[0-9]*"))
DOCS = Path(__file__).resolve().parents[2] / "docs"
each_format = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def holds_all_of(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds_all_of(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds_all_of, whole, part))
    return whole == part


def test_the_current_format_has_a_sample_with_every_event():
    assert SAMPLES[-1].name == REVISION
    sampled = {event["type"] for event in lines_of(SAMPLES[-1] / "events.jsonl")}
    assert sampled == {TypeAdapter(kind).json_schema()["properties"]["type"]["const"] for kind in TOPIC_OF}


@each_format
def test_a_stored_ledger_opens_whole_and_its_year_goes_on(sample, tmp_path):
    workspace = Workspace(tmp_path)
    shutil.copytree(sample / "workspace", tmp_path, dirs_exist_ok=True)
    workspace.write("ledger.sqlite", gzip.decompress((sample / "ledger.sqlite.gz").read_bytes()))
    stored = lines_of(sample / "documents.jsonl")
    assert workspace.run("verify").status == 0
    workspace.bill()
    assert workspace.documents() == stored

    workspace.profile("2007-03-01", "2007-03-31", 9)
    year = [invoice for invoice in workspace.bill() if invoice["location"] == LOCATION]
    assert by_kind(*year)["capacity"] == eur(3600, "69.31", (Fraction(1, 31) + 2) / 12)


@each_format
def test_a_stored_workspace_gives_the_same_invoices(sample, tmp_path):
    shutil.copytree(sample / "workspace", tmp_path, dirs_exist_ok=True)
    assert netzbill("bill", tmp_path).status == 1
    assert netzbill("release", tmp_path, LOCATION, "2007-01", "--by", "a", "--reason", "b").status == 0
    assert substance(documents(tmp_path)) == substance(lines_of(sample / "documents.jsonl"))


@each_format
def test_stored_events_decode_with_nothing_lost(sample):
    for stored in lines_of(sample / "events.jsonl"):
        event = events.decode(json.dumps(stored))
        assert holds_all_of(json.loads(TypeAdapter(type(event)).dump_json(event)), stored)


@each_format
def test_stored_running_state_is_found_in_redis(sample, servers):
    servers.up(["redis"])
    redis = Redis.from_url(servers.env["NETZBILL_REDIS_URL"])
    for name, field, value in json.loads((sample / "redis.json").read_text()):
        redis.hset(name, field, value)
        period, revision = field.split("@")
        (state,) = RedisStates(redis, "netzbill").load([StateKey(LOCATION, 2007, period, int(revision))]).values()
        assert state.peak_kw == 3600


def test_the_manuals_schema_and_example_are_those_of_the_code():
    schema = netzbill("schema", "readings_received").stdout
    assert json.loads((DOCS / "schemas" / "readings_received.json").read_text()) == json.loads(schema)
    example = (DOCS / "streaming.md").read_text().split("```json")[1].split("```")[0]
    assert events.decode(example).values_wh.tolist() == [23185, 18653, 19020]
