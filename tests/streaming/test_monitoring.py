import json
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest
import yaml

from tests.interface import surface
from tests.support.systems import metric, publish
from tests.support.workspaces import Workspace
from tools.observing import wait_until_quiet
from tools.processes import LOOPBACK, Process, free_port, wait_until
from tools.samples.workspaces import malo
from tools.stack import WORKERS, fetch

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"
RULES = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((DEPLOY / "grafana" / "dashboards" / "netzbill.json").read_text())["panels"]


@pytest.fixture(scope="module")
def query(system, tmp_path_factory):
    """A real Prometheus with the shipped configuration, once it has scraped some billing a few times."""
    workspace = Workspace(tmp_path_factory.mktemp("workspace"))
    workspace.contracts({"location": malo(9101)}, {"location": malo(9102)})
    workspace.profile("2025-01-01", "2025-01-31", 10, location=malo(9101))
    workspace.profile("2025-01-01", "2025-01-31", 10, location=malo(9102), at={"2025-01-09T09:00": None})
    publish(system, workspace.folder)
    wait_until_quiet(system)

    folder, port = tmp_path_factory.mktemp("prometheus"), free_port()
    shutil.copytree(DEPLOY / "prometheus", folder, dirs_exist_ok=True)
    shutil.copy(system.state / "targets.json", folder)
    (folder / "prometheus.yml").write_text((folder / "prometheus.yml").read_text().replace("15s", "1s"))
    prometheus = Process("prometheus", folder)
    prometheus.start(
        [
            "prometheus",
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            f"--web.listen-address={LOOPBACK}:{port}",
        ]
    )

    def ask(expression):
        answer = fetch(port, f"/api/v1/query?query={quote(expression)}")
        return json.loads(answer)["data"]["result"] if answer else None

    try:
        scraped = f"count(count_over_time(netzbill_retries_total[1m]) >= 3) == {len(WORKERS)}"
        wait_until(lambda: ask(scraped) and ask('netzbill_periods{cause="gap"} > 0'), "Prometheus to scrape")
        yield ask
    finally:
        prometheus.kill()


def test_every_query_of_the_dashboard_has_an_answer(query):
    expressions = [target["expr"] for panel in PANELS for target in panel["targets"]]
    assert [expression for expression in expressions if not query(expression)] == []


def test_every_alert_can_be_evaluated_and_reads_series_that_exist(query):
    for rule in RULES:
        assert query(rule["expr"]) is not None
        selectors = re.findall(r"\b(?:netzbill_\w+|up)(?:\{[^}]*\})?", rule["expr"])
        assert selectors
        assert [selector for selector in selectors if not query(selector)] == []


def test_a_hold_meets_its_alerts_condition_and_a_healthy_system_meets_no_critical_one(query):
    held = next(rule for rule in RULES if rule["alert"] == "NetzbillPeriodsHeld")
    assert {"cause": "gap"} in [series["metric"] for series in query(held["expr"])]
    for name in ("NetzbillServiceDown", "NetzbillServerAway"):
        assert query(next(rule["expr"] for rule in RULES if rule["alert"] == name)) == []


@pytest.mark.parametrize("name", WORKERS)
def test_a_worker_serves_lint_free_metrics_and_logs_json(system, query, name):
    text = fetch(system.port(name), "/metrics")
    assert subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=False).returncode == 0
    assert not re.search(r'="\d{11}"', text), "no label names a location"
    assert (fetch(system.port(name), "/healthz"), fetch(system.port(name), "/readyz")) == ("ok\n", "ok\n")
    assert {json.loads(line)["service"] for line in system.process(name).log.read_text().splitlines()} == {name}


def test_the_time_to_an_invoice_is_measured(system, query):
    assert metric(system, "aggregator", "netzbill_time_to_invoice_seconds_count") >= 1


def test_the_released_metrics_keep_their_names_and_labels(system, query):
    served = "".join(fetch(system.port(name), "/metrics") for name in WORKERS)
    assert surface.missing(surface.metrics(served), "metric") == []
