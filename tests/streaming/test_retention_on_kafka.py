"""A deletion beside running workers, and a logo that reaches the worker that writes the documents."""

import io

import pypdf
from PIL import Image

from tests.support import old_years
from tests.support.systems import new_system, publish
from tests.support.workspaces import documents, netzbill
from tools.observing import wait_until_quiet
from tools.processes import wait_until
from tools.stack import BILLING


def test_the_workers_bill_no_deleted_year_and_correct_a_kept_one(servers, workspace, tmp_path, set_clock, monkeypatch):
    stack = new_system(servers, tmp_path / "state", NETZBILL_PARTITIONS="2", NETZBILL_DOCUMENT_FORMATS="pdf")
    database = {"NETZBILL_DATABASE_URL": stack.env["NETZBILL_DATABASE_URL"]}
    old_years.build(workspace, set_clock, lambda: netzbill("bill", workspace.folder, env=database))
    monkeypatch.undo()
    try:
        stack.up([*BILLING, "documents"])
        publish(stack, workspace.folder)
        wait_until_quiet(stack)
        before = documents(".", stack.env)
        set_clock(old_years.PURGED_ON)
        purged = netzbill("purge", ".", "--by", "Datenschutz", "--reason", "Frist abgelaufen", env=stack.env)
        monkeypatch.undo()
        assert purged.status == 0, purged.stderr
        assert documents(".", stack.env) == old_years.kept_of(before)

        workspace.settings("retention_years = 10", "reading_window_days = 29")
        settings = (workspace.folder / "netzbill.toml").read_text()
        workspace.write("netzbill.toml", settings.replace("[billing]", 'logo = "logo.png"\n[billing]'))
        Image.new("RGB", (90, 30), (200, 0, 0)).save(workspace.folder / "logo.png")
        publish(stack, workspace.folder)
        wait_until_quiet(stack)
        assert documents(".", stack.env) == old_years.kept_of(before)

        workspace.profile("2023-02-05", "2023-02-05", 11, location=old_years.WORKS)
        publish(stack, workspace.folder)
        wait_until_quiet(stack)
        *kept, cancellation, replacement = documents(".", stack.env)
        assert (kept, cancellation["period_start"]) == (old_years.kept_of(before), "2023-02-01")
        assert netzbill("verify", env=stack.env).status == 0
        path = tmp_path / "state" / "documents" / f"{replacement['number']}.pdf"
        wait_until(path.exists, "the PDF")
        (logo,) = pypdf.PdfReader(io.BytesIO(path.read_bytes())).pages[0].images
        assert logo.image.getpixel((5, 5)) == (200, 0, 0)
    finally:
        stack.down()
