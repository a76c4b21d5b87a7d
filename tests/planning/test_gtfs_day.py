"""The day's routers against a plain search, and the three statements of what is kept against each other."""

import heapq
import math

import numpy as np
import pytest
from feed_support import Line, hourly, random_town, town

import pespsat
from pespsat.checking.checker import evaluate
from pespsat.checking.journeys import journey_seconds
from pespsat.journeys import NEVER
from pespsat.planning.attached import day_of
from pespsat.planning.gtfs.retiming.shift_costs import ShiftCosts

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def earliest(calls, later, origin, destination, time):
    """Dijkstra's algorithm on the arrivals."""
    arrivals, departures = calls.arrivals + later[calls.runs], calls.departures + later[calls.runs]
    (starts, ends, walks), best = calls.walks, NEVER
    to_stop = np.where(calls.stations == origin, 0, NEVER)
    np.minimum.at(to_stop, ends, np.where(calls.stations[starts] == origin, walks, NEVER))
    from_stop = np.where(calls.stations == destination, 0, NEVER)
    np.minimum.at(from_stop, starts, np.where(calls.stations[ends] == destination, walks, NEVER))
    reached = np.flatnonzero(calls.boards & (departures >= time + to_stop[calls.stops])) + 1
    queue, seen = sorted((arrivals[call], call) for call in reached), set(reached)
    while queue:
        now, call = heapq.heappop(queue)
        if calls.alights[call]:
            best = min(best, now - time + from_stop[calls.stops[call]])
        onward = [call] * bool(call + 1 < len(calls.runs) and calls.runs[call + 1] == calls.runs[call])
        onward += list(calls.assured[1, calls.assured[0] == call])
        for _, stop, walk in calls.walks.T[calls.walks[0] == calls.stops[call]] if calls.alights[call] else ():
            onward += list(np.flatnonzero(calls.boards & (calls.stops == stop) & (departures >= now + walk)))
        for other in {own + 1 for own in onward} - seen:
            seen.add(other)
            heapq.heappush(queue, (arrivals[other], other))
    return best


@pytest.mark.parametrize("seed", range(4))
def test_the_routers_find_the_earliest_arrivals(seed):
    today, rng = day_of(pespsat.read(random_town(seed))), np.random.default_rng(seed)
    shifts = 60 * rng.integers(-30, 30, len(today.intervals)) * (today.intervals > 0)
    journeys = today.draw_journeys(rng, 6, 100)
    calls = today.calls._replace(assured=today.calls.assured[:, :0])  # These shifts do not keep them.
    for own, later in ((calls, shifts[today.run_nodes]), (today.calls, 0 * today.run_nodes)):
        expected = np.array([earliest(own, later, *journey) for journey in zip(*journeys, strict=True)])
        assert (journey_seconds(own, later, journeys) == expected).all()
    found, _ = today.router.route(0 * shifts, journeys, expected < NEVER)
    assert (np.minimum(found, NEVER) >= expected).all()
    assert np.mean(np.minimum(found, NEVER) - expected < 60) > 0.9


@pytest.mark.parametrize("seed", range(8))
def test_the_search_the_instance_and_the_recheck_agree(seed):
    instance, rng = pespsat.read(random_town(seed)), np.random.default_rng(seed)
    today, verdicts = day_of(instance), set()
    shifts = np.zeros(len(today.intervals), np.int64)
    tables = ShiftCosts(instance, today, 1, shifts).network(shifts)
    for _ in range(80):  # A walk among feasible shifts.
        moved = (shifts + rng.choice([1, -1, 3, -8, 30]) * (rng.random(len(shifts)) < 0.4) + 30) % 60 - 30
        moved[0] = 0
        timetable = today.timetable(instance, moved)
        feasible = evaluate(instance, timetable, "feasibility").feasible
        assert (tables.cost((moved % (2 * today.period)).astype(np.int32)) < math.inf) == feasible
        if feasible:
            assert not instance.replay(instance, timetable)
            shifts = moved
        verdicts.add(feasible)
    assert verdicts == {True, False}


THERE = Line("1", "AB", hourly(0), blocks={360: "b"})


@pytest.mark.parametrize(
    ("other", "transfers", "allowed", "refused", "words"),
    [
        (Line("2", "BC", hourly(15), blocks={375: "b"}), "", -2, -3, "block b has 2 min"),
        (Line("1", "BC", hourly(20)), "", -7, -11, "15 vehicles are needed for route 1, and 14 today"),
        (Line("2", "BC", hourly(14)), "B,B,1,,r1,r2,,\n", -2, 1, "has 5 min, and has 4 today"),
        (Line("2", "BC", hourly(14)), "B,B,2,240,,,1-A-420,2-B-434\n", 9, -1, "has 3 min, and has 4 today"),
        (Line("1", "ABC", hourly(1), run=2), "", 5, -1, "by only 0 min"),
        (Line("2", "CD", range(5, 900, 60)), "", -5, -6, "would start before midnight"),
    ],
)
def test_what_is_kept(other, transfers, allowed, refused, words):
    instance = pespsat.read(town([THERE, other], transfers))
    today = day_of(instance)
    node = np.array([0, *(way.stations == list(other.stops) for way in today.moving)])
    assert pespsat.check(instance, today.timetable(instance, allowed * node), "feasibility").feasible
    timetable = today.timetable(instance, refused * node)
    assert not evaluate(instance, timetable, "feasibility").feasible
    assert any(words in text for *_, text in today.faults(timetable))
    with pytest.raises(pespsat.InputError, match="is not written"):
        pespsat.write_timetable("new.zip", instance, timetable)


@pytest.mark.parametrize(
    ("stands", "allowed"), [((6, 6), [0]), ((1, 4), [-1, 0, 1, 2]), ((0, 0), [-3, -2, -1, 0, 1, 2])]
)
def test_the_trips_of_a_block_do_not_come_to_overlap(stands, allowed):
    lines = [THERE._replace(stands=(0, stands[0])), Line("2", "BC", hourly(16), 10, {376: "b"}, 3, (stands[1], 0))]
    instance = pespsat.read(town(lines))
    today = day_of(instance)
    timetables = {shift: today.timetable(instance, np.array([0, 0, shift])) for shift in range(-5, 3)}
    assert [shift for shift, own in timetables.items() if evaluate(instance, own, "feasibility").feasible] == allowed
    assert [shift for shift, own in timetables.items() if not today.faults(own)] == allowed


def test_lines_on_a_shared_stretch_come_no_closer():
    instance = pespsat.read(town([Line("1", "ABC", hourly(0)), Line("2", "ABD", hourly(20))]))
    today = day_of(instance)
    timetables = {shift: today.timetable(instance, np.array([0, 0, shift])) for shift in range(-30, 30)}
    feasible = [shift for shift, own in timetables.items() if evaluate(instance, own, "feasibility").feasible]
    assert feasible == list(range(21))
