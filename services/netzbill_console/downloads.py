"""A document in one of the export formats."""

from fastapi import APIRouter, Response

from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_console.backend import Ledger
from netzbill_console.errors import Declined
from netzbill_reports import invoices
from netzbill_reports.rendering import FORMATS, render

router = APIRouter()


def check_format(file_format: str) -> None:
    if file_format not in FORMATS:
        cause = Phrase("There is no format {name}", name=file_format[:40])
        raise Refusal(cause, Phrase("Use one of {names}.", names=", ".join(FORMATS)))


def as_attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


@router.get("/invoices/{number}/{file_format}", response_class=Response)
def download(ledger: Ledger, number: str, file_format: str) -> Response:
    """The file that `netzbill export` writes in this format."""
    check_format(file_format)
    document = ledger.read(invoices.get, number)
    try:
        rendered = ledger.read(render, document, file_format)
    except Refusal as refusal:
        raise Declined(422, refusal) from None
    disposition = "inline" if rendered.media_type == "application/pdf" else "attachment"
    headers = {"Content-Disposition": f'{disposition}; filename="{rendered.name}"'}
    return Response(rendered.content, media_type=rendered.media_type, headers=headers)
