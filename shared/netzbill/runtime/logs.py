"""One JSON object per line on stderr, with no secret in it."""

import json
import logging
from datetime import UTC, datetime

from netzbill.secrets import without_secrets


class _JsonFormatter(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "message": without_secrets(record.getMessage()),
        }
        if record.exc_info:
            entry["exception"] = without_secrets(self.formatException(record.exc_info))
        return json.dumps(entry)


def configure(service: str, level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter(service))
    # The libraries stay at WARNING: below that some of them print the bytes of a login.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("netzbill").setLevel(level)
    logging.getLogger("kafka").setLevel(logging.CRITICAL)  # It only serves the probes, which report for it.
    logging.captureWarnings(True)
