"""`netzbill publish`."""

import signal
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli import output
from netzbill_cli.commands.arguments import Folder
from netzbill_cli.output import counted, say, show

if TYPE_CHECKING:
    from netzbill.runtime.settings import Settings

_LOOK_EVERY_S = 0.5


def _once(folder: Path, settings: "Settings") -> bool:
    from netzbill import legal_time
    from netzbill.runtime.broker import Publisher
    from netzbill_operations.publishing import Publication
    from netzbill_workspace.folder import load

    workspace = load(folder)
    paths = workspace.meter_files()
    with Publisher(settings) as publisher, output.progress() as progress:
        publication = Publication(publisher, output.report, legal_time.now())
        publication.configuration(workspace)
        for index, path in enumerate(paths):
            progress("Publishing meter files", index, len(paths))
            publication.meter_file(workspace, path)
        publication.judgement(publication.problems)
    locations = counted(publication.sent["contracts_published"], "location")
    files, events = counted(len(paths), "meter file"), counted(publication.sent.total(), "event")
    show(f"Published {locations} and {files} as {events}.")
    return publication.refused


def _watch(folder: Path, settings: "Settings", rest_s: float) -> None:
    from netzbill.runtime import faults
    from netzbill_operations.watching import Watcher

    watcher = Watcher(folder, settings, rest_s, say, output.report)
    signal.signal(signal.SIGTERM, lambda _number, _frame: sys.exit(0))
    say(f"Watching {folder}. Stop with Ctrl+C.")
    try:
        while True:
            try:
                watcher.look()
            except Exception as error:
                if not faults.is_passing(error):
                    raise
                say(f"Will try again: {faults.summary(error)}")
            time.sleep(_LOOK_EVERY_S)
    except KeyboardInterrupt:
        return


def publish(
    folder: Folder,
    watch: Annotated[bool, typer.Option("--watch", help="Keep running, and send each file that is dropped.")] = False,
    rest: Annotated[float, typer.Option(min=0.1, metavar="SECONDS", help="How long a watched file must rest.")] = 2,
) -> None:
    """Send a workspace's input to Kafka.

    Sends sheets, contracts, orders and readings. Sending them again changes nothing.
    """
    from netzbill.runtime.settings import from_environment

    settings = from_environment()
    if watch:
        _watch(folder, settings, rest)
    elif _once(folder, settings):
        raise typer.Exit(1)
