"""A problem names the setting that answers it, and the answers to choose from."""

import pytest

from netzbill.problems import Question
from tests.meter_files.reading import HERE, read

OPEN = {
    "forms/thousands-dots.csv": [Question("decimal_mark", (",", "."))],
    "traps/utc-whole-days.csv": [Question("stamps", ("start", "end"))],
    "traps/running-total.csv": [Question("accept", ("rising",))],
    "traps/other-columns-total.csv": [Question("column", ("C", "D")), Question("columns", ("C", "D"))],
}


def asks(result):
    return [question for problem in result.refusals + result.warnings for question in problem.asks]


def test_only_the_doubtful_shared_files_ask_and_an_offered_answer_settles_them(shared):
    folder = shared / "meter-files"
    asked = {}
    for path in folder.glob("*/*"):
        if path.name != "truth.csv" and (questions := asks(read(path.read_bytes(), location=HERE))):
            asked[path.relative_to(folder).as_posix()] = questions
            answered = read(path.read_bytes(), location=HERE, **{questions[0].setting: questions[0].choices[0]})
            assert (bool(answered.events), asks(answered)) == (True, []), path
    assert asked == OPEN


@pytest.mark.parametrize("name", ["traps/configuration-id.edi", "forms/day-matrix.csv"])
def test_a_file_without_a_location_asks_for_one_and_offers_none(shared, name):
    assert asks(read((shared / "meter-files" / name).read_bytes(), "unnamed")) == [Question("location")]


@pytest.mark.parametrize(
    ("table", "question"),
    [
        ("Zeit;Wert\n15.01.2025 00:15;8\n15.01.2025 00:30;4\n", Question("unit", ("kWh", "kW"))),
        ("Zeit;kWh\n15.01.2025 00:15;1.250\n15.01.2025 00:30;2.500\n", Question("decimal_mark", (",", "."))),
        ("Zeit;kWh\n01/02/2025 00:15;8\n01/02/2025 00:30;4\n", Question("date_order", ("dmy", "mdy"))),
        ("Zeit;kvarh\n15.01.2025 00:15;8\n15.01.2025 00:30;4\n", Question("obis", ("3.29.0", "4.29.0"))),
        (
            "Zeit (CET);kWh\n15.07.2025 00:15;8\n15.07.2025 00:30;4\n",
            Question("time_zone", ("Europe/Berlin", "+01:00")),
        ),
    ],
)
def test_each_choice_answers_a_tables_open_point(table, question):
    assert asks(read(table)) == [question]
    for choice in question.choices:
        assert read(table, **{question.setting: choice}).clean
