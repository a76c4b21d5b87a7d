import itertools
import json
import random
import re
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from diagram_support import Reading, timetabled

from pespsat import Activity, Event, InputError, Instance, PespsatError
from pespsat.diagrams.corridors import BusiestCorridors
from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.plot import draw, plot
from pespsat.planning.loading import read
from pespsat.planning.timetables.tables import write_timetable

from support import ROOT, data, pespsat_command, planted_instance

SVG = "{http://www.w3.org/2000/svg}"


def along(stops, minutes=3):
    """The calls of a train that waits a minute at each stop."""
    times = [[(minutes + 1) * index - 1, (minutes + 1) * index] for index in range(len(stops))]
    times[0][0] = times[-1][1] = None
    return [(stop, *both) for stop, both in zip(stops, times, strict=True)]


def texts(path):
    return [text.text for text in ElementTree.parse(path).iter(f"{SVG}text")]


def drawn(path):
    """The trains' pieces as a reader takes them off the axes: (minute, share of the way from A to B) at both ends."""
    root = ElementTree.parse(path).getroot()
    at = {text.text: [*map(float, re.findall(r"[\d.]+", text.get("transform")))] for text in root.iter(f"{SVG}text")}
    pieces = []
    for shape in root.iter(f"{SVG}path"):
        for ends in re.findall(r"M(\S+) (\S+?)L(\S+) ([^M]+)", shape.get("d")) if len(shape) else ():
            minutes = [round(60 * (float(x) - at["0"][0]) / (at["60"][0] - at["0"][0])) for x in ends[::2]]
            shares = [round((float(y) - at["A"][1]) / (at["B"][1] - at["A"][1]), 2) for y in ends[1::2]]
            pieces.append(tuple(zip(minutes, shares, strict=True)))
    return sorted(pieces)


@pytest.mark.parametrize(
    ("departure", "arrival", "pieces"),
    [
        (50, 70, [((0, 0.5), (10, 1)), ((50, 0), (60, 0.5))]),
        (40, 60, [((40, 0), (60, 1))]),
        (0, 0, [((0, 0), (0, 1))]),
        (30, 150, [((0, 0.25), (60, 0.75)), ((0, 0.75), (30, 1)), ((30, 0), (60, 0.25))]),
    ],
)
def test_trains_wrap_at_the_period(departure, arrival, pieces, tmp_path):
    plot(tmp_path / "plot.svg", *timetabled({"S": [("A", None, departure), ("B", arrival, None)]}))
    assert drawn(tmp_path / "plot.svg") == pieces


def test_a_train_repeats_with_its_own_period(tmp_path):
    instance, timetable = timetabled({"S": [("A", None, 5), ("B", 15, None)]})
    plot(tmp_path / "plot.svg", replace(instance, events=[e._replace(period=30) for e in instance.events]), timetable)
    assert drawn(tmp_path / "plot.svg") == [((5, 0), (15, 1)), ((35, 0), (45, 1))]


def test_a_train_that_is_too_fast_is_drawn_so_and_marked(tmp_path):
    instance, timetable = timetabled({"S": [("A", None, 5), ("B", 15, None)]})
    plot(tmp_path / "plot.svg", instance, timetable | {("S", 1, "arrival"): 13})
    assert drawn(tmp_path / "plot.svg") == [((5, 0), (13, 1))]
    assert "breaks its bounds" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize("joins", [False, True])
def test_the_drive_by_which_a_train_parts_or_joins_is_drawn(joins, tmp_path):
    instance, timetable = timetabled({"S": [("A", None, 5), ("B", 15, None)]})
    first, last = instance.events
    other = Event("other", "departure", "A", "S") if joins else Event("other", "arrival", "B", "S")
    ends = ("other", last.id) if joins else (first.id, "other")
    activities = (*instance.activities, Activity(*ends, 1, 30, type="drive"))
    branched = Instance(60, (first, last, other), activities)
    plot(tmp_path / "plot.svg", branched, timetable | {"other": 10})
    assert set(drawn(tmp_path / "plot.svg")) == {((5, 0), (15, 1)), ((10, 0), (15, 1)) if joins else ((5, 0), (10, 1))}


def test_events_in_a_row_at_one_station_are_one_call_and_trains_without_stops_are_left_out(tmp_path):
    stops = ["A", "A", "A", "B", "B", None, "A", "B"]
    events = tuple(Event(number, stop=stop, line="S" if number < 5 else "T") for number, stop in enumerate(stops))
    activities = tuple(Activity(tail, tail + 1, 5, 5, type="drive") for tail in (0, 1, 2, 3, 5, 6))
    plot(tmp_path / "plot.svg", Instance(60, events, activities), {number: 5 * number for number in range(8)})
    assert drawn(tmp_path / "plot.svg") == [((0, 0), (10, 0)), ((10, 0), (15, 1)), ((15, 1), (20, 1))]


def test_very_long_drives_and_turns_are_drawn_without_their_whole_periods():
    ages = 60 * 10**7
    turn = Activity(("S", 1, "arrival"), ("T", 0, "departure"), ages + 5, ages + 5, type="turn")
    lines = {"S": [("A", None, 5), ("B", ages + 15, None)], "T": [("B", None, 20), ("A", 30, None)]}
    seen = Reading(draw(*timetabled(lines, more=[turn]))[0], "AB")
    assert [list(map(seen.minute, path)) for path in seen.pointed_at("reaches B")] == [[5, 15]]
    assert [list(map(seen.minute, path)) for path in seen.pointed_at("turns at B")] == [[15, 15, 20, 20]]


@pytest.mark.parametrize("laps", [1, 2])
def test_a_ring_is_cut_open(laps, tmp_path):
    closing = Activity(("R", 3 * laps, "arrival"), ("R", 0, "departure"), 1, 59, type="wait")
    (panel,) = plot(tmp_path / "plot.svg", *timetabled({"R": along("ABC" * laps + "A")}, more=[closing]))
    assert panel.rows == [0, 1, 2, 0]


def test_a_corridor_follows_the_stopping_trains_and_shows_the_express(tmp_path):
    lines = {"local": along("ABCD"), "fast": along("AD", 7), "branch": along("BXY")}
    plot(tmp_path / "plot.svg", *timetabled(lines), corridor=["d", "A"])
    assert [text for text in texts(tmp_path / "plot.svg") if text in "ABCDXY"] == list("DCBA")
    assert {"local", "fast", "branch"} & set(texts(tmp_path / "plot.svg")) == {"local", "fast"}


def test_overlapping_short_lines_make_one_corridor(tmp_path):
    lines = {1: along("ABCD"), 2: along("CDEF"), 3: along("FGH")}
    (panel,) = plot(tmp_path / "plot.svg", *timetabled(lines), view="corridors")
    assert panel.title == "A \N{EN DASH} H"


@pytest.mark.parametrize("seed", range(25))
def test_corridors_come_to_show_every_track(seed):
    rng = random.Random(seed)
    walks = [[stop for stop, _ in itertools.groupby([-1, *rng.choices(range(12), k=9)])] for _ in range(4)]
    service = DrawnPeriod(*timetabled({line: along(walk, rng.choice([0, 3, 150])) for line, walk in enumerate(walks)}))
    corridors = [set(rows) for rows in BusiestCorridors(service, service.trains)]
    assert all(
        any(set(leg) <= rows for rows in corridors)
        for train in service.trains
        for leg in itertools.pairwise(train.stations)
    )


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<svg"), ("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_names_stay_text(suffix, start, tmp_path):
    names = {"A": r"$\nosuch{$ 5", "B": "<b>&\x01\"'"}
    instance, timetable = timetabled({"$x_": along("AB"), "T": along("BA")}, stop_names=names, name="$^$")
    plot(path := tmp_path / f"plot.{suffix}", instance, timetable)
    assert path.read_bytes().startswith(start)
    assert suffix != "svg" or {r"$\nosuch{$ 5", "<b>& \"'", "$x_", "$^$"} <= set(texts(path))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("plot.jpg", {}, "end it in one of .svg, .png, .pdf"),
        ("absent/plot.svg", {}, "cannot be written"),
        ("plot.svg", {"lines": ["lokal"]}, "no line 'lokal'; the nearest names are local"),
        ("plot.svg", {"corridor": ["A"]}, "two different stations"),
        ("plot.svg", {"corridor": ["A", "Y"]}, "no trains of the chosen lines link A and Twin"),
        ("plot.svg", {"corridor": ["A", "Twin"]}, "give one of their ids: X, Y"),
    ],
)
def test_bad_choices_are_explained(name, options, message, tmp_path):
    instance, timetable = timetabled({"local": along("AB"), "far": along("XY")}, stop_names={"X": "Twin", "Y": "Twin"})
    with pytest.raises(InputError, match=message):
        plot(tmp_path / name, instance, timetable, **options)
    assert not list(tmp_path.iterdir())


def test_no_trains_and_no_matplotlib_are_explained(tmp_path, monkeypatch):
    instance = planted_instance(1, 20, 40)
    with pytest.raises(InputError, match="no trains to draw"):
        plot(tmp_path / "plot.svg", instance, {event.id: 0 for event in instance.events})
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(PespsatError, match=r"pespsat\[plot\]"):
        plot(tmp_path / "plot.png", *timetabled({"S": along("AB")}))


def test_the_command_draws_chosen_lines_of_a_line_plan(tmp_path):
    instance = read(plan := ROOT / "instances" / "larkvale")
    write_timetable(tmp_path / "times.tim", instance, {event.id: 0 for event in instance.events})
    done = pespsat_command(
        "plot", plan, tmp_path / "times.tim", "-o", tmp_path / "a.svg", "--lines", "s3, S 4", "--json"
    )
    printed = json.loads(done.stdout)
    assert (printed["panels"], printed["turns"], printed["turns_optimal"]) == (["S 3, S 4"], 0, True)
    assert "IC 1" not in texts(tmp_path / "a.svg")


def test_a_railway_file_gets_its_busiest_corridors(tmp_path):
    instance = read(data("pesplib", "R1L1.txt"), 60)
    panels = plot(tmp_path / "plot.svg", instance, {event.id: 0 for event in instance.events})
    assert len(panels) == 4
    assert all(2 <= len(panel.rows) <= 40 for panel in panels)
