import json
from pathlib import Path

import pytest
from feed_support import DATE, Line, hourly, missed_connection, random_town, town

import pespsat
from pespsat import InputError

from support import pespsat_command

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def rows(path):
    return [line.replace('"', "").split(";") for line in Path(path).read_text("utf-8-sig").splitlines()[1:]]


def test_the_plan_has_names_intervals_and_fixed_trips():
    lines = [Line("1", "ABC", hourly(5, 30)), Line("1", "CBA", hourly(29, 30)), Line("9", "CD", [*range(610, 900, 55)])]
    done = pespsat_command("build", town(lines), "--date", DATE, "--hours", "10:00-14:00", "-o", "plan", "--json")
    found = json.loads(done.stdout)
    assert (found["period"], found["periodic_in_hours"], found["runs_in_hours"]) == (60, 16, 21)
    assert (found["movable_runs"], found["left"]) == (56, {"not periodic": 6})
    assert done.stderr.count("tracks") == 1
    assert [row[:7] for row in rows("plan/Lines.csv")] == [
        ["1", ">", "30", "Aton", "", "3", ""],
        ["1", ">", "", "Bton", "10", "0", ""],
        ["1", ">", "", "Cton", "10", "", ""],
        ["1", "<", "30", "Cton", "", "3", ""],
        ["1", "<", "", "Bton", "10", "0", ""],
        ["1", "<", "", "Aton", "10", "", ""],
        ["9", ">", "60", "Cton", "", "3", "10"],
        ["9", ">", "", "Dton", "10", "", ""],
    ]
    assert ["1", "Cton", "2", "Bton", "45", "45", ""] in rows("plan/Timetable.csv")
    checked = pespsat_command("check", "plan", "plan/Timetable.csv")
    assert (checked.returncode, checked.stderr) == (0, "")


@pytest.mark.parametrize("seed", range(8))
def test_todays_timetable_is_feasible_in_the_plan_and_in_the_feed(seed):
    feed, plan = random_town(seed), "plan" if seed else "plan.xlsx"
    pespsat.import_feed(feed, plan)
    for instance in map(pespsat.read, (plan, feed)):
        timetable = pespsat.read_timetable("plan/Timetable.csv" if seed else plan, instance)
        assert pespsat.check(instance, timetable).feasible
    assert timetable == pespsat.read_timetable(feed, instance)


def test_the_period_and_hours_are_those_that_cover_most():
    lines = [Line("1", "AB", range(780, 1200, 40)), Line("2", "BC", range(400, 760, 47))]
    found = pespsat.import_feed(town(lines), "plan")
    assert (found.period, found.hours, found.periodic_share) == (120, "13:00-17:00", 1)
    assert rows("plan/Lines.csv")[0][2] == "40"


def test_without_a_pattern_the_message_says_what_would_do():
    feed = town([Line("1", "AB", range(780, 1200, 60)), Line("2", "BC", range(400, 760, 47))])
    with pytest.raises(InputError, match=r"in 07:00-11:00 repeats.*try --date 2025-03-05 --hours 13:00-17:00"):
        pespsat.read(feed, date=DATE, hours="7-11")
    with pytest.raises(InputError, match="no trip starts on Wednesday 2025-03-05 in 01:00-03:00; try"):
        pespsat.read(feed, date=DATE, hours="1-3")
    with pytest.raises(InputError, match=r"no hours would do.*--period"):
        pespsat.read(town([Line("2", "BC", range(400, 760, 47))]))
    assert pespsat.read("town.zip", 47).period == 47


def test_the_other_commands_take_a_feed():
    feed = missed_connection()
    for words in (["check"], ["analyze"], ["simulate", "--runs", 2], ["plot", "-o", "today.svg"]):
        assert pespsat_command(words[0], feed, *words[1:]).returncode == 0
    assert "Xton" in Path("today.svg").read_text()


def test_the_options_of_a_feed_are_refused_elsewhere():
    pespsat.import_feed(missed_connection(), "plan")
    with pytest.raises(InputError, match="is no GTFS feed, so the option date does not apply"):
        pespsat.read("plan", date=DATE)
    assert "the timetable is missing" in pespsat_command("check", "plan").stderr


def test_the_planners_tables_are_not_written_over():
    Path("Rules.csv").write_text("rule;line\nkeep;1\n")
    with pytest.raises(InputError, match=r"has Rules\.csv, which would be lost"):
        pespsat.import_feed(missed_connection(), ".")
