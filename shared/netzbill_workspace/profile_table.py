"""profiles.csv: the operator's own daily weights. A profile's rows are taken together or not at all."""

import re
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field

from netzbill.daily_weights import SHIPPED
from netzbill.model import Model, Number, Text
from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill_workspace import cells, tables

FILE = "profiles.csv"
_KEPT = Phrase("Correct the row; until then the profile keeps the weights it had.")


class _Entry(Model):
    profile: Text
    day: str
    weight: Annotated[Number, Field(ge=0, lt=10**12)]


def _day(text: str) -> str:
    return cells.day(text).isoformat() if re.search(r"\d{4}|\.\d\d?\.\d\d", text) else cells.day_of_any_year(text)


def read(workspace: Path, problems: list[Problem]) -> dict[str, dict[str, Decimal]]:
    path, columns = workspace / FILE, tuple(_Entry.model_fields)
    profiles: dict[str, dict[str, Decimal]] = {}
    refused: set[str] = set()
    for row in tables.read(path, columns, columns, problems) if tables.exists(path) else ():
        weight = partial(cells.number, decimal_mark=row.decimal_mark)
        entry = row.build(_Entry.model_validate, {"profile": cells.profile, "day": _day, "weight": weight})
        if isinstance(entry, list):
            causes = [problem.cause for problem in entry]
        elif entry.profile in SHIPPED:
            causes = [Phrase("{profile} is the name of a profile that netzbill ships", profile=entry.profile)]
        elif profiles.setdefault(entry.profile, {}).setdefault(entry.day, entry.weight) != entry.weight:
            causes = [
                Phrase("the profile {profile} has two weights for {day}", profile=entry.profile, day=row.cells["day"])
            ]
        else:
            continue
        name = cells.profile(row.cells.get("profile", ""))
        if name not in refused:  # A column of one fault would fill the screen.
            problems += [row.problem(cause, _KEPT) for cause in causes]
        refused.add(name)
    return {name: weights for name, weights in profiles.items() if name not in refused}
