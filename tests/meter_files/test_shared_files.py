import csv
import json
from dataclasses import replace
from decimal import Decimal

import pytest
import typer
from typer.testing import CliRunner

from netzbill_cli.commands.inspect import inspect
from netzbill_meter_files.options import SourceOptions
from tests.meter_files.reading import HERE, day, read
from tools.samples.writers import cancellation, german_excel, mscons

app = typer.Typer()
app.command()(inspect)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def truths(shared):
    with (shared / "meter-files/truth.csv").open(encoding="utf-8") as table:
        return [(shared / "meter-files" / truth["file"], truth) for truth in csv.DictReader(table)]


def test_inspect_reads_every_shared_file_as_listed(shared):
    for path, truth in truths(shared):
        result = run(path, "--format", "json")
        channel = json.loads(result.stdout)["channels"][0]
        listed = [name for name in ("intervals", "total", "peak") if truth[name]]
        assert result.exit_code == 0, path
        assert (channel["start"], channel["end"]) == (truth["start"], truth["end"]), path
        assert [Decimal(channel[name]) for name in listed] == [Decimal(truth[name]) for name in listed], path


def test_the_events_of_every_shared_file_hold_its_total(shared):
    for path, truth in truths(shared):
        found = read(path.read_bytes(), f"{HERE}_{path.name}")
        found.events.sort(key=lambda event: event.delivery.delivered_at)
        main = [
            wh
            for (location, obis, _), wh in found.values.items()
            if obis in ("1.29.0", "99.33.17") and location == HERE
        ]
        assert not found.refusals, path
        assert sum(main) == Decimal(truth["total"]) * 1000, path


def test_every_trap_with_figures_is_read_as_listed_or_asked_about(shared):
    asked = {"utc-whole-days.csv": "stamps are open", "running-total.csv": "register", "network-location.edi": "NeLo"}
    with (shared / "meter-files/traps/truth.csv").open(encoding="utf-8") as table:
        truths = [truth for truth in csv.DictReader(table) if truth["intervals"]]
    for truth in truths:
        path = shared / "meter-files/traps" / truth["file"]
        flags = truth["flags"].split()
        if path.name in asked:
            result = run(path, "--format", "json")
            assert (json.loads(result.stdout)["channels"], asked[path.name] in result.stderr) == ([], True), path
            if path.name == "running-total.csv":
                continue
            flags += ["--stamps", "start"]
        result = run(path, "--format", "json", "--location", HERE, *flags)
        (channel,) = json.loads(result.stdout)["channels"]
        for name in ("intervals", "start", "end", "total", "peak"):
            assert str(channel[name]) == truth[name], path
        problems = 8 if path.name == "error-stamps.csv" else 0
        assert (len(result.stderr.splitlines()), result.exit_code) == (problems, bool(problems)), path


def test_the_traps_with_register_states(shared):
    conflict = run(shared / "meter-files/traps/two-states-one-moment.edi")
    assert (conflict.exit_code, "both 21750 and 27150" in conflict.stderr) == (1, True)

    path = shared / "meter-files/traps/configuration-id.edi"
    assert "CONFIG1" in run(path).stderr
    (state,) = json.loads(run(path, "--location", HERE, "--format", "json").stdout)["registers"]
    assert (state["location"], state["value"]) == (HERE, "904")


def test_inspect_reports_load_profiles_of_one_date_that_disagree(tmp_path):
    path = tmp_path / "two.edi"
    path.write_bytes(mscons([day(), day(seed=1)]))
    result = run(path)
    assert (result.exit_code, "differ on 96 intervals" in result.stderr) == (1, True)
    for harmless in (day(), replace(day(seed=1), status="P" * 96)):
        path.write_bytes(mscons([day(), harmless]))
        result = run(path, "--format", "json")
        assert (result.exit_code, json.loads(result.stdout)["channels"][0]["provisional"]) == (0, 0)


def test_inspect_says_what_it_used_and_what_it_left_out(shared):
    said = run(shared / "meter-files/forms/midnight-2400.csv").stdout
    for words in ("C 'Wirkarbeit Bezug [kWh]' as 1.29.0", "kWh in 15 minutes", "end of the interval", "Europe/Berlin"):
        assert words in said
    assert "column D 'Temperatur [°C]'" in said


def test_a_flag_answers_the_open_point(tmp_path):
    path = tmp_path / "open.csv"
    path.write_text("Zeit;Wert\n15.01.2025 00:15;8\n15.01.2025 00:30;4\n")
    refused = run(path, "--format", "json")
    assert (refused.exit_code, json.loads(refused.stdout)["channels"]) == (1, [])
    assert "--unit" in refused.stderr

    (channel,) = json.loads(run(path, "--unit", "kW", "--format", "json").stdout)["channels"]
    assert (channel["location"], channel["total"], channel["peak"]) == (None, "3", "8")


def test_every_setting_has_a_flag():
    flags = {flag for parameter in typer.main.get_command(app).params for flag in parameter.opts}
    assert {f"--{name}".replace("_", "-") for name in SourceOptions.model_fields} <= flags


@pytest.mark.parametrize(
    "flag", ["--unit=hp", "--time-zone=CET", "--location=51000000012", "--columns=C", "--obis=1.8.0", "--accept=all"]
)
def test_a_bad_flag_is_wrong_usage(tmp_path, flag):
    (tmp_path / "day.csv").write_bytes(german_excel([day()]))
    assert run(tmp_path / "day.csv", flag).exit_code == 2


def test_inspect_leaves_out_what_the_same_file_cancels(tmp_path):
    (tmp_path / "both.edi").write_bytes(cancellation("M-1") + mscons([day(), day(obis="1-1:2.29.0")]))
    report = json.loads(run(tmp_path / "both.edi", "--format", "json").stdout)
    assert [channel["obis"] for channel in report["channels"]] == ["2.29.0"]
