"""Actions under way. They run one after the other beside the pages, which show how far each has come."""

import logging
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from sqlalchemy.exc import DBAPIError

from netzbill.phrases import Phrase
from netzbill.problems import Problem, Refusal, Unusable
from netzbill.runtime import faults
from netzbill_operations.office.actions import Action
from netzbill_operations.office.examining import Examined
from netzbill_operations.office.office import Changed, Office, Outcome

State = Literal["rehearsing", "rehearsed", "acting", "done", "refused"]
"""rehearsing → rehearsed → acting → done. Either step may end in refused; acting returns to rehearsed on a change."""
_REMEMBERED = 50
_ANSWER_AT_ONCE_S = 0.2
"""A job that is this quick needs no page of progress."""


@dataclass
class Job:
    action: Action
    back: str
    """The page on which it was asked for."""
    id: str = field(default_factory=lambda: secrets.token_urlsafe(12))
    state: State = "rehearsing"
    step: str = ""
    done: int = 0
    total: int = 0
    files: list[Examined] = field(default_factory=list)
    outcome: Outcome | None = None
    refusals: list[Problem] = field(default_factory=list)
    was_confirmed: bool = False
    form_again: str = ""
    """The address of its form with all that was typed, if it has one."""

    @property
    def is_busy(self) -> bool:
        return self.state in ("rehearsing", "acting")

    def progress(self, step: str, done: int, total: int) -> None:
        self.step, self.done, self.total = step, done, total


def _problems_of(error: Exception) -> list[Problem]:
    match error:
        case Refusal():
            return [error.problem]
        case Unusable():
            return error.problems
    logging.getLogger(__name__).error("An action failed", exc_info=error)
    if isinstance(error, OSError | DBAPIError) or faults.is_passing(error):
        cause = Phrase("A server or a disk could not be used")
        return [Problem(cause, Phrase("Try again; the console's log has the cause."))]
    return [Problem(Phrase("This is a fault of netzbill"), Phrase("Please report it, with the console's log."))]


def _rehearse(office: Office, job: Job) -> State:
    job.files = office.examine(job.action, job.progress)
    job.outcome = office.rehearse(job.action, job.progress)
    return "rehearsed"


def _act(office: Office, job: Job, by: str, reason: str) -> State:
    try:
        job.outcome = office.carry_out(job.action, by, reason, job.outcome, job.progress)
    except Changed:
        return _rehearse(office, job)
    job.files = []
    return "done"


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._list_lock, self._turn = threading.Lock(), threading.Lock()

    def get(self, job_id: str) -> Job:
        if (job := self._jobs.get(job_id)) is None:
            remedy = Phrase("If it was carried out, it stands in the list of actions.")
            raise Refusal(Phrase("The console no longer knows this action"), remedy)
        return job

    def under_way(self) -> list[Job]:
        with self._list_lock:
            return [job for job in self._jobs.values() if job.state == "acting"]

    def _add(self, job: Job) -> Job:
        with self._list_lock:
            self._jobs[job.id] = job
            for old in [one for one in self._jobs.values() if not one.is_busy][:-_REMEMBERED]:
                del self._jobs[old.id]
        return job

    def _start(self, job: Job, work: Callable[[], State]) -> None:
        def in_turn() -> None:
            with self._turn:
                try:
                    job.state = work()
                except Exception as error:
                    job.refusals, job.outcome, job.state = _problems_of(error), None, "refused"

        job.progress(Phrase("Waiting for its turn"), 0, 0)
        # A run that is cut off loses nothing, so the console need not wait for it in order to stop.
        (thread := threading.Thread(target=in_turn, daemon=True)).start()
        thread.join(_ANSWER_AT_ONCE_S)

    def rehearse(self, office: Office, action: Action, back: str) -> Job:
        job = self._add(Job(action, back))
        self._start(job, lambda: _rehearse(office, job))
        return job

    def run(self, office: Office, action: Action, back: str, by: str) -> Job:
        """Without a rehearsal."""
        job = self._add(Job(action, back, state="acting", was_confirmed=True))
        self._start(job, lambda: _act(office, job, by, ""))
        return job

    def confirm(self, office: Office, job: Job, token: str, by: str, reason: str) -> None:
        """A second click, or one on a page that shows an earlier effect, does nothing."""
        with self._list_lock:
            if job.state != "rehearsed" or job.outcome is None or job.outcome.token != token:
                return
            job.state, job.was_confirmed = "acting", True
        self._start(job, lambda: _act(office, job, by, reason))
