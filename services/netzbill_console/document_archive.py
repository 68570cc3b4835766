"""A range of documents in one ZIP file."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from netzbill.documents import SERIAL_DIGITS
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_console import archives, languages
from netzbill_console.backend import Backend, Ledger
from netzbill_console.downloads import as_attachment, check_format
from netzbill_console.errors import Declined
from netzbill_console.languages import Language
from netzbill_reports import export_remarks, invoices, number_ranges, rendering
from netzbill_reports.invoices import Filter

router = APIRouter(include_in_schema=False)
_AT_ONCE = 20
_REMARKS_FILE = Phrase("README.txt")


@dataclass
class _Packer:
    """Reads a few documents at a time, and so holds no connection while a slow browser takes them."""

    wanted: Filter
    file_format: str
    remarks: list[str] = field(default_factory=list)
    lacks_gas_id: bool = False
    is_done: bool = False

    def _next_files(self, connection: Connection) -> list[rendering.Rendered]:
        documents, files = invoices.first(connection, self.wanted, _AT_ONCE), []
        self.is_done = len(documents) < _AT_ONCE
        for document in documents:
            self.wanted = replace(self.wanted, after_serial=int(document.number[-SERIAL_DIGITS:]))
            if not rendering.applies(document, self.file_format):
                self._leave_out(document.number, export_remarks.ONLY_FOR[self.file_format])
                continue
            try:
                files.append(rendering.render(connection, document, self.file_format))
                self.lacks_gas_id |= export_remarks.lacks_gas_id(document, self.file_format)
            except Refusal as refusal:
                self._leave_out(document.number, refusal.problem.cause, refusal.problem.remedy)
        return files

    def _leave_out(self, number: str, cause: str, remedy: str = "") -> None:
        self.remarks.append(
            Phrase("{number} is left out: {cause}. {remedy}", number=number, cause=cause, remedy=remedy)
        )

    def files(self, ledger: Backend, language: Language) -> Iterator[tuple[str, list[bytes]]]:
        while not self.is_done:
            yield from ((file.name, [file.content]) for file in ledger.read(self._next_files))
        if remarks := self.remarks + [export_remarks.NO_GAS_ID] * self.lacks_gas_id:
            text = "".join(f"{language.html(remark).striptags()}\r\n" for remark in remarks)
            yield language.html(_REMARKS_FILE).striptags(), [codecs.BOM_UTF8, text.encode()]


def _packer(connection: Connection, numbers: str, file_format: str) -> _Packer:
    try:
        wanted = invoices.as_of_now(connection, number_ranges.parse(numbers))
    except Refusal as refusal:
        raise Declined(400, refusal) from None
    number_ranges.check_prefixes(connection, numbers)
    if not invoices.first(connection, wanted, 1):
        raise Refusal(
            Phrase("There is no document in the range {numbers}", numbers=numbers), Phrase("Correct the range.")
        )
    return _Packer(wanted, file_format, [*export_remarks.of_deleted(connection, wanted)])


@router.get("/documents.zip")
def document_archive(
    request: Request,
    ledger: Ledger,
    numbers: Annotated[str, Query(pattern=r"[^. ]", max_length=100)],
    format: str = "pdf",
) -> Response:
    check_format(format)
    packer = ledger.read(_packer, numbers, format)
    code = languages.wanted(request.cookies.get(languages.COOKIE), request.headers.get("accept-language", ""))
    headers = as_attachment(f"{format}-{packer.wanted.after_serial + 1}-{packer.wanted.last_serial}.zip")
    content = archives.zipped(packer.files(ledger, languages.language(code)))
    return StreamingResponse(content, media_type=archives.MEDIA_TYPE, headers=headers)
