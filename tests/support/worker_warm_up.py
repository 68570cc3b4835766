"""What every worker does before it looks at its settings. The fork server imports this, and so does it once."""

import gc
import inspect
from importlib import import_module

from netzbill_cli import main

# Not netzbill.runtime.worker: it draws the id by which a process finds itself in its group.
for name in (
    "faust.app",
    "netzbill.runtime.consumer",
    "netzbill_cli.serving",
    "netzbill_intake.handler",
    "netzbill_operations.market.clearing",
    "netzbill_reports.rendering",
    "psycopg",
):
    import_module(name)
main._commands()
inspect.getmodule(inspect.currentframe())  # Faust calls it, and the first call resolves every module's path.
gc.freeze()
