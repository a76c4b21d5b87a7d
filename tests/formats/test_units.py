"""A unit in a heading or a key is converted or refused, in every table."""

import datetime
from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest
from case_support import command, copy_case, refusal, solved, write

import pespsat
from pespsat.delays.delay_table import read_delays
from pespsat.delays.history.reading import read_records
from pespsat.formats.header import Layout
from pespsat.formats.table import read_table
from pespsat.formats.units import split_heading

pytestmark = pytest.mark.usefixtures("in_tmp_path")

PLAN = {
    "Lines": "line;every;station;run;dwell\nS1;30;A;;\nS1;;B;6;2\nS1;;C;3;\nS2;60;D;;\nS2;;B;6;\n",
    "Stations": "station;change_time\nB;6\n",
    "Rules": "rule;line;towards;station;min;max\ndeparture;S1;C;A;3;6\nvehicles;;;;;9\n",
    "Config": "setting;value\nperiod;60\nturn;6\n",
}
IN_SECONDS = (
    "{} (s)|{} [sec]|{}_s|{}_sec|{}Seconds|{} in seconds|{}_in_s|{} (in Sek.)|{}/s|{}, s|{}(s)|{} (whole seconds)"
)


def read_plan(folder, **tables):
    write({f"{folder}/{name}.csv": text for name, text in (PLAN | tables).items()})
    instance = pespsat.read(folder)
    return instance.period, instance.activities, len(instance.constraints)


@pytest.mark.parametrize("form", IN_SECONDS.split("|"))
def test_seconds_in_each_table_of_a_plan(form, caplog):
    every, run, dwell, change, least, most, period, turn = map(
        form.format, ("every", "run", "dwell", "change_time", "min", "max", "period", "turn")
    )
    in_seconds = read_plan(
        "seconds",
        Lines=f"line;{every};station;{run};{dwell}\nS1;1800;A;;\nS1;;B;360;120\nS1;;C;3:00;\nS2;3600;D;;\nS2;;B;360;\n",
        Stations=f"station;{change}\nB;360\n",
        Rules=f"rule;line;towards;station;{least};{most}\ndeparture;S1;C;A;180;360\nvehicles;;;;;9\n",
        Config=f"setting;value\n{period};3600\n{turn};360\n",
    )
    assert in_seconds == read_plan("minutes")
    assert not caplog.text


@pytest.mark.parametrize(
    "tables",
    [
        {"Stations": "station;change_time (h)\nB;0.1\n"},
        {"Stations": "station;change_time (h:mm)\nB;0:06\n"},
        {"Stations": "station;change_time (hh:mm:ss)\nB;00:06:00\n"},
        {"Stations": "station;change_time_min\nB;6\n"},
        {"Stations": "Station(s);change_time (optional);tracks (s)\nB;6;\n"},
        {"Config": "setting;value;unit\nperiod;1;h\nturn;360;s\ntime_units_per_minute;1;\n"},
        {"Config": "setting;value (s)\nperiod;3600\nturn (min);6\ntime_units_per_minute;1\n"},
        {"Lines": PLAN["Lines"].replace("run;dwell", "run_min;dwell (mm:ss)")},
        {"Lines": PLAN["Lines"].replace("every", "frequency (s)").replace("30", "1800").replace(";60;", ";3600;")},
    ],
)
def test_other_ways_to_state_the_same_plan(tables, caplog):
    assert read_plan("other", **tables) == read_plan("minutes")
    assert not caplog.text


@pytest.mark.parametrize(
    "heading", ["frequency (per hour)", "frequency (trains/h)", "Trains per hour", "frequency_tph"]
)
def test_trains_per_hour_in_a_period_of_two(heading):
    config = "setting;value\nperiod;120\n"
    hourly = PLAN["Lines"].replace("every", heading).replace("30", "2").replace("60", "1")
    assert read_plan("hourly", Lines=hourly, Config=config) == read_plan("minutes", Config=config)


def test_minutes_in_a_plan_of_seconds(caplog):
    config = "setting;value\ntime_units_per_minute;60\n"
    expected = read_plan("a", Config=config, Stations="station;change_time\nB;120\n")
    assert read_plan("b", Config=config, Stations="station;change_time (minutes)\nB;2\n") == expected
    assert not caplog.text
    assert read_plan("c", Config=config, Stations="station;change_time (min)\nB;2\n") == expected
    assert caplog.text.count("if it means the least") == 1


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"Stations": "station;change_time (km)\nB;6\n"}, "line 1: 'change_time .km.' is in km, but must be in min"),
        ({"Stations": "station;change_time (1/10 min)\nB;6\n"}, "line 1: the unit of .* is unknown"),
        ({"Stations": "station;change_time (mm.ss)\nB;2.30\n"}, "line 1: the unit of .* is unknown"),
        ({"Stations": "station;change_time (h:mm)\nB;6\n"}, "line 2: .* write it as 1:30"),
        ({"Stations": "station;tracks (m)\nB;400\n"}, "must be in plain numbers"),
        ({"Demand": "origin;destination;passengers (%)\nA;B;4\n"}, "must be in plain numbers"),
        ({"Config": "setting;value\nheadway (km);2\n"}, "line 2: 'headway .km.' is in km"),
        ({"Config": "setting;value\nturn (s);30\nturn (min);30\n"}, "line 3: turn has another value"),
    ],
)
def test_units_that_do_not_fit(tables, message):
    with pytest.raises(pespsat.InputError, match=message):
        read_plan("plan", **tables)


def test_a_word_that_may_be_a_unit_is_named(caplog):
    assert read_plan("a", Stations="station;change_time (ticks)\nB;6\n") == read_plan("minutes")
    assert caplog.text.count("if 'ticks' is another unit") == 1


def test_a_reader_that_asks_for_no_unit_refuses_one():
    write({"t.csv": "name;span (s)\na;1\n"})
    table = read_table("t.csv", Layout("a table", {"name": "", "span": ""}, ("name", "span")))
    for read in (table.numbers, table.wholes):
        with pytest.raises(pespsat.InputError, match="is in seconds"):
            read("span")


@pytest.mark.parametrize("text", ["time_units_per_minute", "run_max", "min", "passengers", "to_event_id", "Line 3"])
def test_names_without_a_unit(text):
    assert split_heading(text)[1:] == (text, (), "")


def test_seconds_in_stations_and_rules():
    copy_case("seconds-heading-read-as-minutes")
    assert solved("plan -o timetable.csv")[::2] == ("optimal", "")
    assert '"S1";"C";1;"A";;0.5;' in Path("timetable.csv").read_text("utf-8-sig")
    instance = pespsat.read("plan")
    assert {item.lower for item in instance.activities if item.type == "change"} == {2 * instance.units_per_minute}


def test_a_named_timetable_is_in_minutes_unless_its_headings_say_otherwise():
    copy_case("seconds-plan-timetable-unit")
    solved("plan -o timetable.csv")
    instance, text = pespsat.read("plan"), Path("timetable.csv").read_text("utf-8-sig")
    write({"typed.csv": text.replace(";1:30;", ";90;", 1).replace('"1:30"', "90", 1)})
    assert "write 90 seconds as 1:30, or head a column of seconds `departure (s)`" in refusal("check plan typed.csv")
    times = pespsat.read_timetable("timetable.csv", instance)
    header, *rows = (row.split(";") for row in text.splitlines())
    for row in rows:
        row[4:6] = (event and str(times[int(event)]) for event in row[7:9])
    header[4:6] = "arrival (s)", "departure_sec"
    write({"seconds.csv": "\n".join(map(";".join, [header, *rows])) + "\n"})
    assert pespsat.read_timetable("seconds.csv", instance) == times


@pytest.mark.parametrize(
    ("header", "config", "expected"),
    [
        ("lower (s);upper (s)", "period_length;3600", (3600, 60, 120, 180)),
        ("lower;upper", "period_length (s);600", (600, 60, 120, 180)),
        ("lower (s);upper (s)", "period_length (min);60", (3600, 60, 120, 180)),
        ("lower (s);upper (s)", "period_length;60\ntime_units_per_minute;1", (60, 1, 2, 3)),
        ("lower (minutes);upper (minutes)", "period_length;3600\ntime_units_per_minute;60", (3600, 60, 7200, 10800)),
        ("lower (min);upper (min)", "period_length (h);1", (60, 1, 120, 180)),
        ("lower (s);upper (s)", "period_length;60", None),
        ("lower (h);upper (h)", "period_length;24", None),
        ("lower (min);upper (s)", "period_length;3600", None),
    ],
)
def test_activities(header, config, expected):
    write({"n/Activities.csv": f"from;to;{header}\n1;2;120;180\n", "n/Config.csv": f"config_key;value\n{config}\n"})
    if expected is None:
        assert "state time_units_per_minute" in refusal("solve n")
    else:
        instance = pespsat.read("n")
        assert (instance.period, instance.units_per_minute, *instance.activities[0][2:4]) == expected


@pytest.mark.parametrize(("period", "expected"), [(60, 2), (3600, 120)])
def test_a_timetable_of_events(period, expected):
    write({"n.txt": f"1 2 {period}\n1;1;2;2;3;1\n", "t.csv": "event;time (s)\n1;0\n2;120\n"})
    assert pespsat.read_timetable("t.csv", pespsat.read("n.txt")) == {1: 0, 2: expected}


def slots(tracks, trains, requests="train;origin;destination;earliest;latest\nG;A;B;9:00;9:30\n"):
    write({"net/Tracks.csv": tracks, "net/Trains.csv": trains, "r.csv": requests})
    ended = command("slots net r.csv --work-limit 5 --workers 1 -o slots.csv")
    assert (ended.code, ended.notices) == (0, "")
    return Path("slots.csv").read_text("utf-8-sig")


def test_lengths_speeds_and_times_of_day():
    expected = slots("from;to;km;speed\nA;B;16.09344;96.56064\n", "type;speed;acceleration;length\nx;108;0.5;600\n")
    assert expected == slots(
        "from;to;distance (miles);speed_mph\nA;B;10;60\n",
        "type;speed (m/s);acceleration [km/h/s];length_km\nx;30;1.8;0.6\n",
        "train;origin;destination;earliest (s);latest (h)\nG;A;B;32400;9.5\n",
    )
    assert expected == slots(
        "from;to;length (m);speed (km/h)\nA;B;16093.44;96.56064\n",
        "type;speed km/h;acceleration (m/s²);length in m\nx;108;0.5;600\n",
        "train;origin;destination;earliest (hh:mm);latest\nG;A;B;9:00;9:30\n",
    )


@pytest.mark.parametrize("cells", ["delay (h)\nS;0.025", "delay_ms\nS;90000", "seconds\nS;90", "delay (m)\nS;1.5"])
def test_delays(cells):
    write({"d.csv": f"line;{cells}\n"})
    assert read_delays("d.csv")[0][0].delay == 1.5


def test_shares_and_lists_of_delays():
    write({"d.csv": "line;values (s);share (%);chance [%]\nS;30 90;;20\nT;;5;20%\n"})
    first, second = read_delays("d.csv")[0]
    assert (first.values, first.chance, second.share, second.chance) == ((0.5, 1.5), 0.2, 0.05, 0.2)


@pytest.mark.parametrize(
    "cells",
    [
        "planned (s);actual (s)\n1;7;A;600;690",
        "planned_min;actual_min\n1;7;A;10;11.5",
        "planned;delay (h)\n1;7;A;0:10;0.025",
    ],
)
def test_records(cells, caplog):
    write({"r.csv": f"day;train;station;{cells}\n"})
    records = read_records(["r.csv"])
    assert (records.planned.tolist(), records.delays.tolist(), caplog.text) == ([600], [90], "")


def test_a_computed_time_of_day_in_a_workbook():
    copy_case("workbook-time-with-fraction")
    assert command("slots net Requests.xlsx --work-limit 5 --workers 1 -o slots.csv").code == 0
    assert "9:08:34" in Path("slots.csv").read_text("utf-8-sig")


@pytest.mark.parametrize(
    ("value", "shown_as", "minutes"),
    [
        (datetime.time(0, 2), "mm:ss", 2),
        (datetime.time(0, 1, 59, 900_000), "mm:ss", 2),
        (datetime.timedelta(minutes=75), "[mm]:ss", 75),
        (datetime.time(0, 8, 34, 286_000), "h:mm:ss", Fraction(514, 60)),
        (140 / 60, "0.00", Fraction(7, 3)),
        (1.1 + 2.2, "General", Fraction(33, 10)),
        (10 / 70 * 60, "0.0", Fraction(514, 60)),
        (2.25, "# ?/?", Fraction(9, 4)),
    ],
)
def test_computed_durations_in_a_workbook(value, shown_as, minutes):
    book = openpyxl.Workbook()
    for row in (("line", "station", "run"), ("S", "A"), ("S", "B", value)):
        book.active.append(row)
    book.active["C3"].number_format = shown_as
    book.save("plan.xlsx")
    instance = pespsat.read("plan.xlsx")
    assert {item.lower for item in instance.activities if item.type == "drive"} == {minutes * instance.units_per_minute}


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["0:02:30", "0:03:00", "1:30", "2"], [150, 180, 90, 120]),
        (["0 days 00:03:00", "0 days 01:00:00", "00:08:34.286000"], [180, 3600, 514]),
        (["-1:30", "-0:00:20", "-0:02:00"], [-90, -20, -120]),
        ([datetime.timedelta(seconds=seconds) for seconds in (-90, 180, 0)], [-90, 180, 0]),
        ([datetime.time(0, 2, 30), datetime.time(0, 3)], [150, 180]),
    ],
)
def test_a_column_of_durations(cells, seconds, caplog):
    book = openpyxl.Workbook()
    book.active.append(("day", "train", "station", "planned", "delay"))
    for number, cell in enumerate(cells):
        book.active.append((datetime.date(2025, 3, 5), f"S {number}", "A", datetime.time(9, number), cell))
    book.save("r.xlsx")
    assert (read_records(["r.xlsx"]).delays.tolist(), caplog.text) == (seconds, "")


def test_durations_that_may_begin_with_minutes_or_hours(caplog):
    write({"mixed.csv": "line;delay\nS;0:02:20\nT;02:30:00\n", "unclear.csv": "line;delay\nS;00:30:00\n"})
    assert read_delays("mixed.csv")[0][1].delay == 2.5
    assert "line 3: reading 02:30:00 as 2.5 minutes" in caplog.text
    with pytest.raises(pespsat.InputError, match=r"head the column `delay \(h:mm:ss\)`"):
        read_delays("unclear.csv")


@pytest.mark.parametrize("files", [{"p/Lines.csv": "-1:30"}, {"p/Lines.csv": "2", "p/Config.csv": "dwell;-1:30\n"}])
def test_a_plan_has_no_negative_durations(files):
    write(files | {"p/Lines.csv": f"line;station;run\nS;A;\nS;B;{files['p/Lines.csv']}\n"})
    assert "-1:30" in refusal("solve p")


def test_a_computed_setting():
    write({"p/Lines.csv": "line;station;run\nS;A;\nS;B;2\nS;C;2\n", "p/Config.csv": "dwell;0.333333333333333\n"})
    instance = pespsat.read("p")
    assert {Fraction(item.lower, instance.units_per_minute) for item in instance.activities if item.type == "wait"} == {
        Fraction(1, 3)
    }


def test_a_percent_cell_under_a_percent_heading():
    book = openpyxl.Workbook()
    for row in (("line", "delay", "chance (%)"), ("S", 2, 0.2), ("T", 2, 20)):
        book.active.append(row)
    book.active["C2"].number_format = "0%"
    book.save("d.xlsx")
    assert [delay.chance for delay in read_delays("d.xlsx")[0]] == [0.2, 0.2]
