import re
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.consoles import console_process, hold_february
from tools.samples.workspaces import LOCATION, eur

pytestmark = pytest.mark.slow

expect.set_options(timeout=30_000)


@pytest.fixture
def page():
    chromium = shutil.which("chromium")
    assert chromium, "the browser test needs `chromium` on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        yield browser.new_page()
        browser.close()


def press_tab_until(page, target):
    for _ in range(80):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"the keyboard does not reach {target}")


def test_a_clerk_releases_a_held_month_by_keyboard_and_opens_its_invoice_and_pdf(workspace, page):
    hold_february(workspace)
    workspace.bill(status=1)
    asked, complaints = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    with console_process(workspace.folder) as console:
        page.goto(console.url)
        expect(page.get_by_role("heading", level=1)).to_have_text("February 2025")
        press_tab_until(page, page.get_by_role("link", name=f"Review {LOCATION}"))
        page.keyboard.press("Enter")

        expect(page.get_by_role("group", name="Load curve")).to_contain_text("95,776 kW, 2025-02-11 10:15 CET")
        press_tab_until(page, page.get_by_label("Your name"))
        page.keyboard.type("Netzabrechnung")
        page.keyboard.press("Tab")
        page.keyboard.type("Test run of a furnace\n")

        expect(page.get_by_role("status")).to_contain_text("Released and billed")
        page.get_by_role("link", name="NB-00000002").click()
        capacity = page.locator("#line-1")
        capacity.locator("summary").press("Enter")
        expect(capacity.get_by_text("23,944 kWh × 4 = 95,776 kW")).to_be_visible()
        expect(capacity.locator("summary")).to_contain_text(f"{eur(95776, '76.79', '2/12'):,}")
        expect(page.get_by_text(re.compile("Accepted by Netzabrechnung.*Test run of a furnace"))).to_be_visible()
        assert complaints == []
        assert {urlsplit(url).netloc for url in asked} == {urlsplit(console.url).netloc}

        with page.expect_response("**/pdf") as opened:
            page.get_by_role("link", name="PDF").click()
        assert (opened.value.status, opened.value.headers["content-type"]) == (200, "application/pdf")
        page.wait_for_url("**/NB-00000002/pdf")
        shown = page.request.get(page.url).body()
    assert workspace.run("export", "--format", "pdf", "--out", workspace.folder / "out").status == 0
    assert shown.startswith(b"%PDF-")
    assert shown == (workspace.folder / "out/NB-00000002.pdf").read_bytes()
