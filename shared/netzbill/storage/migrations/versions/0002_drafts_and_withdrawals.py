"""Drafts, approvals, withdrawals, merged blocks and packed texts, and the second edition of the rules."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import sqlalchemy as sa
from alembic import op

from netzbill import search_text, sheet_ends
from netzbill.storage import guards, packing, packs, schema
from netzbill.storage.catalogs import CatalogReader

revision = "0002"
down_revision = "0001"

_NEW_COLUMNS: dict[str, dict[str, type[sa.types.TypeEngine]]] = {  # type: ignore[type-arg]
    "blocks": {"rules": sa.Integer, "includes_losses": sa.Boolean, "merged_from": sa.LargeBinary},
    "registers": {"rules": sa.Integer},
    "locations": {
        "awaits_new_rules": sa.Boolean,
        "unmerged_from_s": sa.BigInteger,
        "claimed_by": sa.Text,
        "horizon": sa.Text,
        "search_text": sa.Text,
        "sheet_ends": sa.Text,
    },
    "periods": {"announced_as": sa.Text, "reckoning": sa.Text, "packed_usage": sa.LargeBinary},
    "documents": {"issued_on": sa.Date, "pack": sa.BigInteger},
    "orders": {"received_us": sa.BigInteger, "is_typed": sa.Boolean},
    "ledger_head": {"policy": sa.Text, "doubted_us": sa.BigInteger, "doubted_serial": sa.BigInteger},
    "settlements": {
        "billed_from": sa.Date,
        "billed_until": sa.Date,
        "billed_ct": sa.BigInteger,
        "waits_for": sa.Text,
        "draft": sa.Text,
        "marks": sa.Text,
        "due_us": sa.BigInteger,
        "corrected_us": sa.BigInteger,
        "taken_over": sa.Text,
        "draft_change_ct": sa.BigInteger,
    },
}
_IN_FORCE = """
    FROM documents AS d
    WHERE d.location = settlements.location AND d.period = settlements.period AND d.type <> 'cancellation'
    AND NOT EXISTS (SELECT 1 FROM documents AS c WHERE c.cancels = d.number)
"""
_ISSUED_ON = re.compile(r'"issued_on":"([0-9-]{10})"')
_ROWS_AT_ONCE = 500


def _serial() -> sa.Column[int]:
    return sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True)


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text(), nullable=False) for name in names]


def _index_where_filled(name: str, table: str, column: str, unique: bool = False) -> None:
    is_filled = sa.text(f"{column} IS NOT NULL")
    op.create_index(name, table, [column], unique=unique, sqlite_where=is_filled, postgresql_where=is_filled)


def _add_tables() -> None:
    op.create_table(
        "withdrawals",
        _serial(),
        *_texts("location"),
        sa.Column("day", sa.Date()),
        *_texts("delivery", "source", "withdrawn_by", "reason"),
        sa.Column("withdrawn_us", sa.BigInteger(), nullable=False),
    )
    op.create_index("withdrawals_by_location", "withdrawals", ["location"])
    op.create_table(
        "approvals",
        _serial(),
        *_texts("location", "period", "draft", "approved_by", "reason"),
        sa.Column("approved_us", sa.BigInteger(), nullable=False),
    )
    op.create_index("approvals_by_location", "approvals", ["location"])
    op.create_table(
        "reused_orders",
        sa.Column("id", sa.Text(), primary_key=True),
        *_texts("location"),
        sa.Column("placed_us", sa.BigInteger(), nullable=False),
        *_texts("body"),
        sa.Column("received_us", sa.BigInteger()),
        sa.Column("is_typed", sa.Boolean()),
    )


def _key(name: str, kind: type[sa.types.TypeEngine] = sa.Text) -> sa.Column[object]:  # type: ignore[type-arg]
    return sa.Column(name, kind(), primary_key=True, autoincrement=False)


def _integers(*names: str) -> list[sa.Column[int]]:
    return [sa.Column(name, sa.BigInteger(), nullable=False) for name in names]


def _add_decisions_on_households() -> None:
    op.create_table(
        "estimates",
        _serial(),
        *_texts("location"),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("missing_on", sa.Date(), nullable=False),
        sa.Column("yearly_kwh", sa.Text()),
        *_texts("estimated_by", "reason"),
        *_integers("estimated_us"),
    )
    op.create_index("estimates_by_location", "estimates", ["location"])
    op.create_table(
        "adjustments",
        _serial(),
        *_texts("location"),
        sa.Column("first_day", sa.Date(), nullable=False),
        *_integers("agreed_ct", "amount_ct"),
        *_texts("invoice", "adjusted_by", "reason"),
        *_integers("adjusted_us"),
    )
    op.create_index("adjustments_by_location", "adjustments", ["location"])


def _add_what_the_console_shows() -> None:
    op.create_table("input_problems", _key("origin"), *_integers("judged_us"), *_texts("body"))
    op.create_table(
        "actions",
        _serial(),
        *_texts("title", "location", "done_by", "reason"),
        *_integers("started_us", "after_serial"),
        sa.Column("last_serial", sa.BigInteger()),
        sa.Column("set_off", sa.Text()),
        sa.Column("failure", sa.Text()),
    )
    has_one, columns = sa.text("draft_change_ct IS NOT NULL"), ["waits_for", "location", "draft_change_ct"]
    op.create_index("settlements_with_draft", "settlements", columns, sqlite_where=has_one, postgresql_where=has_one)


def _add_deletions() -> None:
    op.create_table(
        "deletions",
        _key("id", sa.Integer),
        sa.Column("kept_from", sa.Date(), nullable=False),
        *_texts("deleted_by", "reason"),
        *_integers("started_us"),
        sa.Column("finished_us", sa.BigInteger()),
        *_texts("counts"),
    )
    op.create_table(
        "deleted_documents",
        _key("serial", sa.BigInteger),
        *_texts("hash"),
        sa.Column("deletion", sa.Integer(), nullable=False),
    )


def _add_operational_state() -> None:
    op.create_table(
        "gaps", _key("first_serial", sa.BigInteger), *_integers("last_serial"), *_texts("hash"), *_integers("noted_us")
    )
    op.create_table("taken_back", _key("number"), *_integers("taken_back_us"))
    op.create_table(
        "undelivered", _key("serial", sa.BigInteger), sa.Column("is_announced", sa.Boolean(), nullable=False)
    )
    op.create_index("undelivered_by_announcement", "undelivered", ["is_announced", "serial"])
    op.create_table("pairing", _key("id", sa.Integer), *_texts("body"))
    op.create_table(
        "positions", _key("service"), _key("topic"), _key("partition_index", sa.Integer), *_integers("next_offset")
    )
    op.create_table(
        "dead_letters",
        _key("number", sa.BigInteger),
        *_texts("origin", "state", "service", "cause", "topic"),
        *_integers("failed_us", "epoch"),
        sa.Column("key", sa.LargeBinary()),
        sa.Column("payload", sa.LargeBinary(), nullable=False),
    )
    op.create_index("dead_letters_by_origin", "dead_letters", ["origin"], unique=True)
    op.create_index("dead_letters_by_state", "dead_letters", ["state"])
    op.create_table("fed_locations", _key("location"), *_integers("received_us"))


def _add_correspondence() -> None:
    op.create_table(
        "market_record", _key("number"), _key("step", sa.Integer), sa.Column("packed", sa.LargeBinary(), nullable=False)
    )
    op.create_table(
        "market_messages",
        _key("number"),
        *_integers("serial"),
        *_texts("kind", "location", "supplier", "about"),
        sa.Column("last_day", sa.Date(), nullable=False),
        *_texts("state"),
        sa.Column("reference", sa.Text()),
        sa.Column("due_on", sa.Date()),
        *_integers("queued_us"),
    )
    op.create_index("market_messages_by_serial", "market_messages", ["serial"])
    op.create_index("market_messages_by_location", "market_messages", ["location", "last_day"])
    op.create_index("market_messages_by_state", "market_messages", ["state", "kind"])
    op.create_index("market_messages_by_reference", "market_messages", ["reference"])
    op.create_table("refused_answers", _key("path"), *_texts("cause", "remedy"))
    guards.protect_the_market_record(op.get_bind())


def _add_search() -> None:
    connection = op.get_bind()
    terms = connection.execute(sa.text("SELECT location, terms FROM locations WHERE terms IS NOT NULL"))
    if texts := [
        {"location": location, "text": search_text.of_terms(stored), "ends": sheet_ends.of_terms(stored)}
        for location, stored in terms
    ]:
        fill = "UPDATE locations SET search_text = :text, sheet_ends = :ends WHERE location = :location"
        connection.execute(sa.text(fill), texts)
    op.create_index("locations_by_sheet_ends", "locations", ["sheet_ends"])
    table = op.create_table("meter_numbers", _key("location"), _key("meter"), *_texts("search_text"))
    meters = connection.execute(sa.text("SELECT DISTINCT location, meter FROM registers WHERE meter <> ''"))
    op.bulk_insert(table, [row._asdict() | {"search_text": search_text.of_meter(row.meter)} for row in meters])


def _add_document_sums() -> None:
    figures = ("documents", "due_ct", "last_serial")
    table = op.create_table("document_sums", _key("period_end", sa.Date), _key("supplier"), *_integers(*figures))
    query = sa.text("SELECT serial, period_end, supplier, body FROM documents").columns(period_end=sa.Date)
    sums: dict[tuple[object, str], Counter[str]] = defaultdict(Counter)
    for serial, period_end, supplier, body in op.get_bind().execute(query.execution_options(yield_per=500)):
        own = sums[period_end, supplier]
        own.update(documents=1, due_ct=int(Decimal(json.loads(body)["due"]).scaleb(2)))
        own["last_serial"] = max(own["last_serial"], serial)
    op.bulk_insert(table, [{"period_end": end, "supplier": supplier, **own} for (end, supplier), own in sums.items()])


def _widen_indexes() -> None:
    """So that the overview is counted from them alone."""
    for table, columns in (
        ("periods", ["state", "last_day", "location", "first_day", "period", "revision"]),
        ("settlements", ["state", "location", "period", "revision"]),
    ):
        op.drop_index(f"{table}_by_state", table)
        op.create_index(f"{table}_by_state", table, columns)


def _fill_columns() -> None:
    op.execute("UPDATE locations SET unmerged_from_s = 1")
    op.execute("UPDATE periods SET announced_as = 'usage' WHERE revision IS NOT NULL")
    op.execute(
        sa.text("UPDATE periods SET stop = replace(stop, :dropped, '') WHERE stop IS NOT NULL").bindparams(
            dropped=',"keeps_invoice":true'
        )
    )
    op.execute("UPDATE settlements SET waits_for = 'not_priced' WHERE state = 'held'")
    op.execute(
        f"""UPDATE settlements SET
        billed_from = (SELECT min(d.period_start) {_IN_FORCE}),
        billed_until = (SELECT max(d.period_end) {_IN_FORCE}),
        billed_ct = (SELECT sum(d.net_ct) {_IN_FORCE})
        WHERE numbers IS NOT NULL"""
    )


def _pages(table: str, keys: str, columns: str) -> Iterator[Sequence[sa.Row[*tuple[Any, ...]]]]:
    names, connection = keys.split(", "), op.get_bind()
    query = f"SELECT {keys}, {columns} FROM {table} {{}} ORDER BY {keys} LIMIT {_ROWS_AT_ONCE}"
    following = sa.text(query.format(f"WHERE ({keys}) > (:{', :'.join(names)})"))
    page = connection.execute(sa.text(query.format(""))).all()
    while page:
        yield page
        page = connection.execute(following, {name: getattr(page[-1], name) for name in names}).all()


def _pack_documents() -> None:
    """Their texts are not parsed and written anew, so every hash stays valid."""
    fill = sa.text("UPDATE documents SET issued_on = :issued_on, pack = :pack WHERE serial = :serial")
    for page in _pages("documents", "serial", "period_end, body, inputs"):
        pack_of = packs.add(op.get_bind(), {row.serial: (row.body.encode(), row.inputs.encode()) for row in page})
        rows = [
            {
                "serial": row.serial,
                # A body without that date is damaged, which is for `verify` to report.
                "issued_on": match[1] if (match := _ISSUED_ON.search(row.body)) else row.period_end,
                "pack": pack_of[row.serial],
            }
            for row in page
        ]
        op.get_bind().execute(fill, rows)
    op.drop_index("documents_by_cancelled")
    with op.batch_alter_table("documents") as table:
        table.drop_column("body")
        table.drop_column("inputs")
        table.alter_column("issued_on", nullable=False)
        table.alter_column("pack", nullable=False)
    _index_where_filled("documents_by_cancelled", "documents", "cancels", unique=True)


def _pack_usage() -> None:
    pack = packing.packer(op.get_bind())
    fill = sa.text("UPDATE periods SET packed_usage = :usage WHERE location = :location AND period = :period")
    for page in _pages("periods", "location, period", "measured"):
        rows = [{**row._mapping, "usage": pack(row.measured) if row.measured else None} for row in page]
        op.get_bind().execute(fill, rows)
    with op.batch_alter_table("periods") as table:
        table.drop_column("measured")


def _pack_texts() -> None:
    connection = op.get_bind()
    op.create_table("dictionaries", _serial(), *_texts("key"), sa.Column("body", sa.LargeBinary(), nullable=False))
    op.create_index("dictionaries_by_key", "dictionaries", ["key"], unique=True)
    pack_id = sa.Column(
        "id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True, autoincrement=False
    )
    op.create_table("packs", pack_id, sa.Column("packed", sa.LargeBinary(), nullable=False))
    guards.protect_what_is_packed(connection)
    packing.add_dictionary(connection, CatalogReader().current(connection))
    with guards.lifted(connection, schema.documents):
        _pack_documents()
    _pack_usage()


def _apply_new_rules() -> None:
    """Every location is reviewed before it takes new input, and what then differs waits for approval."""
    op.execute(sa.text("UPDATE locations SET awaits_new_rules = :yes").bindparams(yes=True))
    marks = '{"by_new_rules":true}'
    op.execute(sa.text("UPDATE settlements SET marks = :marks WHERE numbers IS NOT NULL").bindparams(marks=marks))


def upgrade() -> None:
    for table, columns in _NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind()))
    op.create_index("locations_by_rules", "locations", ["awaits_new_rules"])
    _index_where_filled("settlements_by_due", "settlements", "due_us")
    _index_where_filled("settlements_by_correction", "settlements", "corrected_us")
    for table in ("blocks", "registers"):
        _index_where_filled(f"{table}_by_reference", table, "reference")
    _add_tables()
    _widen_indexes()
    _add_search()
    _add_document_sums()
    _add_decisions_on_households()
    _add_what_the_console_shows()
    _add_deletions()
    _add_operational_state()
    _add_correspondence()
    _fill_columns()
    _pack_texts()
    _apply_new_rules()
