"""What is written back keeps the editor's rules, and a file that is fine there gets a timetable."""

import json
from pathlib import Path

import pytest
from case_support import CASES, command, copy_case, solved
from netzgrafik_support import TIMES, assert_keeps_the_rules, consecutive_times, random_export, warnings

from pespsat import check, read, solve, write_timetable
from pespsat.planning.loading import read_timetable

from support import data

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def load(path):
    return json.loads(Path(path).read_bytes())


def case(name):
    return load(CASES / name / "network.json")


def solve_document(document):
    """The result, and the file that is written back, which must give the same value."""
    Path("network.json").write_text(json.dumps(document))
    instance = read("network.json")
    start = solve(instance, objective="feasibility", workers=1).timetable
    result = solve(instance, method="search", start=start, workers=1, work_limit=3, time_limit=float("inf"))
    write_timetable("solved.json", instance, result.timetable, source="network.json")
    report = check(instance, read_timetable("solved.json", instance), result.objective)
    assert (report.feasible, report.value) == (True, result.value)
    return result, load("solved.json")


def set_times(section, *minutes, lock=False):
    for name, minute in zip(TIMES, minutes, strict=True):
        section[name] |= {"time": minute, "lock": lock}


@pytest.mark.parametrize("path", sorted(CASES.glob("ng-*/*.json")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_the_cases_keep_the_rules(path):
    assert_keeps_the_rules(load(path), solve_document(load(path))[1])


@pytest.mark.parametrize("seed", range(40))
def test_random_files_keep_the_rules(seed):
    document = random_export(seed)
    assert not warnings(document)
    assert_keeps_the_rules(document, solve_document(document)[1])
    instance = read("network.json")
    assert check(instance, instance.plan.known_timetable(instance)).feasible


@pytest.mark.parametrize(("name", "contradictions"), [("Demo_OL_LZ", 0), ("netzgrafik_demo_standalone_github", 2)])
def test_the_demos_keep_the_rules(name, contradictions, caplog):
    """Where the Swiss demo's own locks contradict a travel time, no times can keep both."""
    document = load(data("netzgrafik", f"{name}.json"))
    stored = {(item["id"], key): item[key]["consecutiveTime"] for item in document["trainrunSections"] for key in TIMES}
    assert consecutive_times(document) == stored
    before = warnings(document)
    assert [rule for rule, *_ in before] == ["travel time"] * 2 * contradictions
    assert_keeps_the_rules(document, solve_document(document)[1], allowed=before)
    assert caplog.text.count("contradicts its locked times") == contradictions


def test_symmetry_costs_nothing_in_its_case():
    copy_case("ng-broken-symmetry")
    assert solved("network.json -o solved.json") == ("optimal", 0, "")
    assert not warnings(load("solved.json"))


def test_half_minutes_are_shown_as_minutes():
    copy_case("ng-half-minute-units")
    assert solved("network.json -o timetable.csv") == ("optimal", 20, "")
    assert '"Brindle";42.5;44.5;' in Path("timetable.csv").read_text("utf-8")


def test_hours_do_not_depend_on_the_stored_ones():
    copy_case("ng-hour-without-consecutive")
    names = ("network.json", "with-consecutive.json")
    checks = [command(f"check {name} {name} --json") for name in names]
    assert [(ended.code, ended["value"]) for ended in checks] == [(0, checks[0]["value"])] * 2
    instance = read(names[0])
    assert instance == read(names[1])
    times = read_timetable(names[0], instance)
    leaving = {event.line: times[event.id] for event in instance.events if event[1:3] == ("departure", 2)}
    assert leaving == {1: 80, 2: 20}


def test_trains_in_the_same_hour_clash_as_drawn_and_are_moved_apart():
    document = case("ng-hour-without-consecutive")
    document["trainruns"][1]["frequencyId"] = 3
    written = solve_document(document)[1]
    drawn = command("check network.json network.json")
    assert (drawn.code, "headway" in drawn.out, command("check solved.json solved.json").code) == (1, True, 0)
    assert_keeps_the_rules(document, written)


@pytest.mark.parametrize("lock", [True, False])
def test_time_at_a_non_stop_node_stays(lock, caplog):
    document = case("ng-pass-with-dwell")
    for section, name in ((section, name) for section in document["trainrunSections"] for name in TIMES):
        section[name]["lock"] &= lock
    written = solve_document(document)[1]
    assert "IC 1 spends time at Brindle" in caplog.text
    assert_keeps_the_rules(document, written)
    assert written == document or not lock


def test_nobody_changes_at_a_non_stop_node():
    document = case("ng-pass-with-dwell")
    document["trainruns"].append(document["trainruns"][0] | {"id": 2, "name": "2"})
    document["trainrunSections"].append(case("ng-broken-symmetry")["trainrunSections"][1] | {"id": 3})
    Path("network.json").write_text(json.dumps(document))
    instance = read("network.json")
    places = {event.id: instance.stop_names.get(event.stop) for event in instance.events}
    assert {places[item.from_event] for item in instance.activities if item.type == "change"} == {"Corvey"}


def test_certain_overtaking_gets_a_timetable_and_a_notice():
    copy_case("ng-slow-fast-infeasible")
    status, _, notices = solved("network.json -o solved.json")
    assert status == "optimal"
    assert "IC 1 overtakes S 2 between Arnwick and Brindle" in notices
    assert "second track or a loop" in notices


def test_on_a_full_track_only_the_headways_that_must_give_way_are_wishes(caplog):
    """Each two of the three trains would fit."""
    document = case("ng-slow-fast-infeasible")
    first = document["trainrunSections"][0]
    document["trainrunSections"] = [json.loads(json.dumps(first)) | {"id": key, "trainrunId": key} for key in (1, 2, 3)]
    document["trainruns"] = [document["trainruns"][0] | {"id": key, "name": str(key)} for key in (1, 2, 3)]
    document["metadata"]["trainrunCategories"][0]["sectionHeadway"] = 11
    result, written = solve_document(document)
    assert caplog.text.count("may find no room between Arnwick and Brindle") == 1
    assert 20_000 <= result.value < 30_000
    assert not warnings(written)


def test_a_broken_symmetry_and_travel_time_are_mended(caplog):
    document = case("ng-half-minute-units")
    set_times(document["trainrunSections"][0], 40, 43, 3, 5.5)
    set_times(document["trainrunSections"][1], 44, 50, 47, 53)
    assert {rule for rule, *_ in warnings(document)} == {"symmetry", "travel time"}
    assert_keeps_the_rules(document, solve_document(document)[1])
    assert not caplog.text


def test_a_dwell_between_locks_takes_up_a_wrong_travel_time(caplog):
    document = case("ng-half-minute-units")
    for name in ("travelTime", "backwardTravelTime"):
        document["trainrunSections"][1][name]["time"] = 7
    assert_keeps_the_rules(document, solve_document(document)[1])
    assert not caplog.text


def test_locks_that_forbid_the_symmetry_stay_and_get_a_notice(caplog):
    document = case("ng-broken-symmetry")
    set_times(document["trainrunSections"][0], 5, 17, 40, 52, lock=True)
    assert_keeps_the_rules(document, solve_document(document)[1], allowed=warnings(document))
    assert "locks or unequal times of IC 1 may forbid its symmetry at Arnwick, Brindle" in caplog.text
