"""Which trains of a day follow each other with one vehicle, and which run coupled."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from pespsat.plan import LinePlan, Route
from pespsat.planning.coupled_stretches import coupled_stretches
from pespsat.railway.service import Service
from pespsat.railway.trains import Train
from pespsat.values import Id

TrainCall = tuple[Train, int]
"""A train, and the position of one of its calls."""


def vehicle_trains(period: Service, day: Service) -> list[list[Train]]:
    """For each vehicle, its trains in order. The vehicles come as they first set out."""
    by_start = {(train.pattern[0].first_event.id, train.start): train for train in day.trains}
    onward = {
        train: following
        for train in day.trains
        if (turn := day.turn_after(train)) and (following := by_start.get((turn.departure, train.end + turn.duration)))
    }
    followers = set(onward.values())
    for pair in _peak_handovers(period, day):
        train, following = (by_start.get((own.pattern[0].first_event.id, own.start)) for own in pair)
        if train and following and train not in onward and following not in followers:
            onward[train] = following
            followers.add(following)
    chains = [[train] for train in sorted(day.trains, key=lambda train: train.start) if train not in followers]
    for chain in chains:
        while chain[-1] in onward:
            chain.append(onward[chain[-1]])
    return chains


def _peak_handovers(period: Service, day: Service) -> Iterator[tuple[Train, Train]]:
    """A vehicle whose next train does not run at that hour takes another, as in the day's table."""
    if day.hours is None or not any(train.hours for train in period.trains):
        return
    by_vehicle = defaultdict(list)
    for train in period.leaving(min(train.start for train in day.trains) - period.period, day.hours.stop).trains:
        by_vehicle[train.vehicle].append(train)
    for trains in (trains for vehicle, trains in by_vehicle.items() if vehicle):
        yield from pairwise(sorted(trains, key=lambda train: train.start))


def coupled_legs(plan: LinePlan, day: Service) -> tuple[dict[TrainCall, list[TrainCall]], Counter[TrainCall]]:
    """For each call that a train leaves coupled, the calls of all that do so with it, and its own among them.

    With the time that it takes to join or part, by the calls at both ends of a common way.
    """
    lines, by_route = {line.id: line for line in plan.lines}, defaultdict(list)
    for train in day.trains:
        by_route[train.line, train.direction].append(train)

    def leaving(line: Id, route: Route, position: int) -> dict[int, Train]:
        return {train.pattern[position].departure + train.shift: train for train in by_route[line, route.direction]}

    together: dict[TrainCall, list[TrainCall]] = {}
    times: Counter[TrainCall] = Counter()
    for rule in (rule for rule in plan.rules if rule.kind == "couple"):
        stretches = coupled_stretches(lines[rule.line], lines[rule.other], rule, plan.stations[rule.station].name)
        for route, other_route, start, other_start, length in stretches:
            trains, partners = leaving(rule.line, route, start), leaving(rule.other, other_route, other_start)
            for train, partner in ((train, partners[time]) for time, train in trains.items() if time in partners):
                pairs = [((train, start + step), (partner, other_start + step)) for step in range(length + 1)]
                for pair in pairs[:-1]:
                    calls = list(dict.fromkeys(own for call in pair for own in together.get(call, [call])))
                    together |= dict.fromkeys(calls, calls)
                for call in (*pairs[0], *pairs[-1]):
                    times[call] = max(times[call], int(rule.least or 0))
    return together, times
