"""A yearly statement as plain tables, and its forms as JSON and as a workbook."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from netzbill.phrases import Phrase

Value = str | Decimal | date | bool | None
_SUMMED = ("kwh", "net", "instalments")
_NUMBER_FORMATS = {"kwh": "#,##0.000", "net": "#,##0.00", "instalments": "#,##0.00"}


class Section(NamedTuple):
    key: str
    """Its name in JSON. The statement proper is `rows`."""
    title: str
    headings: dict[str, str]
    """By each column's name in JSON."""
    rows: Sequence[Sequence[Value]]
    is_summed_in_kwh: bool = True
    """False where one kWh stands in several rows."""

    def total(self) -> list[Value] | None:
        summed = [key in _SUMMED and (key != "kwh" or self.is_summed_in_kwh) for key in self.headings]
        if not self.rows or not any(summed):
            return None
        columns = zip(*self.rows, strict=True)
        sums: list[Any] = [
            sum(column) if is_summed else None for column, is_summed in zip(columns, summed, strict=True)
        ]
        return [Phrase("Total"), *sums[1:]]


@dataclass
class Statement:
    name: str
    year: int
    sections: list[Section]
    remarks: list[str] = field(default_factory=list)

    def as_json(self) -> str:
        def plain(value: Any) -> str:
            return f"{value:f}" if isinstance(value, Decimal) else str(value)

        tables = {one.key: [dict(zip(one.headings, row, strict=True)) for row in one.rows] for one in self.sections}
        return json.dumps({"year": self.year, **tables, "remarks": self.remarks}, default=plain)

    def as_workbook(self) -> bytes:
        """A worksheet for each section, and one of remarks. Text never becomes a formula, a number or a link."""
        import xlsxwriter

        content = io.BytesIO()
        options = {"strings_to_formulas": False, "strings_to_urls": False, "default_date_format": "dd.mm.yyyy"}
        with xlsxwriter.Workbook(content, options | {"in_memory": True}) as workbook:
            # Not the time of writing, so that the same figures give the same bytes.
            workbook.set_properties({"created": datetime(self.year, 12, 31, tzinfo=UTC)})
            bold = workbook.add_format({"bold": True})
            for section in (one for one in self.sections if one.rows or one is self.sections[0]):
                sheet = workbook.add_worksheet(f"{section.title} {self.year}")
                for column, key in enumerate(section.headings):
                    width = max([12, *(len(str(row[column])) for row in section.rows)]) + 3
                    sheet.set_column(
                        column, column, width, workbook.add_format({"num_format": _NUMBER_FORMATS.get(key, "General")})
                    )
                sheet.write_row(0, 0, section.headings.values(), bold)
                sheet.freeze_panes(1, 0)
                for number, row in enumerate(section.rows, 1):
                    sheet.write_row(number, 0, row)
            if self.remarks:
                workbook.add_worksheet("Remarks").write_column(0, 0, self.remarks)
        return content.getvalue()
