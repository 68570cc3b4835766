"""From a button to its effect: every action is rehearsed, shown and confirmed on one page."""

from copy import copy

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import HTTPException
from fastapi.responses import RedirectResponse

from netzbill import legal_time
from netzbill.problems import Problem, Refusal
from netzbill.signatures import Signature
from netzbill_console import forms
from netzbill_console.backend import Backend, Ledger
from netzbill_console.errors import Declined
from netzbill_console.forms import Form
from netzbill_console.jobs import Job
from netzbill_console.templating import link, render
from netzbill_operations.office import file_kinds, typed
from netzbill_operations.office.actions import SOURCE, Run
from netzbill_reports import entries, refusals

router = APIRouter(include_in_schema=False)


def to_job(job: Job) -> Response:
    return RedirectResponse(link("jobs", job.id), 303)


def _entry_page(
    request: Request, ledger: Backend, location: str, kind: str, given: dict[str, str], problem: Problem | None = None
) -> Response:
    offers = ledger.read(entries.offers, location)
    return render(request, "entry", 400 if problem else 200, offers=offers, kind=kind, given=given, problem=problem)


@router.get("/locations/{location}/enter/{kind}")
def entry_form(request: Request, ledger: Ledger, location: str, kind: typed.Entry) -> Response:
    """The address may fill fields in."""
    return _entry_page(request, ledger, location, kind, dict(request.query_params))


@router.post("/runs")
def start_run(request: Request, ledger: Ledger) -> Response:
    by = request.state.visitor.name or SOURCE
    return to_job(ledger.jobs.run(ledger.office, Run(), forms.page_before(request), by))


@router.post("/rehearsals/{kind}")
def rehearse(request: Request, ledger: Ledger, kind: str, form: Form) -> Response:
    if kind not in typed.ACTIONS:
        raise HTTPException(404)
    try:
        action = typed.ACTIONS[kind](form)
    except Refusal as refusal:
        if kind in typed.ENTRIES and form.get("location"):
            return _entry_page(request, ledger, form["location"], kind, form, refusal.problem)
        raise Declined(400, refusal) from None
    is_entry = kind in typed.ENTRIES and form.get("location")
    back = link("locations", form["location"]) if is_entry else forms.page_before(request)
    job = ledger.jobs.rehearse(ledger.office, action, back)
    job.form_again = link("locations", form["location"], "enter", kind, **form) if is_entry else ""
    return to_job(job)


def _job_page(request: Request, ledger: Backend, job: Job, form: dict[str, str], problem: Problem | None) -> Response:
    shown = copy(job)  # The job goes on while the page is made.
    is_waiting = shown.state == "refused" and ledger.office.has_waiting_input(
        ledger.read(refusals.standing).last_read_at
    )
    kinds = file_kinds.IN_A_WORKSPACE if ledger.office.has_workspace else file_kinds.EVERYWHERE
    context = {"job": shown, "given": form, "problem": problem, "has_waiting_input": is_waiting, "kinds": kinds}
    return render(request, "job", 400 if problem else 200, **context)


@router.get("/jobs/{job_id}")
def one_job(request: Request, ledger: Ledger, job_id: str) -> Response:
    return _job_page(request, ledger, ledger.jobs.get(job_id), {}, None)


@router.post("/jobs/{job_id}")
def confirm(request: Request, ledger: Ledger, job_id: str, form: Form) -> Response:
    job = ledger.jobs.get(job_id)
    by, reason = forms.signer(request, form.get("by", "")), form.get("reason", "").strip()
    try:
        Signature(by, reason if reason or job.action.reason_label else "none needed", legal_time.now())
    except Refusal as refusal:
        return _job_page(request, ledger, job, form, refusal.problem)
    ledger.jobs.confirm(ledger.office, job, form.get("token", ""), by, reason)
    return to_job(job)
