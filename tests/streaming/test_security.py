"""TLS and logins on all three servers, with certificates and passwords that the test makes."""

import subprocess

import pytest

from tests.support.systems import metric, publish
from tests.support.workspaces import netzbill
from tools.observing import INTAKE, scalar, wait_until_quiet
from tools.processes import LOOPBACK, wait_until
from tools.servers import Kafka, Postgres
from tools.stack import Stack, fetch

KAFKA_PASSWORD, REDIS_PASSWORD = "kafka-s3cret", "redis-s3cret"
ALL_CLIENTS_USE_TLS = """SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
WHERE usename = 'netzbill' AND client_port > 0"""
NAMES = ("intake", "charges")


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2", "-subj", "/CN=netzbill-test"]
    names = ["-addext", f"subjectAltName=IP:{LOOPBACK}", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request, *names], check=True, capture_output=True)
    (folder / "both.pem").write_text(key.read_text() + certificate.read_text())
    servers = Stack(folder)
    kafka, redis, postgres = (servers.port(name) for name in ("kafka", "redis", "postgres"))
    database_url = servers.env["NETZBILL_DATABASE_URL"]
    login = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_netzbill="{KAFKA_PASSWORD}";'
    try:
        broker = {
            "listeners": f"SASL_SSL://{LOOPBACK}:{kafka},PLAINTEXT://{LOOPBACK}:{servers.port('inside')},"
            f"CONTROLLER://{LOOPBACK}:{servers.port('controller')}",
            "listener.security.protocol.map": "SASL_SSL:SASL_SSL,PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": folder / "both.pem",
        }
        servers.process("kafka").launch(kafka, servers.port("controller"), broker)
        tls = ["--port", 0, "--tls-port", redis, "--tls-cert-file", certificate, "--tls-key-file", key]
        servers.process("redis").launch(redis, [*tls, "--tls-auth-clients", "no", "--requirepass", REDIS_PASSWORD])
        servers.process("postgres").launch(
            postgres, servers.password, ["ssl=on", f"ssl_cert_file={certificate}", f"ssl_key_file={key}"]
        )
        wait_until(lambda: Kafka.answers(servers.port("inside")) and Postgres.answers(postgres), "the servers")
        yield servers.env | {
            "NETZBILL_KAFKA_TLS": "true",
            "NETZBILL_KAFKA_CA_FILE": str(certificate),
            "NETZBILL_KAFKA_USER": "netzbill",
            "NETZBILL_KAFKA_PASSWORD": KAFKA_PASSWORD,
            "NETZBILL_REDIS_URL": f"rediss://:{REDIS_PASSWORD}@{LOOPBACK}:{redis}/0?ssl_ca_certs={certificate}",
            "NETZBILL_DATABASE_URL": f"{database_url}?sslmode=verify-full&sslrootcert={certificate}",
            "NETZBILL_LOG_LEVEL": "DEBUG",
        }
    finally:
        for name in ("kafka", "redis"):
            servers.process(name).kill()
        servers.down()


def test_the_workers_log_in_over_tls_stop_cleanly_and_log_no_secret(secured, workspace, tmp_path):
    stack = Stack(tmp_path / "workers", secured)
    wrong = Stack(
        tmp_path / "wrong",
        secured | {"NETZBILL_DATABASE_URL": secured["NETZBILL_DATABASE_URL"].replace("netzbill:", "netzbill:guess")},
    )
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-02-28", 10)
    try:
        wrong.start("levies")
        stack.up(NAMES)
        publish(stack, workspace.folder)
        wait_until_quiet(stack, INTAKE | {"charges": ["usage"]})
        assert metric(stack, "charges", 'netzbill_events_emitted_total{type="lines_priced"}') == 2
        assert scalar(stack, ALL_CLIENTS_USE_TLS)
        wait_until(lambda: "password authentication failed" in wrong.process("levies").log.read_text(), "the refusal")
        assert (fetch(wrong.port("levies"), "/healthz"), wrong.is_ready("levies")) == ("ok\n", False)
    finally:
        stack.down()
        wrong.down()

    logs = [stack.process(name).log.read_text() for name in NAMES]
    assert all('"message": "Stopped"' in log and "without a last commit" not in log for log in logs)
    database_password = secured["NETZBILL_DATABASE_URL"].split(":")[2].partition("@")[0]
    everything = "".join(logs) + wrong.process("levies").log.read_text()
    assert [secret for secret in (KAFKA_PASSWORD, REDIS_PASSWORD, database_password) if secret in everything] == []


def test_a_wrong_kafka_password_is_refused_and_not_repeated(secured, workspace):
    workspace.contracts({})
    result = netzbill("publish", workspace.folder, env=secured | {"NETZBILL_KAFKA_PASSWORD": "wrong-guess"})
    assert (result.status, "Kafka cannot be used" in result.stderr, "wrong-guess" in result.stderr) == (2, True, False)
