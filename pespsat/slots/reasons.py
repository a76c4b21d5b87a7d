"""Why a request has no slot, in names and minutes."""

import itertools
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from pespsat._native import slots as native
from pespsat.runtime.budget import Budget
from pespsat.slots.problem import Numbers, SlotProblem
from pespsat.slots.records import IN_STATION
from pespsat.traffic import Rejection

_MOST_NAMED = 4


def rejections(problem: SlotProblem, slots: native.Slots, alone: Numbers, budget: Budget) -> dict[int, Rejection]:
    """By the request's position. Each names the trains in the way of the slot that would meet the fewest."""
    rejected = np.setdiff1d(np.arange(len(alone)), slots.requests())
    kinds = np.unique(problem.first_equal[rejected])
    rows = problem.compiled.obstacles(native.Slots(), kinds[alone[kinds] < 0], budget).reshape(-1, 5).tolist()
    rows += problem.compiled.obstacles(slots, kinds[alone[kinds] >= 0], budget).reshape(-1, 5).tolist()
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
    first_clashes: dict[int, Sequence[int]] = {}
    for _, owner, *where in rows[1:]:
        first_clashes.setdefault(owner, where)
    if not first_clashes:
        return Rejection(request, "limit", "there is room for it, but the run ended before it was placed")
    fixed = len(problem.requests)
    names = [
        problem.requests[at].train if at < fixed else service.name_of(service.trains[at - fixed])
        for at in first_clashes
    ]
    shown = [
        f"{name} {_place(problem, lane, arc)} at {clock(time)}"
        for name, (lane, arc, time) in zip(names[:_MOST_NAMED], first_clashes.values(), strict=False)
    ]
    meets = "; ".join(shown) + f"; and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    if max(first_clashes) >= fixed:
        return Rejection(request, "timetable", f"the timetable leaves no room: at best it meets {meets}", tuple(names))
    return Rejection(request, "slots", f"other slots are in its way: at best it meets {meets}", tuple(names))


def _place(problem: SlotProblem, lane: int, arc: int) -> str:
    stations = problem.infrastructure.stations
    if arc < 0:
        name = stations[problem.records.station_of(lane)].name
        return f"in {name}, where no track is free," if arc == IN_STATION else f"on the junction at {name}"
    track = problem.infrastructure.sections[arc // 2]
    tail, head = (track.second, track.first) if arc % 2 else (track.first, track.second)
    kind, way = "single track" if track.single else "track", f" ({track.way})" if track.way else ""
    return f"on the {kind} from {stations[tail].name} to {stations[head].name}{way}"
