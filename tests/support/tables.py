"""Tables as German systems write them."""

import io

import openpyxl


def semicolons(*rows):
    return "".join(";".join(map(str, row)) + "\r\n" for row in rows).encode("cp1252")


def xlsx(*rows, formats=None, **other_sheets):
    """`formats` gives number formats by cell, as {"B2": "0%"}."""
    book = openpyxl.Workbook()
    for sheet, content in [
        (book.active, rows),
        *((book.create_sheet(name), more) for name, more in other_sheets.items()),
    ]:
        for row in content:
            sheet.append(list(row))
    for place, number_format in (formats or {}).items():
        book.active[place].number_format = number_format
    book.save(data := io.BytesIO())
    return data.getvalue()
