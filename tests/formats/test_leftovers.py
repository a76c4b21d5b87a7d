"""Nothing is passed over in silence, and a good file gets no notice."""

from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from case_support import command, copy_case, refusal, solved, write

import pespsat
from pespsat.formats.leftovers import is_typo, look_alikes

from support import ROOT, data

pytestmark = pytest.mark.usefixtures("in_tmp_path")

LINES = "line;station;run\nRed;Aden;\nRed;Brook;12\nRed;Cole;7\n"
ROWS = [row.split(";") for row in LINES.splitlines()]
DEMAND = [["origin", "destination", "passengers"], ["Aden", "Cole", 5]]


def notices(path):
    return command(f"build {path} -o built/net").notices


@pytest.mark.parametrize("folder", ["silent", "all-three"])
def test_usual_names_of_types(folder):
    copy_case("dwell-transfer-types")
    assert solved(folder) == ("optimal", 1180, "")
    assert solved(f"{folder} --objective violations --hard dwell,change")[:2] == ("optimal", 0)


@pytest.mark.parametrize(("old", "new"), [("dwell", "halten"), ("transfer", "umsteigen"), ("6;drive", "6;bus")])
def test_unknown_types_on_a_journey_are_refused_only_where_passengers_count(old, new):
    copy_case("dwell-transfer-types")
    write({"silent/Activities.csv": Path("silent/Activities.csv").read_text().replace(old, new)})
    for objective in ("travel-time", "slack"):
        assert f"activity type '{new.removeprefix('6;')}'; they use" in refusal(f"solve silent --objective {objective}")
    status, _, notice = solved("silent --objective feasibility")
    assert (status, "Activities.csv, line" in notice, "unknown type" in notice) == ("optimal", True, True)


def test_an_unknown_type_that_nobody_could_ride_is_only_named():
    copy_case("dwell-transfer-types")
    write({"silent/Activities.csv": Path("silent/Activities.csv").read_text() + "8;zugfolge;1;7;2;58\n"})
    _, value, notice = solved("silent")
    assert (value, "line 9: passengers cannot use the unknown type 'zugfolge'" in notice) == (1180, True)


def test_unknown_types_of_events_and_types_from_python():
    copy_case("dwell-transfer-types")
    instance = pespsat.read("silent")
    events = tuple(event._replace(type=event.type.replace("arrival", "an")) for event in instance.events)
    with pytest.raises(pespsat.InputError, match="event type 'an'"):
        pespsat.solve(replace(instance, events=events))


@pytest.mark.parametrize("path", ["plan", "plan/Lines.xlsx"])
def test_a_workbook_in_a_folder_is_read_whole(path):
    copy_case("lines-workbook-in-folder")
    assert (solved(path), pespsat.read(path).period) == (("optimal", 100, ""), 120)
    write({"plan/Config.csv": "period;30\n", "plan/Stations.csv": "station;change_time\nAden;4\n"})
    assert pespsat.read(path).period == 120
    assert "Config.csv: ignoring this file, since Lines.xlsx has a sheet" in notices(path)


def test_a_workbooks_own_events_count():
    copy_case("workbook-events-ignored")
    _, value, notice = solved("Activities-new.xlsx --period 60")
    assert (value, "Events.csv: ignoring this file" in notice) == (148, True)


@pytest.mark.parametrize(
    ("files", "path", "notice"),
    [
        ({"p.xlsx": {"Lines": ROWS, "Vehicles": [["line", "count"], ["Red", 2]]}}, "p.xlsx", "sheet Vehicles: ignor"),
        ({"p/Lines.csv": LINES, "p/Demands.csv": "a;b;c\n"}, "p", "table 'Demands.csv' (is it 'Demand'?)"),
        ({"p/Lines.csv": LINES, "p/Fleet.csv": "a;b\n"}, "p", "ignoring the table 'Fleet.csv'"),
        ({"p/Lines.csv": LINES, "p/Demand.csv": "Aden;Cole;1\n", "p/OD.csv": "Aden;Cole;2\n"}, "p", "'OD.csv'"),
        ({"p/Lines.csv": LINES, "p/Demand.xlsx": {"A": DEMAND, "B": [["x", 1]]}}, "p", "sheet B: ignoring"),
        ({"plan.csv": LINES, "Config.csv": "period;30\n"}, "plan.csv", "ignoring the table 'Config.csv' beside it"),
        ({"p.csv": "line;station;;run\nRed;Aden;;\nRed;Brook;3;4\n"}, "p.csv", "'number 3, without a heading'"),
        ({"p.csv": "line;station;run;dwel\nRed;Aden;;\nRed;Brook;3;4\n"}, "p.csv", "'dwel' (is it 'dwell'?)"),
        ({"p.csv": "line;frequency;stop;run\n7;30;Aden;\n7;;Brook;4\n"}, "p.csv", "30 is read as trains per period"),
        ({"p.csv": "line;stop;run;headway\n7;Aden;;\n7;Brook;4;3\n"}, "p.csv", "name the column `every`"),
        ({"p.csv": LINES + "Blue;\uff21den;\nBlue;Dale;3\n"}, "p.csv", "line 5: the station '\uff21den'"),
        ({"p.csv": LINES + "S 1;Aden;\nS 1;Dale;3\nS1;Dale;\nS1;Elm;2\n"}, "p.csv", "line 7: the line 'S1'"),
        ({"p.csv": LINES + "A;Millby;\nA;Cole;3\nB;Milby;\nB;Cole;2\n"}, "p.csv", "'Milby' counts as another"),
    ],
)
def test_what_is_left_over_is_named(files, path, notice):
    write(files)
    assert notice in notices(path)


def test_sheets_are_also_known_by_their_titles():
    write({"p.xlsx": {"Lines": ROWS, "Demand": [["Von", "Nach", "Zahl"], DEMAND[1]], "Settings": [["period", 120]]}})
    assert (pespsat.read("p.xlsx").period, solved("p.xlsx")[1]) == (120, 100)


def test_answers_and_remarks_beside_a_plan_get_no_notice():
    write({"p/Lines.xlsx": {"Lines": ROWS, "Notes": [["by", "us"]], "Cover": [["Winter plan"]]}, "p/README.txt": "a;b"})
    assert solved("p -o p/a.csv -o p/b.xlsx -o p/c.tsv -o p/d.html --durations p/e.csv") == ("optimal", 0, "")
    assert solved("p") == ("optimal", 0, "")


def test_public_data_gets_no_notice_about_leftovers(caplog):
    folders = [*data("timpasslib").iterdir(), *data("multiperiod").iterdir(), ROOT / "instances/larkvale"]
    for folder in folders:
        pespsat.read(folder)
    assert not caplog.text


def test_settings():
    copy_case("dwell-transfer-types")
    write({"silent/Config.csv": "period_length;60\nchange_penality;5\nptn_name;x\n"})
    assert "line 2: ignoring the setting 'change_penality' (is it 'change_penalty'?)" in solved("silent")[2]


@pytest.mark.parametrize("name", ["first-row.csv", "moved-down.csv"])
def test_a_bus_planners_headway(name):
    copy_case("bus-headway-column")
    assert "for the time between a line's vehicles, name the column `every`" in refusal(f"solve {name}")


def test_a_bus_planners_frequency_in_minutes():
    copy_case("bus-headway-column")
    write({"bus.csv": Path("meant.csv").read_text().replace("every", "Frequency (min)")})
    assert pespsat.read("bus.csv") == pespsat.read("meant.csv")


def test_a_stray_full_stop():
    copy_case("sound-near-duplicate-station")
    assert "line 5: the station 'Ashlock' counts as another than 'Ashlock.' on line 2" in notices("plan.csv")


def test_which_names_look_alike():
    assert len(list(look_alikes(["Zürich HB", "Zuerich-HB", "Zurich HB", "St. Gall", "St Gall"]))) == 3
    assert not list(look_alikes(["km 1.1", "km 11", "Aden N", "Aden S", "कमल", "कमला", "?", "!"]))
    assert all(is_typo("Bad Millby", other) for other in ("Bad Milby", "Bad Milbly", "Bad Mellby"))
    assert not any(is_typo(*pair) for pair in [("Aden N", "Aden S"), ("Stop11", "Stop12"), ("Weston", "Easton")])


def test_merged_cells_hold_for_all_their_rows():
    copy_case("outside-assumptions")
    assert command("build merged.xlsx -o net --json")["activity_types"]["crossing"] == 54
    assert solved("merged.xlsx")[0] == "infeasible"


def test_merged_titles_and_headings_change_nothing():
    write({"p.xlsx": {"Lines": [["Winter"], ROWS[0], [], ROWS[1], [], *ROWS[2:]]}, "p.csv": LINES})
    book = openpyxl.load_workbook("p.xlsx")
    for cells in ("A1:C1", "A2:A3", "B2:B3", "C2:C3", "A4:A7"):
        book.active.merge_cells(cells)
    book.save("p.xlsx")
    assert pespsat.read("p.xlsx") == pespsat.read("p.csv")


def test_formulas_that_were_never_computed_are_refused_where_they_count():
    copy_case("outside-assumptions")
    assert "a formula has no stored result" in refusal("solve uncomputed.xlsx")
    write({"p.xlsx": {"Lines": ROWS, "Notes": [["sum", "=1+1"]]}})
    assert solved("p.xlsx") == ("optimal", 0, "")


def test_unknown_headings_are_quoted():
    copy_case("lineplan-workbook-message")
    message = refusal("solve plan.xlsx")
    assert "'Route', 'Halt', 'Minutes'" in message
    assert "a line plan needs line, station, run" in message
