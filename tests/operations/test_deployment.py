import json
import os
import re
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
import yaml

from netzbill.runtime.settings import Settings
from netzbill_cli.commands.serve import Name
from tests.support.workspaces import netzbill
from tools import maven, servers
from tools.processes import LOOPBACK, wait_until
from tools.stack import COMMANDS, SERVERS, WORKERS, Stack

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
PROMETHEUS = ROOT / "deploy" / "prometheus"


def parsed(**variables):
    passwords = dict.fromkeys(("POSTGRES_PASSWORD", "CONSOLE_PASSWORD", "GRAFANA_PASSWORD"), "secret")
    output = subprocess.run(
        ["docker-compose", "config"], cwd=ROOT, env=os.environ | passwords | variables, capture_output=True, check=True
    )
    return yaml.safe_load(output.stdout)["services"]


@pytest.fixture(scope="module")
def compose():
    return parsed()


def test_compose_runs_the_commands_and_settings_of_make_up(compose, tmp_path):
    local = Stack(tmp_path).env
    assert set(compose) == {*SERVERS, *COMMANDS, "prometheus", "grafana"}
    assert set(WORKERS) == set(Name)
    for name, command in COMMANDS.items():
        environment = compose[name]["environment"]
        assert compose[name]["command"][: len(command)] == command
        assert local.keys() <= environment.keys()
        assert environment["NETZBILL_SESSION_TIMEOUT_S"] == local["NETZBILL_SESSION_TIMEOUT_S"]
        Settings(**{k.removeprefix("NETZBILL_").lower(): v for k, v in environment.items() if "_CONSOLE_" not in k})


def test_compose_runs_the_servers_as_make_up_does(compose):
    assert compose["kafka"]["image"].endswith(f":{maven.KAFKA_VERSION}")
    for key, value in servers.KAFKA_SETTINGS.items():
        assert compose["kafka"]["environment"][f"KAFKA_{key.upper().replace('.', '_')}"] == value
    assert compose["postgres"]["command"][1:] == [f"--{setting}" for setting in servers.POSTGRES_SETTINGS]


def test_every_container_is_watched_restarted_and_reachable_on_loopback_only(compose):
    for service in compose.values():
        assert service["healthcheck"]["test"]
        assert service["restart"] == "unless-stopped"
        for port in service.get("ports", []):
            assert (port.get("host_ip") if isinstance(port, dict) else port.split(":")[0]) == "127.0.0.1"
    assert all(compose[name]["volumes"] for name in (*SERVERS, "documents", "prometheus", "grafana"))
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


def test_compose_passes_the_prefix(compose):
    for services, prefix in ((compose, "netzbill"), (parsed(NETZBILL_PREFIX="second"), "second")):
        assert {services[name]["environment"]["NETZBILL_PREFIX"] for name in COMMANDS} == {prefix}


def test_every_container_rotates_its_log(compose):
    for service in compose.values():
        assert service["logging"]["options"].keys() == {"max-size", "max-file"}


def test_the_workers_of_compose_can_bill_and_are_no_superuser(compose, workspace, tmp_path):
    """Runs the container's first-start script on a PostgreSQL of the test's own."""
    (url,) = {urlsplit(compose[name]["environment"]["NETZBILL_DATABASE_URL"]) for name in COMMANDS}
    variables = compose["postgres"]["environment"]
    assert f"{ROOT}/deploy/postgres:/docker-entrypoint-initdb.d:ro" in compose["postgres"]["volumes"]
    stack = Stack(tmp_path / "state")
    port, superuser, password = stack.port("postgres"), variables["POSTGRES_USER"], variables["POSTGRES_PASSWORD"]
    as_superuser = f"postgresql://{superuser}:{password}@{LOOPBACK}:{port}/postgres"
    as_worker = f"postgresql://{url.username}:{url.password}@{LOOPBACK}:{port}{url.path}"
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-01-31", 10)
    try:
        stack.process("postgres").launch(port, password, superuser=superuser)
        wait_until(lambda: stack.is_ready("postgres"), "PostgreSQL")
        script = ["-v", "ON_ERROR_STOP=1", "-f", ROOT / "deploy" / "postgres" / "init.sql", as_superuser]
        subprocess.run([servers.postgres_program("psql"), *script], env=os.environ | variables, check=True)

        assert netzbill("bill", workspace.folder, env={"NETZBILL_DATABASE_URL": as_worker}).status == 0
        with psycopg.connect(as_worker) as connection:
            assert connection.execute("SHOW is_superuser").fetchone() == ("off",)
        with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
            psycopg.connect(as_superuser)
    finally:
        stack.down()


def test_prometheus_is_pointed_at_every_worker_of_compose(compose):
    expected = [
        {"targets": [f"{name}:{compose[name]['environment']['NETZBILL_METRICS_PORT']}"], "labels": {"service": name}}
        for name in WORKERS
    ]
    assert json.loads((PROMETHEUS / "targets.json").read_text()) == expected


@pytest.mark.parametrize("arguments", [("check", "config", "prometheus.yml"), ("test", "rules", "alerts.test.yml")])
def test_promtool_accepts_the_configuration_and_the_alerts_fire_as_meant(arguments):
    result = subprocess.run(["promtool", *arguments], cwd=PROMETHEUS, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


def test_every_alert_has_a_unit_test_and_a_section_in_the_runbook():
    alerts = set(re.findall(r"alert: (\w+)", (PROMETHEUS / "alerts.yml").read_text()))
    assert alerts == set(re.findall(r"alertname: (\w+)", (PROMETHEUS / "alerts.test.yml").read_text()))
    assert alerts == set(re.findall(r"^## (\w+)", (ROOT / "docs" / "runbook.md").read_text(), re.MULTILINE))
