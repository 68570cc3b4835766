"""However Excel or Notepad saved the files, they say the same."""

import re

import pytest

from netzbill_workspace.folder import load

TABLES = ("contracts.csv", "suppliers.csv", "orders.csv", "reserve.csv")
SETTINGS = ("netzbill.toml", "sheets/own.toml")


def _german_dates(text):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", text)


def _german_excel(text):
    text = re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))
    return re.sub(r"(?m)(^|;)0+(?=\d+(;|$))", r"\1", _german_dates(text)).replace("1412,37", "1.412,37 €")


def _other_case(text):
    header, _, rows = text.partition("\n")
    for word in ("lehrte", "own", "gas", "rlm-ns", "slp", "rlm", "disconnection-by-effort"):
        rows = rows.replace(f",{word}", f",{word.upper()}")
    return header.title().replace("_", " ") + "\n" + rows.replace(",MS", ",ms").replace(",NS", ",ns")


TABLE_FORMS = {
    "german excel": _german_excel,
    "semicolons with points": lambda text: text.replace(",", ";"),
    "tabs": lambda text: _german_excel(text).replace(";", "\t"),
    "separator line": lambda text: "sep=;\n" + _german_excel(text),
    "title and blank rows": lambda text: "Stand: Januar, Netz Süd\n\n" + text.replace("\n", "\n,,,\n\n"),
    "letter case": _other_case,
    "padded": lambda text: text.replace(",", " , ").replace("\n", ",,\n"),
    "ids kept as text": lambda text: re.sub(r"(\d{11,13})", r'"=""\1"""', text),
    "ids as decimals": lambda text: re.sub(r"(\d{11,13})", r"\1.0", text),
    "ids with thousands marks": lambda text: re.sub(r"\d{11,13}", lambda found: f'"{int(found[0]):,}"', text),
    "comment": lambda text: text + "# geprüft am 3. Januar\n",
    "wrapped cell": lambda text: text.replace("Bäckerei Müller", '"Bäckerei\nMüller"'),
    "umlauts misread once": lambda text: text.encode().decode("cp1252"),
}
SETTING_FORMS = {
    "german numbers and dates": lambda text: _german_dates(re.sub(r"(= \d+)\.(\d+)", r"\1,\2", text)),
    "letter case": lambda text: re.sub(r"(?m)^(\[.*\]|\w+(?= =))", lambda key: key[0].upper(), text),
    "no-break spaces": lambda text: text.replace(" = ", "\u00a0=\u00a0"),
    "ids without quotes": lambda text: re.sub(r'"(\d+)"', r"\1", text),
}


def _understood(workspace):
    loaded = load(workspace.folder)
    assert loaded.problems == []
    assert (len(loaded.contracts.terms), len(loaded.orders)) == (3, 1)
    return loaded.catalog, loaded.contracts.terms, loaded.orders


def _save(workspace, names, change=str, encoding="utf-8", newline="\r\n"):
    for name in names:
        text = change((workspace.folder / name).read_text(encoding="utf-8"))
        workspace.write(name, text.replace("\n", newline).encode(encoding))


@pytest.mark.parametrize("form", TABLE_FORMS)
def test_a_table_means_the_same_in_any_form(office, form):
    plain = _understood(office)
    _save(office, TABLES, TABLE_FORMS[form])
    assert _understood(office) == plain


@pytest.mark.parametrize("form", SETTING_FORMS)
def test_settings_and_sheets_mean_the_same_in_any_form(office, form):
    plain = _understood(office)
    _save(office, SETTINGS, SETTING_FORMS[form])
    assert _understood(office) == plain


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("cp1252", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")]
)
def test_every_file_means_the_same_in_any_encoding(office, encoding, newline):
    plain = _understood(office)
    _save(office, TABLES + SETTINGS, encoding=encoding, newline=newline)
    assert _understood(office) == plain


def test_saving_the_workspace_with_german_excel_and_notepad_changes_no_invoice(office):
    assert len(office.bill()) == 6
    ledger = office.documents()
    _save(office, TABLES, _german_excel, "cp1252")
    _save(office, SETTINGS, SETTING_FORMS["german numbers and dates"], "utf-16")
    (office.folder / "sheets/own.toml").rename(office.folder / "sheets/own.toml.txt")
    office.bill()
    assert office.documents() == ledger
