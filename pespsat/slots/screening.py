"""The requests that could never run, as far as a glance at the map shows."""

import difflib
from collections.abc import Collection, Sequence

from pespsat.infrastructure import Infrastructure
from pespsat.railway.service import Service
from pespsat.traffic import Rejection, Request

_MOST_SUGGESTIONS = 50


def screen(service: Service, requests: Sequence[Request]) -> dict[int, Rejection]:
    """By the request's position."""
    infrastructure, clock = service.infrastructure, service.clock.time_of_day
    parts = _connected_parts(infrastructure)
    hints: dict[str, str] = {}

    def unknown(kind: str, name: str, known: Collection[str]) -> str:
        if name not in hints and len(hints) < _MOST_SUGGESTIONS:
            close = difflib.get_close_matches(name[:100], known, 1)
            hints[name] = f"; is it {close[0]}?" if close else ""
        return f"there is no {kind} {name!r}{hints.get(name, '')}"

    def flaw(request: Request) -> str | None:
        if request.type is not None and request.type not in infrastructure.timings:
            return unknown("train type", request.type, infrastructure.timings)
        for name in (request.origin, *request.via, request.destination):
            if name not in parts:
                return unknown("station", name, parts)
            if parts[name] != parts[request.origin]:
                return f"no route leads from {request.origin} to {name}"
        if {*request.via, request.destination} == {request.origin}:
            return f"it starts and ends at {request.origin}"
        if request.latest < request.earliest:
            opens, closes = clock(request.earliest), clock(request.latest)
            return f"its window closes at {closes}, before it opens at {opens}; past midnight, count on, as in 25:10"
        return None if request.weight > 0 else "it has no weight"

    flaws = enumerate(map(flaw, requests))
    return {index: Rejection(requests[index], "request", reason) for index, reason in flaws if reason}


def _connected_parts(infrastructure: Infrastructure) -> dict[str, int]:
    neighbours: list[list[int]] = [[] for _ in infrastructure.stations]
    for first, second, *_ in infrastructure.sections.values():
        neighbours[first].append(second)
        neighbours[second].append(first)
    parts: dict[int, int] = {}
    for root in range(len(neighbours)):
        reached = [root]
        while reached:
            if (station := reached.pop()) not in parts:
                parts[station] = root
                reached += neighbours[station]
    return {station.name: parts[number] for number, station in infrastructure.stations.items()}
