"""The console's actions with the workers doing the billing."""

from decimal import Decimal

import httpx

from tests.console.clerk import FACTORY, HOUSEHOLD, SHEET, Clerk, household_net, january_net, portal_export
from tests.console.consoles import console_process
from tests.support.systems import ledger_of, publish
from tests.support.workspaces import netzbill
from tools.samples.workspaces import malo

VISIT = '[services]\nvisit = [{ text = "Anfahrt", eur = 40.00 }]\n'
FOUNDRY, HOME = malo(9701), malo(9702)


def test_a_clerk_uploads_releases_and_enters_a_reading_while_the_workers_bill(system, workspace):
    sheet = {"sheet": "console"}
    workspace.write("sheets/own.toml", SHEET.replace('"own"', '"console"') + VISIT)
    workspace.contracts(FACTORY | sheet | {"location": FOUNDRY}, HOUSEHOLD | sheet | {"location": HOME})
    workspace.registers(("2025-01-01", 100), location=HOME)
    workspace.orders({"order": "P-9702", "location": HOME, "date": "2025-02-03", "service": "visit"})
    junk = workspace.write("readings/letter.txt", "Sehr geehrte Damen und Herren")
    assert netzbill("publish", workspace.folder, env=system.env).status == 1

    def nets():
        return [
            Decimal(document["net"])
            for document in ledger_of(system, {FOUNDRY, HOME})
            if document["subject"] == "network"
        ]

    with (
        console_process(env=system.env) as console,
        httpx.Client(base_url=console.url, trust_env=False, timeout=60) as client,
    ):
        clerk = Clerk(client).open("/").press("Start a billing run")
        assert "readings/letter.txt" in clerk.open("/").says
        junk.unlink()
        publish(system, workspace.folder)

        assert "no workspace to keep it in" in clerk.upload({"contracts.csv": "location"}).says
        spiked = portal_export(25, at={"2025-01-14T10:15": 25025})
        clerk.press("Discard the upload").upload({"portal.csv": spiked, "note.txt": "Guten Tag"})
        clerk.press("Leave it out note.txt").press("Read it again", location=FOUNDRY, unit="kWh")
        assert "Implausible peak" in clerk.says
        clerk.add({"note.txt": "Guten Tag"}).confirm()
        assert ("letter.txt" in clerk.open("/").says, "note.txt" in clerk.says) == (False, True)
        clerk.press("Set aside").confirm()
        assert "note.txt" not in clerk.open("/").says

        clerk.open(f"/locations/{FOUNDRY}/periods/month:2025-01-01").press("Release the values")
        assert (clerk.net, nets()) == (january_net(99_400, 100_100), [])
        assert [clerk.confirm().net] == nets() == [january_net(99_400, 100_100)]

        clerk.open(f"/locations/{HOME}/enter/reading").press("Show the effect", day="2025-03-01", value="700")
        assert clerk.net == clerk.confirm().net == nets()[-1] == household_net(600)

        form = f"/locations/{HOME}/enter/order"
        published = {"order": "P-9702", "location": HOME, "date": "2025-02-03", "service": "visit", "replaces": "yes"}
        assert not clerk.open(form).page.xpath("//a[starts-with(., 'Change')]")
        assert "There is an order P-9702 already" in clerk.post("/rehearsals/order", published | {"void": "yes"}).says
