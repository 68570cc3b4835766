from tests.console.consoles import crawl
from tests.support import old_years


def test_no_link_leads_to_what_is_deleted(workspace, set_clock, console):
    old_years.build(workspace, set_clock, workspace.bill)
    before = workspace.documents()
    set_clock(old_years.PURGED_ON)
    assert workspace.run("purge", "--by", "Datenschutz", "--reason", "Frist abgelaufen").status == 0
    client = console(workspace.folder)
    pages = crawl(client, lambda path: "=" not in path and not path.startswith("/sheets"))
    shown = {path.rpartition("/")[2] for path in pages if path.startswith("/invoices/")}
    assert len(shown) > 20
    assert shown <= {one["number"] for one in old_years.kept_of(before)}
    listed, kept = client.get("/api/invoices").json(), old_years.kept_of(before)
    assert (listed["total"], listed["items"][0]["number"]) == (len(kept), kept[-1]["number"])
    pages_of_list = (client.get(f"/api/invoices?page={n + 1}").json() for n in range(listed["pages"]))
    assert [row["number"] for page in pages_of_list for row in page["items"]] == [one["number"] for one in kept[::-1]]
    gone = next(one for one in before if one["location"] == old_years.GONE)
    assert "was deleted on 2034-03-01" in client.get(f"/invoices/{gone['number']}").text
