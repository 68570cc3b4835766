"""What `make demo` leaves has something on each page, and in German all of it is German."""

import re

import pytest

from tests.console.clerk import Clerk
from tests.console.consoles import crawl
from tests.support.workspaces import netzbill
from tools import demo

pytestmark = pytest.mark.slow

ENGLISH = re.compile(r"\b(the|and|is|are|of|not|has|no|with|or|from|to|for|by)\b|\d{4}-\d\d-\d\d|\d\.\d\d €", re.I)
SECTIONS = ("/input", "/open/held", "/open/waiting", "/drafts", "/open-items", "/locations", "/invoices", "/actions")


def text_of(page):
    said = page.xpath("//body//text()[not(ancestor::code or ancestor::*[@lang='en'])]")
    return " ".join(said + page.xpath("//title/text() | //@aria-label | //@placeholder"))


def test_each_page_shows_something_and_leaves_no_english_word(tmp_path, console, set_clock):
    set_clock("2026-11-02T10:00")
    assert netzbill("init", tmp_path).status == 0
    demo.add_a_month(tmp_path)
    client = console(tmp_path)
    client.cookies.set("language", "de")
    few = re.compile(r"=|/sheets/.|/invoices/NB-000000(?!01|38|39|41)")
    pages = crawl(client, lambda path: not few.search(path))
    assert [path for path in (*SECTIONS, "/books", "/sheets") if pages[path].xpath("//*[@class='empty']")] == []

    clerk = Clerk(client, "de")
    clerk.open("/input").press("Fortsetzen").press("Erneut lesen", unit="kWh", location=demo.FOUNDRY).confirm()
    clerk.open("/drafts").press("Alle freigeben")
    clerk.open("/open-items").press("Neu senden")
    clerk.upload({"contracts.csv": (tmp_path / "contracts.csv").read_text().replace("44000", "110000")})
    shown = pages | {f"step {number}": page for number, page in enumerate(clerk.seen)}
    found = {path: [one[0] for one in ENGLISH.finditer(text_of(page))] for path, page in shown.items()}
    assert {path: words for path, words in found.items() if words} == {}
