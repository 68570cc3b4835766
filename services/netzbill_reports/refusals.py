"""The rows and files that stand refused. A period that they belong to may be billed, and still be wrong."""

from datetime import datetime

from sqlalchemy import Connection, func, select

from netzbill.events import MAX_KEPT_PROBLEMS, InputJudged, InputProblem
from netzbill.legal_time import from_microseconds
from netzbill.model import Model
from netzbill.phrases import from_column
from netzbill.storage.schema import catalog, dead_letters, input_problems, refused_answers


class Refusals(Model):
    count: int
    refused: tuple[InputProblem, ...]
    """The first of them."""
    warnings: tuple[InputProblem, ...]
    uploaded: frozenset[str]
    """Those of their files that came by the console, and lie in no workspace."""
    dead_letters: int
    last_read_at: datetime | None
    """When a workspace was last taken in."""


def standing(connection: Connection) -> Refusals:
    stored = connection.scalars(select(input_problems.c.body).order_by(input_problems.c.origin))
    judged = [InputJudged.model_validate_json(body) for body in stored]
    answers = connection.execute(select(refused_answers).order_by(refused_answers.c.path)).all()
    problems = [problem for one in judged for problem in one.problems]
    problems += [
        InputProblem(cause=from_column(row.cause), remedy=from_column(row.remedy), file=row.path) for row in answers
    ]
    read_us = connection.scalar(select(catalog.c.published_us))
    return Refusals(
        count=sum(one.refused for one in judged) + len(answers),
        refused=tuple(one for one in problems if not one.warning)[:MAX_KEPT_PROBLEMS],
        warnings=tuple(one for one in problems if one.warning)[:MAX_KEPT_PROBLEMS],
        uploaded=frozenset(problem.file for one in judged if one.origin for problem in one.problems),
        dead_letters=connection.scalars(select(func.count()).where(dead_letters.c.state == "pending")).one(),
        last_read_at=from_microseconds(read_us) if read_us else None,
    )
