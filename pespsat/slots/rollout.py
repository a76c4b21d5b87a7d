"""A line plan's tracks, and its timetable as trains that repeat through the day."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from pespsat.checking.checker import check
from pespsat.checking.plans.rows import Row
from pespsat.checking.plans.service import Service
from pespsat.checking.plans.vehicles import Circulation
from pespsat.errors import InputError, NoAnswerError
from pespsat.formats.compression import FilePath
from pespsat.instance import Instance
from pespsat.plan import LinePlan
from pespsat.planning.loading import from_plan, read_assigned, read_timetable, replay_rows
from pespsat.planning.rollout import shifts, station_names
from pespsat.railway.names import Names
from pespsat.runtime.budget import Budget
from pespsat.slots.running import Way
from pespsat.timetable import Timetable
from pespsat.traffic import Call, FixedTrain, Leg, Railway

SOLVING_STEPS = 20


def planned_ways(plan: LinePlan) -> dict[frozenset[str], Way]:
    """A slot needs as long as the slowest line. On a track that lines use one way only, it does so both ways."""
    names, units = station_names(plan), plan.units_per_minute
    runs: dict[tuple[str, str], int] = {}
    ways: dict[frozenset[str], Way] = {}
    for route in (route for line in plan.lines for route in line.routes):
        for (start, end), leg in zip(pairwise(names[call.stop] for call in route.calls), route.legs, strict=True):
            runs[start, end] = max(leg.run.least, runs.get((start, end), 1))
            way = ways.get(frozenset((start, end)), Way(start, end, leg.single))
            headway = max(way.least_headway, Fraction(max(1, leg.headway), units))
            ways[frozenset((start, end))] = way._replace(least_headway=headway)
    return {
        ends: way._replace(
            run=Fraction(runs[way.first, way.second], units),
            run_back=Fraction(runs.get((way.second, way.first), runs[way.first, way.second]), units),
        )
        for ends, way in ways.items()
    }


def timetable_rows(
    plan: LinePlan, timetable: FilePath | None, budget: Budget, seed: int, encoding: str | None
) -> list[Row]:
    """From the file, from a plan that brings its own times, or else from a short search."""
    instance = from_plan(plan)
    if timetable is None:
        times = instance.plan.known_timetable(instance) if instance.plan else None
        if times is None or not check(instance, times, "feasibility").feasible:
            times = _solved(instance, budget, seed)
        return replay_rows(instance, times, None)
    times = read_timetable(timetable, instance, text_encoding=encoding)
    assigned = read_assigned(timetable, instance, text_encoding=encoding)
    if violations := check(instance, times, "feasibility", assigned=assigned).violations:
        first = Names(instance).violation(violations[0], times)
        cause = f"cannot be run as it is ({first}); mend what `pespsat check` names, or solve with --start"
        raise InputError.at(Path(timetable), None, cause)
    return replay_rows(instance, times, assigned)


def _solved(instance: Instance, budget: Budget, seed: int) -> Timetable:
    """Limited by work, so that `solve` can give the same timetable again."""
    from pespsat.methods.solving import solve

    seconds = budget.remaining / 2
    result = solve(instance, time_limit=seconds, seed=seed, workers=1, work_limit=SOLVING_STEPS)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.status == "infeasible":
        raise InputError(f"{instance.name} has no timetable; `pespsat explain` says why")
    if result.timetable is None:
        raise NoAnswerError(f"no timetable for {instance.name} was found in the time; solve it, and give --timetable")
    again = f"`pespsat solve --workers 1 --work-limit {SOLVING_STEPS} --seed {seed}` gives the same timetable"
    logging.getLogger(__name__).info(
        "without --timetable, the plan was solved first; %s",
        again if result.seconds < seconds else "the time limit cut that short, so another run may differ",
    )
    return result.timetable


def trains_of_a_period(
    plan: LinePlan, rows: Sequence[Row], railway: Railway, ways: Mapping[frozenset[str], Way]
) -> Iterator[FixedTrain]:
    """In the railway's unit, named by line and direction. `ways` are in the order of its tracks."""
    service, names = Service(plan, rows), station_names(plan)
    numbers = {station.name: number for number, station in enumerate(railway.stations)}
    tracks = {ends: number for number, ends in enumerate(ways)}
    waits = {turn.arriving.rows[-1]: turn.wait for turn in Circulation(service).turns}
    scale = Fraction(railway.units_per_minute, plan.units_per_minute)
    for train in service.trains:
        stations = [names[call.stop] for call in train.route.calls]
        departures = [*train.departures[:-1], train.arrivals[-1] + waits.get(train.rows[-1], 0)]
        calls = tuple(
            Call(numbers[station], int(arrival * scale), int(departure * scale), rows[row].track)
            for station, arrival, departure, row in zip(stations, train.arrivals, departures, train.rows, strict=True)
        )
        legs = tuple(
            Leg(tracks[ends], int(max(ways[ends].least_headway, ways[ends].headway or 0) * railway.units_per_minute))
            for ends in map(frozenset, pairwise(stations))
        )
        yield FixedTrain(service.route_name(train.line, train.route), calls, legs, train.line.name)


def rolled_out(
    trains: Sequence[FixedTrain], period: int, railway: Railway, start: int, end: int
) -> Iterator[FixedTrain]:
    """Each that runs or turns at some time from `start` until before `end`, with its whole way."""
    for train in trains:
        first, last = train.calls[0].departure, train.calls[-1].departure
        for shift in shifts(first, last, period, start, end):
            calls = tuple(Call(at, arrival + shift, leaves + shift, on) for at, arrival, leaves, on in train.calls)
            clock = railway.clock(
                (first + shift) % (24 * 60 * railway.units_per_minute) if shift < 0 else first + shift
            )
            yield train._replace(name=f"{train.name} ({clock})", calls=calls)
