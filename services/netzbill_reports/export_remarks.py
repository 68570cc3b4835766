"""What an export tells its reader besides the files."""

from sqlalchemy import Connection

from netzbill.documents import Document
from netzbill.phrases import Phrase
from netzbill_reports import invoices

ONLY_FOR = {
    "delivery-note": Phrase("only network invoices for electricity have a delivery note"),
    "balanced-volume": Phrase("only invoices for Mehr-/Mindermengen have a balanced volume"),
}
NO_GAS_ID = Phrase("Warning: gas went out under market_id. Enter gas_market_id under [operator] for later invoices.")


def lacks_gas_id(document: Document, format: str) -> bool:
    return format in ("invoic", "balanced-volume") and document.commodity == "gas" and document.operator.lacks_gas_id


def of_deleted(connection: Connection, wanted: invoices.Filter) -> list[Phrase]:
    if (kept_from := invoices.deleted_before(connection, wanted)) is None:
        return []
    year = kept_from.year
    return [
        Phrase("Warning: documents of the years before {year} have been deleted, so this may be incomplete.", year=year)
    ]
