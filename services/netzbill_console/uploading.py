"""Files from the browser: uploading them, answering their questions, and fetching a workspace's tables to edit."""

from collections.abc import AsyncIterator
from typing import IO, Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import FileResponse, RedirectResponse
from starlette.datastructures import UploadFile

from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_console.acting import to_job
from netzbill_console.backend import Backend, Ledger
from netzbill_console.errors import Declined
from netzbill_console.forms import Form
from netzbill_console.templating import render
from netzbill_meter_files import limits
from netzbill_operations.office import file_actions, typed
from netzbill_operations.office.file_actions import TakeIn
from netzbill_operations.office.uploads import Upload, safe_name
from netzbill_reports import refusals

router = APIRouter(include_in_schema=False)
PAGE = "/input"
MAX_BYTES = limits.FILE_BYTES
_MAX_FILES = 1000


def takes_files(path: str) -> bool:
    return path.startswith(PAGE) and path.endswith("/files")


async def _files(request: Request) -> AsyncIterator[dict[str, IO[bytes]]]:
    """By safe name. Large ones lie in temporary files until the request ends."""
    async with request.form(max_files=_MAX_FILES, max_fields=10) as form:
        sent = [part for part in form.getlist("files") if isinstance(part, UploadFile) and part.filename]
        try:
            files: dict[str, IO[bytes]] = {safe_name(part.filename or ""): part.file for part in sent}
            if not files:
                raise Refusal(Phrase("No file is chosen"), Phrase("Choose one or more."))
            if len(files) < len(sent):
                raise Refusal(Phrase("Two of the files have the same name"), Phrase("Rename one of them."))
        except Refusal as refusal:
            raise Declined(400, refusal) from None
        yield files


Files = Annotated[dict[str, IO[bytes]], Depends(_files)]


def _examine(ledger: Backend, upload: Upload) -> Response:
    if not upload.files:
        upload.discard()
        return RedirectResponse(PAGE, 303)
    return to_job(ledger.jobs.rehearse(ledger.office, TakeIn(upload, upload.files), PAGE))


@router.get(PAGE)
def input_page(request: Request, ledger: Ledger) -> Response:
    office, standing = ledger.office, ledger.read(refusals.standing)
    return render(
        request,
        "input",
        refusals=standing,
        has_workspace=office.has_workspace,
        has_waiting_input=office.has_waiting_input(standing.last_read_at),
        unfinished=ledger.uploads.unfinished(),
        tables=office.master_files(),
    )


@router.get(PAGE + "/file")
def download(ledger: Ledger, name: str) -> Response:
    if (path := ledger.office.file_to_edit(name)) is None:
        raise Refusal(Phrase("The workspace has no such file"), Phrase("Choose one from the list."))
    return FileResponse(path, media_type="application/octet-stream", filename=path.name)


@router.post(PAGE + "/files")
def new_upload(ledger: Ledger, files: Files) -> Response:
    (upload := ledger.uploads.new()).add(files)
    return _examine(ledger, upload)


@router.post(PAGE + "/again")
def open_again(ledger: Ledger, form: Form) -> Response:
    """A refused file of the workspace, as if it had just been uploaded."""
    upload = ledger.uploads.new()
    file_actions.copy_into(upload, ledger.office.folder, form.get("name", ""))
    return _examine(ledger, upload)


@router.post(PAGE + "/{upload_id}/files")
def add_files(ledger: Ledger, upload_id: str, files: Files) -> Response:
    (upload := ledger.uploads.get(upload_id)).add(files)
    return _examine(ledger, upload)


@router.post(PAGE + "/{upload_id}")
def change_upload(ledger: Ledger, upload_id: str, form: Form) -> Response:
    upload, name = ledger.uploads.get(upload_id), form.get("file", "")
    if form.get("do") == "discard":
        upload.discard()
    elif form.get("do") == "remove":
        upload.remove(name)
    elif name in upload.files:
        try:
            upload.choose(name, typed.choices(form, upload.files[name]))
        except Refusal as refusal:
            raise Declined(400, refusal) from None
    return _examine(ledger, upload)
