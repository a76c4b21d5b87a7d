"""A plan's day against `simulate`, DISPLIB's checker and enumeration."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations, combinations_with_replacement, product
from pathlib import Path
from random import Random

import pytest
from case_support import write
from day_support import read_records
from infrastructure_support import tiny_railway

import pespsat
from pespsat import Delay
from pespsat.checking.dispatch import replay_dispatch
from pespsat.checking.plans.day.verdict import Visit
from pespsat.clock import Clock
from pespsat.dispatching.day.places import Hold, Place
from pespsat.dispatching.day.reading import read_day
from pespsat.dispatching.day.resources import resources_of
from pespsat.dispatching.day.visits import replayed
from pespsat.dispatching.displib import problem_document
from pespsat.plan import plan_of
from pespsat.planning.loading import from_plan
from pespsat.railway.day_times import to_time_of_day

pytestmark = pytest.mark.usefixtures("in_tmp_path")

PERIODS = 4


def some_delays(rng, plan):
    for line in rng.choices(plan.lines, k=rng.randint(1, 3)):
        station = plan.stations[rng.choice(rng.choice(line.routes).calls[:-1]).stop].name
        kind, minutes = rng.choice(["departure", "drive"]), rng.randint(1, 2 * plan.period) / plan.units_per_minute
        yield Delay(line=line.name, station=station, kind=kind, period=rng.randint(1, 2), delay=minutes)


def a_closure(rng, plan):
    start, clock = 360 * plan.units_per_minute + rng.randint(0, 2 * plan.period), Clock(plan.units_per_minute)
    row = {"start": clock.time_of_day(start), "end": clock.time_of_day(start + rng.randint(1, plan.period))}
    if rng.random() < 0.6:
        section = rng.choice(list(plan.infrastructure.sections.values()))
        first, second = (plan.stations[end].name for end in section[:2])
        track = None if section.single else rng.choice([None, 1, 2, 1])
        return row | {"from": first, "to": second, "way": section.way or None, "track": track}
    station = rng.choice(list(plan.stations.values()))
    return row | {"from": station.name, "track": station.tracks and station.track_name(rng.randint(1, station.tracks))}


def tiny_days(seeds):
    for seed in seeds:
        plan = tiny_railway(seed, Path(str(seed)), 10**7)
        result = pespsat.solve(from_plan(plan), method="sat", objective="feasibility", workers=1)
        if result.timetable and (plan := plan_of(result.instance)).lines:
            units = plan.units_per_minute
            hours = f"6:00-{Clock(units).time_of_day(360 * units + PERIODS * plan.period)}"
            yield Random(seed), plan, result, hours


def test_tiny_railways_are_dispatched_without_conflicts():
    """`dispatch` itself raises an error unless the checker of days accepts its answer."""
    seen = Counter()
    # The later seeds have coupled trains at the start of the hours, at operating stops, and reversing trains.
    for rng, plan, result, hours in tiny_days([*range(50), 88, 129, 228, 277, 376, 468, 837]):
        given = {"timetable": result, "hours": hours, "workers": 1, "work_limit": 1, "time_limit": None}
        assert pespsat.dispatch(result.instance, **given).value == 0
        closures = [a_closure(rng, plan) for _ in range(rng.randint(0, 2))] or None
        day = pespsat.dispatch(result.instance, delays=list(some_delays(rng, plan)), closures=closures, **given)
        assert day.lower_bound <= day.value == day.dispatched.total * day.units_per_minute
        assert day.dispatched.total <= day.kept_order.total
        assert replay_dispatch(problem_document(day.problem), day.events) == (day.value, None)
        seen.update(change.kind for change in day.changes)
        seen["ways"] += any(len(drive.ways) > 1 for drive in day.duties.drives)
        seen["coupled"] += any(len(drive.calls) > 1 for drive in day.duties.drives)
        seen["siding"] += any(halt.shunting for halt in day.duties.halts)
    assert set(+seen) >= {"order", "crossing", "opposite track", "ways", "coupled", "siding"}


def test_vehicles_of_peak_lines_take_other_trains():
    resting = 0
    for rng, plan, result, hours in tiny_days([55, 120, 136, 144, 146, 242, 294, 923]):
        start, period = 360 * plan.units_per_minute, plan.period
        peaks = range(start - period, start + rng.randint(1, period)), range(start + 2 * period, start + 9 * period)
        instance = from_plan(replace(plan, lines=tuple(line._replace(hours=peaks) for line in plan.lines)))
        delays = [Delay(kind="departure", period=1, delay=2 * period / plan.units_per_minute)]
        day = pespsat.dispatch(instance, timetable=dict(result.timetable), hours=hours, delays=delays, work_limit=1)
        resting += any(halt.rest for halt in day.duties.halts)
    assert resting > 2


def test_the_day_in_planned_order_is_that_of_simulate():
    """That is now and then later: it keeps a vehicle apart from itself, and some headways of a network are longer."""
    is_equal = []
    for rng, plan, result, hours in tiny_days(range(100, 170)):
        if 360 * plan.units_per_minute % plan.period:
            continue  # The periods of a simulation begin at 6:00, and those of a day at midnight.
        delays = list(some_delays(rng, plan))
        pespsat.write_records("day.csv", pespsat.simulate(result.instance, result, delays=delays, periods=PERIODS))
        day = pespsat.dispatch(result.instance, timetable=result, hours=hours, delays=delays, work_limit=1, workers=1)
        ours = sorted(
            (record.line, record.station, 60 * record.planned, 60 * record.in_planned_order)
            for record in day.records()
            if 0 <= record.planned - 360 < PERIODS * plan.period / plan.units_per_minute
        )
        simulated = sorted(
            (row["line"], row["station"], *(60 * to_time_of_day(row[column]) for column in ("planned", "actual")))
            for row in read_records("day.csv")
        )
        latest = {row[:3]: row[3] for row in simulated}
        assert all(row[3] <= latest[row[:3]] for row in ours)
        is_equal.append(set(ours) == set(simulated))
    assert sum(is_equal) > 0.8 * len(is_equal) > 20


def three_trains(rng):
    """On A - B - C, with one of them late, and perhaps a track closed."""
    track, rows = rng.choice(["single", "double"]), ["line;direction;station;run;dwell;track;departure"]
    for line in "XYZ":
        first, last = rng.choice(["AC", "AC", "CA"])
        dwell = rng.choice(["pass", 1, 1])
        rows += [f"{line};>;{first};;;;{rng.randint(0, 9)}", f"{line};>;B;{rng.randint(1, 4)};{dwell};{track}"]
        rows.append(f"{line};>;{last};{rng.randint(1, 3)}")
    extras = [
        {"plan/Stations.csv": f"station;tracks\nB;{rng.choice([1, 2, 2])}\n"},
        {"plan/Stations.csv": "station;tracks\nB;2\n", "plan/Headways.csv": "first;second;min\nX;;3\n"},
        {"plan/Junctions.csv": "station;from;to;other_from;other_to;min;min_back\nB;A;C;C;;3;1\n"},
    ]
    config = f"setting;value\nheadway;{rng.randint(1, 2)}\ncrossing_time;{rng.randint(1, 2)}\n"
    write({"plan/Lines.csv": "\n".join(rows), "plan/Config.csv": config} | rng.choice(extras))
    start = rng.randint(1, 8)
    closure = {
        "from": "B",
        "to": "C",
        "track": rng.choice([None, 1]),
        "start": f"6:0{start}",
        "end": f"6:{start + 4:02}",
    }
    return [Delay(line=rng.choice("XYZ"), kind="departure", delay=rng.randint(1, 5))], rng.choice([None, [closure]])


def has_day_below(given, limit):
    """By enumeration, with the checker as the only judge. Trains that it is not asked about run hours later."""
    duties, trains = given.duties, given.duties.day.trains

    def visits(train, lateness, track=1, is_opposite=False):
        (_, first), (reaches, leaves), (last, _) = (call[1:3] for call in train.calls)
        times = [time + late for time, late in zip((first, reaches, leaves, last), lateness, strict=True)]
        track = track if train.pattern[1].track else None
        comes = [(way, is_opposite and duties.infrastructure.sections[way].single is False) for way in train.sections]
        opposite = [own and way in {closure.section for closure in duties.closures} for way, own in comes]
        return (
            Visit(times[0], times[0], None),
            Visit(times[1], times[2], track, train.sections[0], opposite[0]),
            Visit(times[3], times[3], None, train.sections[1], opposite[1]),
        )

    parked = {train: visits(train, [200 * number] * 4) for number, train in enumerate(trains, 1)}

    @cache
    def is_valid(*chosen):
        return replayed(duties, given.timetable, parked | dict(chosen))[1] is None

    def cost(train, own):
        return own[2].arrival - train.end + (own[1].arrival - train.calls[1].arrival) * (not train.pattern[1].passes)

    options = []
    for train in trains:
        choices = product(combinations_with_replacement(range(limit), 4), (1, 2), (False, True))
        runs = {visits(train, *choice) for choice in choices}
        options.append(
            [(late, (train, own)) for own in runs if (late := cost(train, own)) < limit and is_valid((train, own))]
        )
    return any(
        sum(late for late, _ in day) < limit
        and all(is_valid(*pair) for pair in combinations((own for _, own in day), 2))
        for day in product(*options)
    )


def test_no_valid_day_of_three_trains_is_less_late():
    improved = 0
    for seed in range(110):
        for path in Path().glob("plan/*"):
            path.unlink()
        delays, closures = three_trains(Random(seed))
        try:
            result = pespsat.solve("plan", method="sat", objective="feasibility", workers=1)
        except pespsat.InputError:  # No train makes a movement of the junction.
            continue
        if not result.timetable:
            continue
        day = pespsat.dispatch(
            result.instance, timetable=result, hours="6-7", delays=delays, closures=closures, work_limit=3, workers=1
        )
        if day.value <= 8:
            given = read_day(result.instance, result, "6-7", delays, closures, None)
            assert not has_day_below(given, day.value), seed
            if day.dispatched != day.kept_order:
                assert has_day_below(given, day.value + 1), seed
                improved += 1
    assert improved >= 3


class Tabled(Place):
    def __init__(self, gaps):
        super().__init__("", None, 1)
        self._table = gaps

    def _gap(self, ahead, behind):
        return self._table[ahead, behind]


def test_the_resources_of_a_place_ask_for_just_its_gaps():
    for rng in map(Random, range(300)):
        gaps = {}
        for one, other in combinations_with_replacement(range(4), 2):
            gaps[one, other], gaps[other, one] = (None, None) if rng.random() < 0.3 else rng.choices(range(4), k=2)
        place = Tabled(gaps)
        holds = [Hold(place, rng.randrange(4), number, number, number) for number in range(rng.randint(1, 9))]
        uses = {hold: {} for hold in holds}
        for hold, number, release in resources_of(place, holds):
            uses[hold][number] = release
        for ahead, behind in (pair for pair in product(holds, holds) if pair[0] != pair[1]):
            asked = max((uses[ahead][number] for number in uses[ahead].keys() & uses[behind].keys()), default=None)
            assert asked == gaps[ahead.kind, behind.kind]
