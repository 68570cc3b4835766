"""`netzbill serve`."""

from enum import StrEnum
from typing import Annotated

import typer

FIRST_METRICS_PORT = 9401


class Name(StrEnum):
    INTAKE = "intake"
    CHARGES = "charges"
    METERING = "metering"
    LEVIES = "levies"
    REACTIVE = "reactive"
    AGGREGATOR = "aggregator"
    DOCUMENTS = "documents"
    MARKET = "market"


def serve(name: Annotated[Name, typer.Argument(metavar="NAME", help=", ".join(Name))]) -> None:
    """Run one service of the streaming system. Its settings come from the environment."""
    from netzbill.runtime.settings import from_environment

    settings = from_environment()
    from netzbill_cli import serving

    serving.serve(name.value, settings, FIRST_METRICS_PORT + list(Name).index(name))
