"""Why a request has no slot, in names and minutes."""

import itertools
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pespsat._native import slots as native
from pespsat.railway.closures import Closure, closure_name
from pespsat.runtime.budget import Budget
from pespsat.slots.problem import Numbers, SlotProblem
from pespsat.slots.records import IN_STATION
from pespsat.traffic import Rejection

_MOST_NAMED = 4


class _Clash(NamedTuple):
    owner: int
    lane: int
    arc: int
    owners_arc: int
    time: int


def rejections(problem: SlotProblem, slots: native.Slots, alone: Numbers, budget: Budget) -> dict[int, Rejection]:
    """By the request's position. Each names the trains in the way of the slot that would meet the fewest.

    A request that would fit if nothing were closed names what the closures put in the way of that slot.
    """
    rejected = np.setdiff1d(np.arange(len(alone)), slots.requests())
    kinds = np.unique(problem.first_equal[rejected])
    rows = []
    for placed, asking in ((native.Slots(), kinds[alone[kinds] < 0]), (slots, kinds[alone[kinds] >= 0])):
        if len(asking) and not budget.expired:
            rows += problem.compiled.obstacles(problem.all_open, placed, asking, budget).reshape(-1, 6).tolist()
    found = {index: _rejection(problem, index, list(own)) for index, own in itertools.groupby(rows, key=itemgetter(0))}
    answers = {}
    for index, kind in zip(rejected.tolist(), problem.first_equal[rejected].tolist(), strict=True):
        request = problem.requests[index]
        if kind in found:
            answers[index] = Rejection(request, *found[kind][1:])
        else:
            answers[index] = Rejection(
                request, "limit", "the run ended before a slot, or what is in its way, was found"
            )
    return answers


def _rejection(problem: SlotProblem, index: int, rows: Sequence[Sequence[int]]) -> Rejection:
    service, request = problem.service, problem.requests[index]
    clock = service.clock.time_of_day
    if (arrival := rows[0][-1]) == native.NEVER:
        cause = "each route leads through a station whose tracks are all sidings, or for other directions or for lines"
        return Rejection(request, "request", f"even on an empty railway it cannot reach {request.destination}: {cause}")
    if request.arrive_by is not None and arrival > request.arrive_by:
        soonest = f"even on an empty railway it reaches {request.destination} at {clock(arrival)}"
        return Rejection(request, "request", f"{soonest}, and not by {clock(request.arrive_by)}")
    first_clashes: dict[int, _Clash] = {}
    for clash in (_Clash(*row[1:]) for row in rows[1:]):
        first_clashes.setdefault(clash.owner, clash)
    if not first_clashes:
        return Rejection(request, "limit", "there is room for it, but the run ended before it was placed")
    clashes = list(first_clashes.values())
    names = tuple(_name(problem, clash.owner) for clash in clashes)
    shown = [_meeting(problem, clash) for clash in clashes[:_MOST_NAMED]]
    meets = "; ".join(shown) + f"; and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    if all(_closure_behind(problem, clash) for clash in clashes):
        return Rejection(request, "closure", f"a closure leaves no room: it would meet {meets}", names)
    if max(first_clashes) >= len(problem.requests):
        return Rejection(request, "timetable", f"the timetable leaves no room: at best it meets {meets}", names)
    return Rejection(request, "slots", f"other slots are in its way: at best it meets {meets}", names)


def _name(problem: SlotProblem, owner: int) -> str:
    service, position = problem.service, owner - len(problem.requests)
    if position < 0:
        return problem.requests[owner].train
    if position < len(service.trains):
        return service.name_of(service.trains[position])
    return closure_name(service.closures[position - len(service.trains)], service.infrastructure)


def _is_closure(problem: SlotProblem, owner: int) -> bool:
    return owner >= len(problem.requests) + len(problem.service.trains)


def _closure_behind(problem: SlotProblem, clash: _Clash) -> Closure | None:
    """The one that the slot runs into, or that makes it share a double track with an opposite train."""
    service = problem.service
    if _is_closure(problem, clash.owner):
        return service.closures[clash.owner - len(problem.requests) - len(service.trains)]
    if clash.arc < 0 or clash.arc == clash.owners_arc:
        return None
    minute = clash.time / service.infrastructure.units_per_minute
    of_one_track = (closure for closure in service.closures if closure.section == clash.arc // 2 and closure.track)
    return min(of_one_track, key=lambda closure: max(closure.start - minute, minute - closure.end), default=None)


def _meeting(problem: SlotProblem, clash: _Clash) -> str:
    name, time = _name(problem, clash.owner), problem.service.clock.time_of_day(clash.time)
    if _is_closure(problem, clash.owner):
        return f"{name} at {time}"
    if closure := _closure_behind(problem, clash):
        return f"{name} at {time}, on the one track left by {closure_name(closure, problem.infrastructure)}"
    return f"{name} {_place(problem, clash.lane, clash.arc)} at {time}"


def _place(problem: SlotProblem, lane: int, arc: int) -> str:
    stations = problem.infrastructure.stations
    if arc < 0:
        name = stations[problem.records.station_of(lane)].name
        return f"in {name}, where no track is free," if arc == IN_STATION else f"on the junction at {name}"
    track = problem.infrastructure.sections[arc // 2]
    tail, head = (track.second, track.first) if arc % 2 else (track.first, track.second)
    kind, way = "single track" if track.single else "track", f" ({track.way})" if track.way else ""
    return f"on the {kind} from {stations[tail].name} to {stations[head].name}{way}"
