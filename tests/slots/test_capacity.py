"""The count against enumeration, and the worked examples of the count and of compression."""

import random
from dataclasses import replace
from functools import cache
from itertools import product

import pytest
from case_support import command, refusal, write

import pespsat
from pespsat.checking.slots import slot_faults
from pespsat.runtime.budget import Budget
from pespsat.slots.capacity import count_slots
from pespsat.slots.packing import SearchOptions
from pespsat.slots.views import service_of
from pespsat.traffic import Call, FixedTrain, Leg, Railway, Station, Timing, Track

pytestmark = pytest.mark.usefixtures("in_tmp_path")

SEARCH = SearchOptions(work_limit=10)


def counted(files, **options):
    write({f"net/{name}.csv": text for name, text in files.items()})
    found = pespsat.capacity("net", "A,B", **{"hours": "6-7", "workers": 1, "time_limit": None} | options)
    assert not slot_faults(found.assignment.railway, found.assignment.slots)
    return found


def plan(trains, headway=3):
    """Hourly trains from A to B, each a minute and a running time."""
    rows = (f"L{at};>;A;;{at};;60\nL{at};>;B;{run};;{headway}\n" for at, run in trains)
    return "line;direction;station;run;departure;headway;every\n" + "".join(rows)


@pytest.mark.parametrize(("headway", "slots"), [(7, 8), (3, 20)])
def test_equal_trains_in_a_period(headway, slots):
    """One of them is the hourly train, which closes the period."""
    found = counted({"Lines": plan([(0, 10)], headway)})
    assert (1 + found.slots, 1 + found.upper_bound, found.status) == (slots, slots, "optimal")


@pytest.mark.parametrize(("headway", "hours", "slots"), [(7, "6:00-7:01", 9), (3, "6:00-7:01", 21), (3, "6-7", 20)])
def test_equal_trains_in_an_open_window(headway, hours, slots):
    found = counted({"Tracks": f"from;to;run;headway\nA;B;10;{headway}\n"}, hours=hours)
    assert (found.slots, found.upper_bound, found.occupancy) == (slots, slots, 0)


def test_single_track_takes_four_alternating_trains_in_a_period():
    """A headway as long as run and clearing leaves nothing to gain from bundles."""
    lines = "line;direction;station;run;departure;track\nS;>;A;;0\nS;>;B;10;;single\nT;>;B;;12\nT;>;A;10\n"
    found = counted({"Lines": lines, "Config": "crossing_time;2\nheadway;12\n"}, both_ways=True)
    assert (2 + found.slots, 2 + found.upper_bound, found.occupancy) == (4, 4, 24 / 60)


def test_a_fast_train_needs_nine_behind_a_slow_one_and_all_others_three():
    pairs = [(10, 10), (16, 16), (16, 10)]
    needed = [counted({"Lines": plan([(0, one), (30, other)])}).occupancy * 60 for one, other in pairs]
    assert needed == pytest.approx([3 + 3, 3 + 3, 9 + 3])


def test_alternating_trains_fill_the_hour_and_bundles_do_not():
    alternating = counted({"Lines": plan([(12 * k + at, run) for k in range(5) for at, run in ((0, 10), (3, 16))])})
    bundled = counted({"Lines": plan([(at + 4 * k, run) for k in range(5) for at, run in ((0, 10), (25, 16))])})
    assert (alternating.occupancy, alternating.slots, alternating.upper_bound) == (1, 0, 0)
    assert (bundled.occupancy, bundled.sections[0].trains) == (0.6, 10)


def test_seventeen_fast_slots_follow_one_slow_train():
    found = counted({"Lines": plan([(0, 16)]), "Tracks": "from;to;run\nA;B;10\n"})
    assert (found.slots, found.upper_bound) == (17, 17)
    assert [slot.calls[-1].arrival - 10 - 360 for slot in found.assignment.slots] == list(range(9, 58, 3))


def test_sections_end_where_the_traffic_changes():
    lines = "line;every;station;run;dwell\nR;60;A\nR;;M;5\nR;;N;5\nR;;B;5\nS;20;N\nS;;B;5\n"
    found = counted({"Lines": lines})
    assert [(part.stations, part.trains) for part in found.sections] == [(("A", "M", "N"), 1), (("N", "B"), 4)]
    assert (found.bottleneck.tracks, found.occupancy) == ((("N", "B"),), 8 / 60)


def test_a_station_whose_tracks_are_the_limit_is_named():
    tracks = "from;to;run;headway\nA;M;5;2\nM;N;5;2\nN;B;5;2\n"
    found = counted(
        {"Tracks": tracks, "Stations": "station;tracks\nM;3\nN;1\n", "Config": "clearance;6\n"}, work_limit=3
    )
    assert (found.slots, found.bottleneck.relief, found.bottleneck.room) == (10, (("N",), 30), 30)
    found = counted({"Stations": "station;tracks\nA;9\nM;1\nN;1\n"}, work_limit=3)
    assert (found.slots, found.bottleneck.relief) == (10, (("M", "N"), 30))


def test_the_command_names_the_bottleneck_and_writes_the_slots():
    write({"net/Tracks.csv": "from;to;run;headway\nA;M;5;3\nM;N;5;10\nM;O;2;3\nO;N;3;20\nN;B;5;3\n"})
    line = "capacity net --between a,b --hours 6-7 --workers 1"
    ended = command(f"{line} --json -o slots.csv -o slots.svg -o slots.html")
    assert (ended["slots"], ended["upper_bound"], ended["occupancy"], ended.notices) == (9, 9, 0, "")
    assert ended["bottleneck"] == {"tracks": [["M", "N"], ["O", "N"]], "room": 9, "relief": None}
    assert "M to N and O to N" in command(line).out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--between A", "two different stations"),
        ("--between A,Bee", "no station 'Bee'"),
        ("--between A,D", "no tracks link A and D"),
        ("--between A,B --type heavy", "no type 'heavy'"),
        ("--between A,B --type standard:0", "at least 1"),
        ("--between A,B --hours 0-240", "past the limit"),
        ("--between A,B -o missing/slots.svg", "cannot be written"),
    ],
)
def test_bad_questions(words, message):
    write({"net/Tracks.csv": "from;to;run;headway\nA;B;5;0.5\nC;D;5;3\n"})
    assert message in refusal(f"capacity net {words}")


def test_a_mix_keeps_its_shares():
    files = {"Tracks": "from;to;km;headway\nA;B;16;3\n", "Trains": "type;speed\nfast;96\nslow;60\n"}
    found = counted(files, type="slow:2,FAST:4", work_limit=10)
    kinds = [slot.request.type for slot in found.assignment.slots]
    assert (kinds.count("fast"), kinds.count("slow"), found.upper_bound) == (12, 6, 18)


def tiny_case(seed):
    """Three stations in a row, with a few fixed trains."""
    rng = random.Random(seed)
    tracks = tuple(Track(at, at + 1, rng.random() < 0.4) for at in range(2))
    types = "xy"[: rng.choice([1, 1, 2])]
    timings = {name: tuple((Timing(rng.randint(1, 3), rng.randint(2, 4)),) * 2 for _ in tracks) for name in types}
    trains = []
    for number in range(rng.randint(0, 3)):
        track, time = rng.randrange(2), rng.randrange(12)
        (start, end), arrival = rng.sample(tracks[track][:2], 2), time + rng.randint(1, 5)
        calls = Call(start, time, time), Call(end, arrival, arrival)
        trains.append(FixedTrain(str(number), calls, (Leg(track, rng.randint(1, 3)),)))
    railway = Railway("tiny", tuple(map(Station, "ABC")), tracks, timings)
    ways = [(0, 2), (2, 0)][: rng.choice([1, 2]) if len(types) == 1 else 1]
    return replace(railway, trains=tuple(trains)), ways, dict.fromkeys(types, 1), rng.randint(6, 9)


def enumerated(network, ways, mix, end):
    """The most slots in whole sets, from all times on each track. A move is track, origin, entry, exit and headway."""
    railway = network

    def apart(one, other):
        if one[0] != other[0]:
            return True
        if one[1] != other[1]:
            return not railway.tracks[one[0]].single or one[3] < other[2] or other[3] < one[2]
        return any(min(b[2] - a[2], b[3] - a[3]) >= a[4] for a, b in ((one, other), (other, one)))

    fixed = [(leg.track, a.station, a.departure, b.arrival, leg.headway) for _, (a, b), (leg,), *_ in network.trains]
    kinds = []
    for name, (origin, _) in product(mix, ways):
        (first, one), (second, other) = [(at, both[0]) for at, both in enumerate(railway.timings[name])][:: 1 - origin]
        paths = [
            ((first, origin, a, b, one.headway), (second, 1, c, d, other.headway))
            for a, b, c, d in product(range(end + one.run + other.run), repeat=4)
            if a + one.run <= b <= c <= d - other.run
        ]
        kinds.append([path for path in paths if all(apart(move, train) for move in path for train in fixed)])

    @cache
    def fitting(path):
        """For each kind, as bits."""
        return [
            sum(
                all(apart(*moves) for moves in zip(sorted(path), sorted(other), strict=True)) << at
                for at, other in enumerate(own)
            )
            for own in kinds
        ]

    @cache
    def can_place(needs, free):
        if not needs:
            return True
        for at, path in enumerate(kinds[needs[0]]):
            if free[needs[0]] >> at & 1:
                left = [bits & fit for bits, fit in zip(free, fitting(path), strict=True)]
                left[needs[0]] &= -1 << at
                if can_place(needs[1:], tuple(left)):
                    return True
        return False

    sets = 0
    while can_place(tuple(range(len(kinds))) * (sets + 1), (-1,) * len(kinds)):
        sets += 1
    return sets * len(kinds)


@pytest.mark.parametrize("seed", range(20))
def test_the_count_agrees_with_enumeration(seed):
    network, ways, mix, end = tiny_case(seed)
    found = count_slots(replace(service_of(network), period=1000), ways, mix, 0, end, Budget(), SEARCH)
    assert found.slots == enumerated(network, ways, mix, end) <= found.upper_bound
    assert found.status == "optimal" or len(ways) * len(mix) > 1
    assert not slot_faults(network, found.assignment.slots)
