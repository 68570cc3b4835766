"""The page for the bookkeeping, its files, and the yearly statements."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import IO, Annotated, Literal

from fastapi import APIRouter, Path, Request, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from netzbill.accounts import Accounts
from netzbill.legal_time import FIRST_DAY, LAST_DAY
from netzbill.phrases import Phrase
from netzbill.problems import Refusal, Unusable
from netzbill_console import archives
from netzbill_console.backend import Ledger
from netzbill_console.downloads import as_attachment
from netzbill_console.errors import Declined
from netzbill_console.parameters import AnySpan
from netzbill_console.templating import render
from netzbill_reports import invoices
from netzbill_reports.books import labels, ledger_files, offer, statements
from netzbill_reports.spans import Span

router = APIRouter(prefix="/books", include_in_schema=False)
Name = Literal["concession", "levies", "accrual"]
Year = Annotated[int, Path(ge=FIRST_DAY.year, lt=LAST_DAY.year)]
ROWS_SHOWN = 500
_CHUNK_BYTES = 1 << 20
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _own_accounts(request: Request) -> Accounts | None:
    return ledger_files.accounts_of(request.app.state.backend.office.folder)


@router.get("")
def books(request: Request, ledger: Ledger, span: AnySpan) -> Response:
    offered = ledger.read(offer.of, span, partial(_own_accounts, request))
    return render(request, "books", offer=offered, titles=statements.TITLES)


def _as_one_file(files: Iterator[ledger_files.NamedContent], archive_name: str) -> ledger_files.NamedContent:
    first = list(islice(files, 2))
    if not first:
        raise Refusal(Phrase("These documents book nothing"), Phrase("Choose another month or year."))
    return first[0] if len(first) == 1 else (archive_name, archives.zipped(chain(first, files)))


def _write(connection: Connection, out: IO[bytes], span: Span, file_format: str, accounts: Accounts | None) -> str:
    """Returns the file's name."""
    wanted = offer.issued_in(span)
    if not any(invoices.bodies(connection, wanted)):
        cause = Phrase("No document was issued in {span}", span=span.title)
        raise Refusal(cause, Phrase("Choose another month or year."))
    name, chunks = _as_one_file(ledger_files.of(connection, wanted, file_format, accounts), f"{file_format}-{span}.zip")
    out.writelines(chunks)
    return name


def _read_and_close(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(partial(file.read, _CHUNK_BYTES), b"")


@router.get("/files/{file_format}")
def ledger_file(
    request: Request, ledger: Ledger, file_format: Literal["csv", "datev", "audit"], span: AnySpan
) -> Response:
    """Written to disk first: a journal that broke off on its way would look whole."""
    if span is None:
        raise Declined(400, Refusal(Phrase("No month or year is chosen"), Phrase("Choose another month or year.")))
    with ExitStack() as on_failure:
        file = on_failure.enter_context(TemporaryFile())
        try:
            accounts = _own_accounts(request) if file_format == "datev" else None
            name = ledger.read(_write, file, span, file_format, accounts)
        except Unusable as unusable:
            raise Declined(422, Refusal(unusable.problems[0].cause, unusable.problems[0].remedy)) from None
        on_failure.pop_all()
    headers = as_attachment(name) | {"Content-Length": str(file.tell())}
    headers["Content-Type"] = archives.MEDIA_TYPE if name.endswith(".zip") else "text/csv"
    return StreamingResponse(_read_and_close(file), headers=headers)


@router.get("/files/{name}/{year}/{file_format}")
def statement_file(ledger: Ledger, name: Name, year: Year, file_format: Literal["xlsx", "json"]) -> Response:
    statement, headers = ledger.read(statements.of, name, year), as_attachment(f"{name}-{year}.{file_format}")
    if file_format == "xlsx":
        return Response(statement.as_workbook(), media_type=_XLSX, headers=headers)
    return Response(statement.as_json() + "\n", media_type="application/json", headers=headers)


@router.get("/{name}/{year}")
def one_statement(request: Request, ledger: Ledger, name: Name, year: Year) -> Response:
    statement = ledger.read(statements.of, name, year)
    return render(request, "statement", statement=statement, label=labels.of, rows_shown=ROWS_SHOWN)
