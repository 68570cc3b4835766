"""`python moved_clock.py TIME ARGUMENTS…` is `netzbill ARGUMENTS…`, with a clock that starts at that ISO time."""

import sys
from datetime import UTC, datetime

from netzbill import legal_time

shift = datetime.fromisoformat(sys.argv.pop(1)) - datetime.now(UTC)
legal_time.now = lambda: datetime.now(UTC) + shift

# Only now, since modules take the clock as a default argument.
from netzbill_cli.main import run  # noqa: E402

run()
