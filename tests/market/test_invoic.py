from datetime import date, datetime
from decimal import Decimal

import makotest
import pytest

from tests.support import corpus
from tests.support.outside_readers import Edifact, amounts, line_amounts
from tools.samples.workspaces import BERLIN, SUPPLIER, eur

_TIME_FACTORS = {("DAY", "DAY"): "1", ("MON", "MON"): "1", ("MON", "ANN"): "1/12"}


def findings(content, on="2026-12-01"):
    return [finding.rule_id for finding in makotest.validate_edifact(content, on=on).findings]


def computed_eur(position):
    ((price,),) = position.all("PRI")
    factors = [position.value("QTY", "47"), price[1], *position.values("QTY", "Z17")]
    for ((_, count, unit),) in position.all("QTY", "136"):
        factors += [count, _TIME_FACTORS[unit, price[5]]]
    return eur(*factors) + sum(map(Decimal, position.values("MOA", "131")))


def exported(workspace, format="invoic"):
    result = workspace.run("export", "--format", format, "--out", workspace.folder / "out")
    return result, [path.read_bytes() for path in sorted((workspace.folder / "out").iterdir())]


@pytest.mark.parametrize("format", ["invoic", "delivery-note"])
def test_makotest_has_no_finding(ledger, format):
    written = [pair for pair in ledger.export(format).written if pair[0]["supplier"]["name"] != corpus.LONG]
    assert len(written) > 10 or (len(ledger.documents) < 10 and written)
    for document, content in written:
        assert findings(content, max(document["issued_on"], "2026-04-01")) == [], document["number"]


@pytest.mark.parametrize(
    ("format", "right", "wrong"),
    [
        ("invoic", b"IMD++MVR", b"IMD++XYZ"),
        ("invoic", corpus.CORRECTED.encode(), b"53000000018"),
        ("delivery-note", b"QTY+Z31", b"QTY+999"),
    ],
)
def test_makotest_rejects_a_broken_message(assorted, format, right, wrong):
    assert findings(assorted.file(format).replace(right, wrong)) != []


def test_totals_and_every_position_are_the_ledgers(ledger):
    for document, content in ledger.export("invoic").written:
        message = Edifact(content)
        net, vat, gross, due, discount = (
            sum(map(Decimal, message.summary.values("MOA", code))) for code in ("125", "161", "77", "9", "Z01")
        )
        assert [net - discount, vat, gross - discount, due] == amounts(document, "net", "vat", "gross", "due")
        stated = [Decimal(position.value("MOA", "203")) for position in message.positions]
        assert stated == list(map(computed_eur, message.positions))
        if not document["cancels"]:
            shares = [Decimal(share) for position in message.positions for share in position.values("MOA", "Z01")]
            assert (sum(stated), sum(shares)) == (net, discount)
        if document["cycle"] != "month" and not (document["cancels"] or discount or message.all("ALC")):
            assert stated == line_amounts(document)


@pytest.mark.parametrize(("case", "lehrte"), [("annual", "51000000053"), ("tariffs", "51000000061")])
def test_of_the_shared_cases_only_twelfths_after_2022_are_refused(request, case, lehrte):
    export = request.getfixturevalue(case).export("invoic")
    assert export.result.status == 1
    assert [document["location"] for document in export.refused] == [lehrte] * 12
    assert all("priced in twelfths" in export.reason(document) for document in export.refused)


def test_what_the_format_cannot_carry_is_refused_with_the_reason(assorted):
    export = assorted.export("invoic")
    reasons = [
        (assorted.find(location=corpus.SHORTFALL, period_start="2024-07-01"), "Nachholung' grants more than its days'"),
        (assorted.find(order="bare-reminder"), "must cite the overdue invoice"),
        (assorted.find(order="effort"), "enter it as article_id at landshut: services.on-request"),
    ]
    assert export.refused == sorted((document for document, _ in reasons), key=lambda document: document["number"])
    for document, reason in reasons:
        assert reason in export.reason(document)


@pytest.mark.parametrize(
    ("fields", "use_case", "invoice_type"),
    [
        ({"location": corpus.CORRECTED}, "31002", "MVR"),
        ({"location": corpus.MODULE_1}, "31002", "JVR"),
        ({"location": corpus.CREDIT, "cycle": "final"}, "31002", "13I"),
        ({"location": corpus.HOUSEHOLD, "cycle": "final"}, "31002", "ABR"),
        ({"type": "instalment"}, "31001", "ABS"),
        ({"type": "cancellation"}, "31004", "MVR"),
        ({"subject": "imbalance"}, "31005", "MMM"),
        ({"order": "cut-off"}, "31011", "Z43"),
        ({"order": "interest"}, "31011", "Z44"),
    ],
)
def test_each_kind_of_document_has_its_use_case(assorted, fields, use_case, invoice_type):
    message = Edifact(assorted.file("invoic", **fields))
    assert (message.value("RFF", "Z13"), message.all("IMD")[0][1]) == (use_case, [invoice_type])


def test_december_settles_the_year_and_takes_back_eleven_months_by_their_days(annual):
    message = Edifact(annual.file("invoic", location="51000000037", period_start="2024-12-01"))
    assert message.all("IMD")[0][1] == ["13I"]
    capacity, taken_back = [position for position in message.positions if position.articles == ["1-01-5-003"]]
    assert (capacity.value("QTY", "136"), taken_back.value("QTY", "136")) == ("366", "335")
    assert capacity.value("PRI", "CAL") == taken_back.value("PRI", "CAL") == "0.1483"  # 54.2778 € / 366
    assert taken_back.value("QTY", "47").startswith("-")
    assert taken_back.value("DTM", "155") == "202312312300+00"
    assert taken_back.value("DTM", "156") == "202411302300+00"


@pytest.mark.parametrize(
    ("fields", "articles"),
    [
        ({"location": corpus.CORRECTED}, "1-01-5-003 1-01-5-004 1-06-5-001 1-08-3-001 1-10-1-001 1-10-4-001"),
        ({"location": corpus.MONTHLY, "period_start": "2024-02-01"}, "1-03-5-002 1-03-5-005"),
        ({"location": corpus.MODULE_1}, "1-02-0-001 1-02-0-002 1-02-0-015 1-08-4-002"),
        ({"location": corpus.GAS_PLANT}, "9990001000053 9990001000269 9990001000798 9990001000615 9990001000532"),
        ({"location": corpus.CREDIT}, "9990001000053 9990001000269 9990001000417 9990001000334"),
        ({"type": "instalment"}, "9990001000376"),
        ({"subject": "imbalance", "net": "7.12"}, "9990001000756"),
        ({"subject": "imbalance", "net": "-7.12"}, "9990001000748"),
        ({"subject": "imbalance", "net": "1.50"}, "9990001000748"),  # A surplus at a negative price.
    ],
)
def test_the_first_positions_carry_these_articles(assorted, fields, articles):
    assert " ".join(Edifact(assorted.file("invoic", **fields)).articles).startswith(articles)


def test_module_1_is_one_piece_at_a_negative_day_price(assorted):
    position = Edifact(assorted.file("invoic", location=corpus.MODULE_1)).positions[2]
    assert (position.value("QTY", "47"), position.value("PRI", "CAL")) == ("1", "-0.3306")  # 120.9996 € / 366


def test_a_gas_period_runs_from_six_to_six(assorted):
    message = Edifact(assorted.file("invoic", location=corpus.GAS_HOUSEHOLD))
    assert (message.values("DTM", "155")[0], message.values("DTM", "156")[0]) == ("202503150500+00", "202509100400+00")


def test_a_cancellation_and_a_reminder_cite_their_invoice(assorted):
    assert Edifact(assorted.file("invoic", type="cancellation")).value("RFF", "OI") == "NB-00000002"
    assert Edifact(assorted.file("invoic", order="reminder")).value("RFF", "OI") == "NB-00000001"


def test_instalments_are_set_off_by_number_and_by_rate(assorted):
    summary = Edifact(assorted.file("invoic", location=corpus.HOUSEHOLD, subject="network")).summary
    assert summary.values("RFF", "AFL") == [d["number"] for d in assorted.documents if d["type"] == "instalment"]
    assert summary.values("MOA", "113") == ["59.5", "59.5", "59.5", "178.5"]
    assert summary.value("MOA", "115") == "28.5"


def test_a_claim_is_due_after_eleven_working_days_and_a_credit_after_ten(assorted):
    for cycle, working_days in (("month", 11), ("final", 10)):
        fields = {"location": corpus.CREDIT, "cycle": cycle}
        due = datetime.strptime(Edifact(assorted.file("invoic", **fields)).value("DTM", "265") + "00", "%Y%m%d%H%M%z")
        expected = makotest.add_werktage(assorted.find(**fields)["issued_on"], working_days)
        assert due.astimezone(BERLIN).date() == date.fromisoformat(expected)


def test_names_stay_text_within_latin_1(assorted):
    written = assorted.export("invoic").written
    names = {"".join(Edifact(content).all("NAD", "MR")[0][3][:5]) for _, content in written}
    assert names == {corpus.AWKWARD, corpus.LONG, 'Spólka Lódz - "??" 5 EUR'}


def test_makotest_objects_to_a_long_name_and_street_only_for_running_on_in_further_components(assorted):
    content = assorted.file("invoic", location=corpus.MANY)
    assert set(findings(content)) == {f"AHB-31002-00026-NAD-{element}-NOT-PERMITTED" for element in (3036, 3042)}


def test_the_site_is_named_and_the_operators_town_stands_in_for_none(assorted):
    (known,), (unknown,) = (
        Edifact(assorted.file("invoic", location=location)).all("NAD", "DP")
        for location in (corpus.CORRECTED, corpus.MONTHLY)
    )
    assert (known[4], known[5]) == (["Hafenstraße 12"], ["Landshut"])
    assert (unknown[2], unknown[5]) == ([f"Marktlokation {corpus.MONTHLY}"], ["Musterstadt"])


def test_each_network_invoice_for_electricity_cites_its_delivery_note(ledger):
    notes = {document["number"]: Edifact(content) for document, content in ledger.export("delivery-note").written}
    assert ledger.export("delivery-note").result.status == 0
    for document, content in ledger.export("invoic").written:
        if (document["type"], document["subject"], document["commodity"]) == ("invoice", "network", "electricity"):
            assert [Edifact(content).value("RFF", "ACE")] == notes[document["number"]].all("BGM")[0][1]
        else:
            assert document["number"] not in notes


def test_a_delivery_note_has_the_periods_energy_and_the_billed_peak_with_its_month(assorted):
    note = Edifact(assorted.file("delivery-note", location=corpus.CORRECTED, period_start="2024-02-01"))
    energy_kwh = 29 * 96 * 8 + 21 * 40 * (30 - 8)  # February 2024 has 21 weekdays.
    assert (note.value("RFF", "Z13"), note.values("QTY", "Z31")) == ("13016", [str(energy_kwh), "180"])
    assert note.value("DTM", "306") == "202401"
    note = Edifact(assorted.file("delivery-note", location=corpus.HOUSEHOLD, subject="network"))
    assert (note.value("RFF", "Z13"), note.values("QTY", "Z31")) == ("13019", ["900"])


_SHEET = """name = "own"
title = "Own"
commodity = "electricity"
valid_from = 2023-01-01
valid_until = 2024-12-31
rules = { time_share = "days" }
slp.standard = { text = "Standard", eur_per_year = 3.05, ct_per_kwh = 5 }
meters.monthly = [{ text = "Monatsentgelt", eur_per_month = 2, article_id = "1-06-7-004" }]
concession.special_ct_per_kwh = 0.10
"""


@pytest.fixture
def own_sheet(workspace):
    def bill(read_on="2024-03-01", **contract):
        workspace.write("sheets/own.toml", _SHEET)
        slp = {"sheet": "own", "start": "2024-01-01", "metering": "slp", "level": "NS", "concession": "none"}
        workspace.contracts(slp | contract)
        workspace.registers(("2024-01-01", 0), (read_on, 10))
        workspace.bill()
        return workspace

    return bill


def test_a_day_price_rounds_up_where_the_nearest_would_miss_half_a_cent(own_sheet):
    # 3.05 € × 3/366 is 0.025 € exactly, but three days at 0.00833333333 € fall short of it.
    _, (content,) = exported(own_sheet(read_on="2024-01-04"))
    base = Edifact(content).positions[0]
    assert (base.value("PRI", "CAL"), base.value("MOA", "203")) == ("0.00833333334", "0.03")


@pytest.mark.parametrize(
    ("contract", "reason"),
    [({"meters": "monthly"}, "has a monthly price"), ({"concession": "special"}, "other than the legal maximum")],
)
def test_a_price_that_the_market_cannot_list_is_refused_and_so_is_its_cancellation(own_sheet, contract, reason):
    workspace = own_sheet(**contract)
    workspace.registers(("2024-03-01", 20))
    workspace.bill()
    result, files = exported(workspace)
    assert (result.status, files, result.stderr.count(reason)) == (1, [], 3)


def test_a_supplier_abroad_needs_a_vat_id(workspace, own_sheet):
    address = {"street": "Ring 1", "postcode": "1010", "city": "Wien", "country": "AT", "email": "in@strom.example"}
    workspace.table("suppliers.csv", [{"supplier": SUPPLIER, "name": "Strom AG"} | address])
    result, files = exported(own_sheet())
    assert (files, "Enter vat_id in suppliers.csv" in result.stderr) == ([], True)


def test_an_individual_charge_goes_under_its_own_articles_from_the_first_month(workspace):
    workspace.contracts({"sheet": "landshut", "start": "2024-01-31", "agreement": "intensive", "band": "high"})
    workspace.profile("2024-01-31", "2024-01-31", 10)
    workspace.bill()
    _, (content,) = exported(workspace)
    assert Edifact(content).articles[:2] == ["1-07-2-003", "1-07-2-004"]


def test_an_exported_imbalance_cites_the_exported_balanced_volume(assorted):
    invoice, volume = (assorted.file(format, order="shortfall") for format in ("invoic", "balanced-volume"))
    assert [Edifact(invoice).value("RFF", "ACE")] == Edifact(volume).all("BGM")[0][1]
    assert (Edifact(volume).value("QTY", "79"), findings(volume, "2026-12-01")) == ("800", [])


def test_gas_is_exported_under_market_id_with_a_warning(assorted):
    assert Edifact(assorted.file("invoic", location=corpus.GAS_PLANT)).all("NAD", "MS")[0][1][0] == "9900000000029"
    assert "Enter gas_market_id" in assorted.export("invoic").result.stderr


def test_an_exported_instalment_falls_due_after_its_month_whatever_the_ledger_says(workspace, set_clock):
    set_clock("2026-12-01T09:00")
    workspace.contracts({"metering": "slp", "level": "NS", "start": "2026-12-01", "instalment": 40})
    (instalment,) = workspace.bill()
    _, (content,) = exported(workspace)
    # 2 January 2027 is a Saturday.
    assert (instalment["due_on"], Edifact(content).value("DTM", "265")) == ("2026-12-16", "202701032300+00")


def test_a_town_that_does_not_fit_is_refused_rather_than_cut(own_sheet):
    result, files = exported(own_sheet(site_postcode="12345", site_city="Langdorf-" * 4))
    assert (result.status, files) == (1, [])
    assert "longer than the 35 characters" in result.stderr


@pytest.mark.parametrize(
    ("year", "kvarh", "reason"), [(2023, "8", None), (2023, "8.001", "only whole numbers"), (2024, "8", "NeLo")]
)
def test_reactive_energy_on_its_own_goes_in_whole_kvarh_until_2023(workspace, year, kvarh, reason):
    annual = "annual.MS = { low = { eur_per_kw = 1, ct_per_kwh = 1 }, high = { eur_per_kw = 1, ct_per_kwh = 1 } }"
    reactive = 'reactive = [{ text = "Blindarbeit", channels = ["3.29.0"], free_percent = 50, ct_per_kvarh = 1 }]'
    workspace.write("sheets/own.toml", f"{_SHEET}{annual}\n{reactive}\n")
    workspace.contracts({"sheet": "own", "start": f"{year}-01-31", "concession": "none", "channels": "1.29.0 3.29.0"})
    workspace.profile(f"{year}-01-31", f"{year}-01-31", 10)
    workspace.profile(f"{year}-01-31", f"{year}-01-31", kvarh, obis="3.29.0")
    workspace.bill()
    result, (_network, *reactive_invoices) = exported(workspace)
    if reason:
        assert (reactive_invoices, reason in result.stderr) == ([], True)
    else:
        (content,) = reactive_invoices
        assert (findings(content), Edifact(content).articles) == ([], ["3-01-0-001"])
        assert Edifact(content).all("QTY") == [[["47", "288", "K3"]]]
