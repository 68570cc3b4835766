"""A worker's side door: /metrics, /healthz and /readyz, and the thread that keeps them current."""

import errno
import logging
import threading
import time
from collections.abc import Callable, Mapping
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from netzbill.runtime import faults, metrics

_log = logging.getLogger(__name__)
_STALLED_AFTER_S = 60
_AGAIN_WHILE_DOWN_S = 0.5
_REST_PER_WORK = 3


class Lacking(Exception):
    """Raised by a probe whose server answers, but lacks something that the worker needs. The text names it."""


class Health:
    def __init__(self) -> None:
        self.beat_s = time.monotonic()
        self.obstacles: dict[str, Callable[[], bool]] = {"starting": lambda: True}
        """Each is named in the answer of /readyz while it holds."""
        self.complaints: dict[str, str] = {}
        """By server, what its probe last found wrong; empty if nothing."""

    def is_alive(self) -> bool:
        """A worker that waits for a server is alive: restarting it would not help."""
        return "starting" in self.obstacles or time.monotonic() - self.beat_s < _STALLED_AFTER_S

    def why_not_ready(self) -> list[str]:
        holding = [name for name, holds in list(self.obstacles.items()) if holds()]
        return holding + [complaint for complaint in list(self.complaints.values()) if complaint]


def serve(health: Health, host: str, port: int | None, default_port: int) -> None:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, media_type, body = 404, "text/plain", b"/metrics /healthz /readyz\n"
            path = self.path.partition("?")[0]
            if path == "/metrics":
                status, media_type, body = 200, CONTENT_TYPE_PLAIN_0_0_4, generate_latest()
            elif path in ("/healthz", "/readyz"):
                reasons = health.why_not_ready() if path == "/readyz" else ["stalled"] * (not health.is_alive())
                status, body = 503 if reasons else 200, f"{', '.join(reasons) or 'ok'}\n".encode()
            self.send_response(status)
            self.send_header("Content-Type", media_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            pass

    class Server(ThreadingHTTPServer):
        def handle_error(self, request: object, client_address: object) -> None:
            _log.debug("A request to the metrics port broke off", exc_info=True)

    try:
        server = Server((host, default_port if port is None else port), Handler)
    except OSError as error:
        if port is not None or error.errno != errno.EADDRINUSE:
            raise
        server = Server((host, 0), Handler)  # A second worker on this machine.
    _log.info("Metrics and health on http://%s:%d", host, server.server_port)
    threading.Thread(target=server.serve_forever, name="http", daemon=True).start()


def watch(health: Health, probes: Mapping[str, Callable[[], object]], every_s: float) -> None:
    """A probe asks one server something, and may set gauges from the answer. Each has its own thread."""

    def complaint_of(name: str) -> str:
        try:
            probes[name]()
        except Lacking as lacking:
            if not health.complaints[name]:
                _log.warning("Not ready: %s", lacking)
            return str(lacking)
        except Exception as error:
            if not health.complaints[name] or not faults.is_passing(error):
                _log.warning("%s does not answer: %s", name, faults.summary(error))
            return f"{name} does not answer"
        return ""

    def repeat(name: str) -> None:
        while True:
            started_s = time.monotonic()
            health.complaints[name] = complaint = complaint_of(name)
            metrics.DEPENDENCY_UP.labels(name).set(not complaint)
            # Counting a large ledger's periods takes a while, and must not keep its database busy.
            rest_s = max(every_s, _REST_PER_WORK * (time.monotonic() - started_s))
            time.sleep(_AGAIN_WHILE_DOWN_S if complaint else rest_s)

    for name in probes:
        health.complaints[name] = f"{name} does not answer"
        threading.Thread(target=repeat, args=(name,), name=name, daemon=True).start()
