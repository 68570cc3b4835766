"""A field of a JSON text, in a query on either database."""

from typing import Any

from sqlalchemy import ColumnElement, Text, literal_column
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement


class _JsonText(FunctionElement[str]):
    type = Text()
    inherit_cache = True


@compiles(_JsonText)
def _for_any(element: _JsonText, compiler: SQLCompiler, **options: Any) -> str:
    column, key = (compiler.process(clause, **options) for clause in element.clauses)
    if compiler.dialect.name == "postgresql":
        return f"({column}::json ->> '{key}')"
    return f"json_extract({column}, '$.{key}')"


def json_text(column: ColumnElement[str], key: str) -> ColumnElement[str]:
    """`key` is a name from the code, never from a user."""
    return _JsonText(column, literal_column(key))
