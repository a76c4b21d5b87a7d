"""What a planner asks for, through the commands."""

import csv
from pathlib import Path

import pytest
from case_support import command, copy_case, refusal, solved, write

LINES = """line;every;station;run;run_max;dwell;dwell_max
Main;60;Ash;;;;
;;Birch;20;;1;
;;Cedar;10;;;
Branch;60;Birch;;;;
;;Elm;12;;;
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def departures(station, path="times.csv"):
    rows = csv.DictReader(Path(path).read_text("utf-8-sig").splitlines(), delimiter=";")
    return {(row["line"], row["towards"], row["train"]): row["departure"] for row in rows if row["station"] == station}


def test_an_express_that_skips_a_halt_is_never_silently_optimal():
    copy_case("express-skips-halt")
    status, _, notices = solved("plan")
    assert status == "infeasible" or "Hobb Halt" in notices
    assert solved("listed")[0] == "infeasible"


def test_a_connection_is_kept():
    copy_case("connections-ignored")
    assert "Connections.csv" in solved("plan")[2]
    write({"plan/Rules.csv": "rule;line;station;other;min;max\nconnection;Feeder;Junction;Branch;3;6"})
    assert solved("plan -o times.csv")[1] == 3300
    assert "13" in departures("Junction").values()


def test_of_equally_good_timetables_the_one_with_fewer_vehicles_is_taken():
    copy_case("extra-vehicle")
    ended = command("solve plan --json")
    assert (ended["status"], ended["value"], ended["vehicles"], ended["least_vehicles"]) == ("optimal", 0, 1, 1)
    assert ended["vehicles_by_line"] == [{"line": "Branch", "vehicles": 1, "least": 1}]
    assert "vehicles:    1 (least possible: 1)" in command("solve plan").out


def test_lines_on_a_trunk_are_evenly_spaced():
    copy_case("trunk-bunching")
    write({"plan/Rules.csv": "rule;line;station;other\nspacing;S1;Junction;S2"})
    assert solved("plan -o times.csv")[1] == 4920
    times = sorted(
        int(time) for (_, towards, _), time in departures("Junction").items() if towards in ("Corvey", "Dunlow")
    )
    assert [time - times[0] for time in times] == [0, 15, 30, 45]


def test_half_minutes_go_in_and_out_as_minutes():
    copy_case("half-minutes")
    for form in ("decimal", "colon"):
        assert solved(f"{form} -o {form}.csv")[0] == "optimal"
        assert command(f"check {form} {form}.csv").code == 0
    assert Path("decimal.csv").read_bytes() == Path("colon.csv").read_bytes()
    first = "T1", "Corvey", "1"
    leaves = [float(departures(station, "colon.csv")[first]) for station in ("Arnwick", "Brindle")]
    assert (leaves[1] - leaves[0]) % 60 == 3.5


def test_a_transfer_is_to_the_first_train_that_can_be_reached():
    copy_case("transfer-next-train")
    assert solved("plan")[:2] == ("optimal", 0)


def test_a_wish_is_broken_only_if_that_pays():
    rules = "rule;line;towards;station;min;weight\ndeparture;Main;Cedar;Ash;0;\ndeparture;Main;Cedar;Birch;30;{}"
    write({"plan/Lines.csv": LINES.replace("20;;1;", "20;;1;15"), "plan/Rules.csv": rules.format(1)})
    (wish,) = command("solve plan --json")["unmet"]
    assert wish["weight"] == 1 and wish["text"].startswith("Rules.csv, line 3: Main towards Cedar leaves Birch")
    write({"plan/Rules.csv": rules.format(10000)})
    assert command("solve plan --json")["unmet"] == []


def test_a_change_cost_keeps_the_old_timetable_as_far_as_the_rules_allow():
    rules = "rule;line;towards;station;min\ndeparture;Branch;Elm;Birch;{}"
    write({"plan/Lines.csv": LINES, "plan/Rules.csv": rules.format(10)})
    solved("plan -o old.csv")
    write({"plan/Lines.csv": LINES + "New;60;Elm\n;;Fir;5\n", "plan/Rules.csv": rules.format(7)})
    ended = command("solve plan --start old.csv --change-cost 1000 -o times.csv --json")
    assert [(move["minutes"], move["text"]) for move in ended["moved"]] == [
        (-3, "Branch towards Elm, train 1, leaves Birch")
    ]
    assert ended["value"] == command("check plan times.csv --json")["value"] + 3000
    assert departures("Ash") == departures("Ash", "old.csv")
    assert "1 of 6 departures, by 3 min in all" in command("solve plan --start old.csv --change-cost 1000").out
    assert "needs a start" in refusal("solve plan --change-cost 1")
    assert "between 0 and" in refusal("solve plan --start old.csv --change-cost=-1")
