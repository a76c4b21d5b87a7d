import json

import pytest
from netzgrafik_support import TIMES, without_times

from pespsat import InputError, check, solve, write_timetable
from pespsat.planning.loading import read, read_timetable


def section(key, source, target, trainrun, out, back, run):
    minutes = (out, out + run, back, back + run)
    times = {
        name: {"time": at % 60, "consecutiveTime": at, "lock": False} for name, at in zip(TIMES, minutes, strict=True)
    }
    ends = {"sourceNodeId": source, "targetNodeId": target}
    return {"id": key, "trainrunId": trainrun, "travelTime": {"time": run}, **ends, **times}


def export():
    """IC 1 runs A - B - C, with its second section drawn backwards; IC 2 runs A - B at the same minute."""

    def node(key, name, *sections):
        ports = [{"id": 10 * key + number, "trainrunSectionId": number} for number in sections]
        dwell = {"A": {"haltezeit": 2}}
        return {"id": key, "fullName": name, "connectionTime": 4, "ports": ports, "trainrunCategoryHaltezeiten": dwell}

    links = {
        "transitions": [{"port1Id": 21, "port2Id": 22, "isNonStopTransit": False}],
        "connections": [{"port1Id": 22, "port2Id": 23}],
    }
    category = {"id": 1, "shortName": "IC", "fachCategory": "A", "sectionHeadway": 3, "minimalTurnaroundTime": 6}
    return {
        "nodes": [node(1, "Ä", 1, 3), node(2, "B", 1, 2, 3) | links, node(3, "C", 2)],
        "trainrunSections": [
            section(1, 1, 2, 1, 5, 105, 10),
            section(2, 3, 2, 1, 33, 17, 70),
            section(3, 1, 2, 2, 5, 45, 10),
        ],
        "trainruns": [{"id": key, "name": str(key), "categoryId": 1, "frequencyId": key} for key in (1, 2)],
        "metadata": {
            "trainrunCategories": [category],
            "trainrunFrequencies": [{"id": 1, "frequency": 120, "offset": 0}, {"id": 2, "frequency": 30, "offset": 0}],
        },
    }


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.json"


def loaded(path, document):
    path.write_text(json.dumps(document, indent=2, ensure_ascii=False) + "\n", "utf-8")
    return read(path)


def bounds(instance, kind):
    return {(item.lower, item.upper) for item in instance.activities if item.type == kind}


def test_the_plan_and_its_drawn_times(path):
    instance = loaded(path, export())
    assert (instance.period, instance.line_names) == (120, {1: "IC 1", 2: "IC 2"})
    assert (bounds(instance, "drive"), bounds(instance, "wait")) == ({(10, 10), (70, 70)}, {(2, 5)})
    assert (
        sum(item.type == "change" and item.weight > 1 for item in instance.activities) == 1 + 4
    )  # To the first train of IC 2, and from each of its four.
    violations = check(instance, read_timetable(path, instance)).violations
    assert [violation.activity.type for violation in violations] == ["headway"] * 2


def test_written_back_with_new_times_and_nothing_else(path, tmp_path):
    document = export()
    document["trainrunSections"][2]["sourceDeparture"]["lock"] = True
    instance = loaded(path, document)
    result = solve(instance, objective="feasibility", workers=1)
    write_timetable(out := tmp_path / "out.json", instance, result.timetable, source=path)
    written = json.loads(out.read_text("utf-8"))
    assert written["trainrunSections"][2]["sourceDeparture"]["time"] == 5
    assert written["trainrunSections"][0]["sourceDeparture"]["consecutiveTime"] < 60
    report = check(instance, read_timetable(out, instance))
    assert (report.feasible, report.value) == (True, check(instance, result.timetable).value)
    assert without_times(written) == without_times(document)


def test_the_drawn_times_give_the_same_file(path, tmp_path):
    instance = loaded(path, export())
    write_timetable(tmp_path / "out.json", instance, read_timetable(path, instance), source=path)
    assert (tmp_path / "out.json").read_bytes() == path.read_bytes()


def test_trains_locked_together_run_side_by_side(path, caplog):
    document = export()
    for index in (0, 2):
        document["trainrunSections"][index]["sourceDeparture"]["lock"] = True
    assert solve(loaded(path, document), objective="feasibility", workers=1).status == "optimal"
    assert "coupled or on parallel tracks" in caplog.text


def test_times_in_finer_units_are_read_back_when_all_are_whole(path, tmp_path):
    document = export()
    whole = tmp_path / "whole.json"
    whole.write_text(json.dumps(document))
    document["trainrunSections"][2] = section(3, 1, 2, 2, 5.5, 44.5, 10)
    instance = loaded(path, document)
    assert instance.units_per_minute == 2
    assert read_timetable(whole, instance)[1] == 10


def test_a_one_way_run_needs_no_times_for_the_way_back(path, tmp_path):
    document = export()
    document["trainruns"][1]["direction"] = "one_way"
    del document["trainrunSections"][2]["targetDeparture"], document["trainrunSections"][2]["sourceArrival"]
    instance = loaded(path, document)
    write_timetable(out := tmp_path / "out.json", instance, read_timetable(path, instance), source=path)
    assert json.loads(out.read_text("utf-8")) == document


def test_an_offset_within_the_hour_gets_a_notice(path, caplog):
    document = export()
    document["metadata"]["trainrunFrequencies"][0]["offset"] = 75
    loaded(path, document)
    assert "the frequency of IC 1 has an offset that is no whole hour" in caplog.text


def test_one_way_passing_and_half_minutes(path):
    document = export()
    document["trainruns"][1]["direction"] = "one_way"
    document["nodes"][1]["transitions"][0]["isNonStopTransit"] = True
    document["trainrunSections"][1] = section(2, 3, 2, 1, 35, 15, 70)
    document["trainrunSections"][0]["backwardTravelTime"] = {"time": 10.5}
    instance = loaded(path, document)
    assert (instance.period, instance.units_per_minute) == (240, 2)
    assert (bounds(instance, "drive"), bounds(instance, "wait")) == ({(20, 20), (21, 21), (140, 140)}, set())
    assert {event.direction for event in instance.events if event.line == 2} == {">"}


def test_files_without_ports_are_linked_by_their_order(path):
    document = export()
    document["nodes"] = [{"id": key} for key in (1, 2, 3)]
    document["trainrunSections"] = [section(1, 1, 2, 1, 5, 45, 10), section(2, 2, 3, 1, 15, 40, 5)]
    assert [event.type for event in loaded(path, document).events[:3]] == ["departure", "pass", "arrival"]


def test_a_ring_begins_where_the_train_stops(path):
    document = export()
    leaving = {1: 18, 2: 0, 3: 9}
    document["trainrunSections"] = [section(key, key, key % 3 + 1, 2, at, 51 - at, 9) for key, at in leaving.items()]
    for key, node in enumerate(document["nodes"], 1):
        node["ports"] = [{"id": 1, "trainrunSectionId": key}, {"id": 2, "trainrunSectionId": (key + 1) % 3 + 1}]
        node["transitions"], node["connections"] = [{"port1Id": 1, "port2Id": 2, "isNonStopTransit": key != 2}], []
    instance = loaded(path, document)
    assert [(event.stop, event.type) for event in instance.events[:4]] == [
        (2, "departure"),
        (3, "pass"),
        (1, "pass"),
        (2, "arrival"),
    ]
    assert (bounds(instance, "turn"), solve(instance, objective="feasibility", workers=1).status) == (set(), "optimal")


def test_faults_are_named_by_their_place(path):
    document = export()
    document["trainruns"][1]["frequencyId"] = 9
    with pytest.raises(InputError, match=r"plan.json: trainruns\[1\].frequencyId is 9"):
        loaded(path, document)
    path.write_text('{\n"nodes": [')
    with pytest.raises(InputError, match="line 2: is not JSON, or is cut off"):
        read(path)


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def test_no_value_anywhere_gives_a_traceback(path):
    document, refused = export(), 0
    for holder, key in list(places(document)):
        original = holder[key]
        for holder[key] in (None, "x", -1, [[]]):
            try:
                loaded(path, document)
            except InputError:
                refused += 1
        holder[key] = original
    assert refused > 200
