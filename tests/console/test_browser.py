"""A clerk's month in Chromium, in German, with no terminal."""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.clerk import SHEET, household_net, january_net, portal_export, registers
from tests.support import suppliers
from tests.support.books import DATEV, balances, legs
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, SUPPLIER, SUPPLIERS, eur, malo

pytestmark = pytest.mark.slow

expect.set_options(timeout=60_000)
HOME = malo(2)
CONTRACTS = f"""Marktlokation;Lieferant;Preisblatt;Beginn;Ende;Messart;Netzebene;Einwohner;band;Anschlussnutzer
{LOCATION};{OTHER_SUPPLIER};own;01.01.2025;;RLM;MS;;high;Gießerei Beispiel
{HOME};{SUPPLIER};own;01.01.2025;28.02.2025;SLP;NS;9000;;Bäckerei Müller
"""


@pytest.fixture
def page():
    chromium = shutil.which("chromium")
    assert chromium, "the browser test needs `chromium` on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        page = browser.new_page(locale="de-DE")
        page.set_default_timeout(60_000)
        yield page
        browser.close()


def german(amount):
    return f"{amount:,}".translate(str.maketrans(",.", ".,"))


def press_by_keyboard(page, target):
    target.wait_for()
    for _ in range(80):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            page.keyboard.press("Enter")
            return
    pytest.fail(f"the keyboard does not reach {target}")


def go_to(page, section):
    page.get_by_role("navigation", name="Bereiche").get_by_role("link", name=section).click()


def upload(page, files):
    go_to(page, "Eingang")
    contents = {name: one.encode("cp1252") if isinstance(one, str) else one for name, one in files.items()}
    chosen = [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in contents.items()]
    page.get_by_label("Dateien").set_input_files(chosen)
    page.get_by_role("button", name="Hochladen und prüfen").click()
    expect(page.get_by_role("status")).to_contain_text("Vorschau")


def confirm(page, shown, reason=""):
    expect(page.get_by_role("button", name="Bestätigen")).to_contain_text(f"Bestätigen: {shown} € netto")
    page.get_by_label("Ihr Name").fill("Netzabrechnung")
    if reason:
        page.keyboard.press("Tab")
        page.keyboard.type(reason)
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("Erledigt")


def test_a_clerk_runs_the_month_from_the_first_upload_to_datev(workspace, console, set_clock, page, tmp_path):
    header, on_edifact, plain = SUPPLIERS.splitlines()
    workspace.write("suppliers.csv", f"{header},edifact\n{on_edifact},yes\n{plain},no\n")
    workspace.settings('approve = "all"', DATEV)
    supplier, address = suppliers.Counterpart(workspace.folder), str(console(workspace.folder).base_url)
    asked, complaints = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    main = page.get_by_role("main")
    set_clock("2026-11-02T10:00")
    page.goto(address)
    expect(page.get_by_role("heading", level=1)).to_have_text("Noch ist nichts abgerechnet")

    spiked = portal_export(25, at={"2025-01-14T10:15": 25025})
    readings = registers(("2025-01-01", 1000), ("2025-03-01", 1600), location=HOME)
    upload(
        page, {"Verträge.csv": CONTRACTS, "own.toml": SHEET.encode(), "Portal.csv": spiked, "Ablesung.csv": readings}
    )
    portal = page.get_by_role("region", name="Portal.csv")
    portal.get_by_label("Einheit").select_option("kWh")
    portal.get_by_role("button", name="Erneut lesen").click()
    portal.get_by_role("combobox", name="Marktlokation").fill(LOCATION)
    portal.get_by_role("button", name="Erneut lesen").click()
    expect(portal).to_contain_text("99.400 kWh")
    confirm(page, "0,00")

    go_to(page, "Klärfälle")
    press_by_keyboard(page, page.get_by_role("link", name=f"Bearbeiten: {LOCATION}"))
    expect(main).to_contain_text("Unplausible Leistungsspitze")
    expect(main).to_contain_text("100.100 kW, 14.01.2025 10:15 MEZ")
    press_by_keyboard(page, page.get_by_role("button", name="Werte bestätigen"))
    expect(main).to_contain_text(f"Entwurf über {german(january_net(99_400, 100_100))} € netto")
    upload(page, {f"{LOCATION}.csv": f"location,obis,start,value\n{LOCATION},1.29.0,2025-01-14T10:15:00+01:00,25\n"})
    confirm(page, "0,00")

    factory_net, home_net = january_net(74_400, 100), household_net(600)
    go_to(page, "Entwürfe")
    expect(page.get_by_role("rowheader")).to_contain_text(["Gießerei Beispiel", "Bäckerei Müller"])
    press_by_keyboard(page, page.get_by_role("button", name="Alle freigeben"))
    confirm(page, f"+{german(factory_net)}", "Stichprobe geprüft")
    with page.expect_download() as archive:
        page.get_by_role("link", name="Alle als PDF").click()
    assert b"NB-00000001.pdf" in archive.value.path().read_bytes()

    set_clock("2026-11-05T10:00")  # The supplier has let the delivery note's time run out.
    go_to(page, "Übersicht")
    page.get_by_role("button", name="Abrechnungslauf starten").click()
    expect(page.locator("#net")).to_have_text(f"+{german(home_net)} €")
    (invoice,) = supplier.all("31002")
    upload(page, {"REMADV.txt": suppliers.rejection(invoice, "A23", line=1)})
    confirm(page, "0,00")
    go_to(page, "Offene Posten")
    expect(page.get_by_role("row").filter(has_text="Bäckerei Müller")).to_contain_text("Bitte prüfen")
    press_by_keyboard(page, page.get_by_role("button", name="Festhalten"))
    confirm(page, "0,00", "Der Preis steht so im Preisblatt")
    assert len(supplier.all("29001")) == 1

    page.get_by_role("searchbox").fill("mueller")
    page.keyboard.press("Enter")
    main.get_by_role("link", name=HOME).click()
    main.get_by_role("link", name=invoice.number).first.click()
    page.locator("#line-1 summary").press("Enter")
    expect(page.locator("#line-1 dl")).to_contain_text("gerundet 4,85 €")

    go_to(page, "Buchhaltung")
    with page.expect_download() as batch:
        page.get_by_role("link", name="DATEV").click()
    batch.value.save_as(tmp_path / "datev" / batch.value.suggested_filename)
    booked = balances(legs(tmp_path / "datev"))
    assert booked["1776"] == -eur(factory_net, "0.19") - eur(home_net, "0.19")
    assert sum(amount for account, amount in booked.items() if account.startswith("8")) == -factory_net - home_net

    page.get_by_role("button", name="English").click()
    expect(page.get_by_role("navigation", name="Sections")).to_contain_text("Open items")
    assert complaints == []
    assert {urlsplit(url).netloc for url in asked} == {urlsplit(address).netloc}
