"""Serves the console until SIGTERM or Ctrl-C."""

import gc
import signal
import socket
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI

from netzbill.problems import Problem, Unusable
from netzbill.runtime import logs

_FINISH_REQUESTS_S = 10


def _listen(address: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET)
    except OSError as error:
        cause = f"The console cannot listen on {address}, port {port}: {error.strerror}"
        raise Unusable([Problem(cause, "Choose another --port or --host.")]) from None
    # Otherwise each answer's body waits 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(app: FastAPI, address: str, port: int, announce: Callable[[str], None]) -> None:
    """`announce` is given the console's URL as soon as it takes connections."""
    with _listen(address, port) as listener:
        logs.configure("console", "WARNING")
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,  # Else X-Forwarded-For would replace the address by which the proxy is known.
            timeout_graceful_shutdown=_FINISH_REQUESTS_S,
        )
        server = uvicorn.Server(config)
        # Uvicorn raises the signal again once it has stopped, which would turn a clean stop into a failure.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        gc.freeze()  # Sweeping all that has been imported would stall a page now and then.
        announce(f"http://{f'[{address}]' if ':' in address else address}:{listener.getsockname()[1]}/")
        server.run([listener])
