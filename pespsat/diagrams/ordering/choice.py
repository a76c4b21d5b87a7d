"""Picks the method that fits, and tidies the order that it gives."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from pespsat.diagrams.ordering.dynamic_program import MAX_BAG, order_by_dynamic_program
from pespsat.diagrams.ordering.greedy import greedy_order
from pespsat.diagrams.ordering.turns import ChainContraction, StationSequence, count_turns, track_loads
from pespsat.errors import TooLargeError
from pespsat.runtime.budget import Budget
from pespsat.runtime.worker import stream

METHODS = ("auto", "greedy", "dp", "mip")

_QUICK_TABLE_ENTRIES = 2_000_000
_AUTO_MIP_SECONDS = 4
_TIDYING_TRIES = 40


class StationOrder(NamedTuple):
    stations: list[int]
    turns: int
    optimal: bool


def order_stations(routes: Sequence[StationSequence], method: str, budget: Budget) -> StationOrder:
    """Where `mip` runs out of time, the greedy order stands."""
    contraction = ChainContraction(routes)
    order = greedy_order(contraction.routes)
    optimal = count_turns(contraction.routes, order) == 0
    if method != "greedy" and not optimal and (exact := _exact_order(contraction.routes, method, budget)):
        order, optimal = exact, True
    order = _tidied(routes, contraction.restore(order))
    return StationOrder(order, count_turns(routes, order), optimal)


def _exact_order(routes: Sequence[StationSequence], method: str, budget: Budget) -> list[int] | None:
    if method == "dp":
        if order := order_by_dynamic_program(routes):
            return order
        raise TooLargeError(f"the station order needs tables over more than {MAX_BAG} stations; use --order mip")
    if method == "auto" and (order := order_by_dynamic_program(routes, _QUICK_TABLE_ENTRIES)):
        return order
    share = budget.part(_AUTO_MIP_SECONDS) if method == "auto" else budget
    with closing(stream(share, _solve_integer_program, routes)) as orders:
        return next(orders, None)


def _solve_integer_program(routes: Sequence[StationSequence]) -> Iterator[list[int]]:
    from pespsat.diagrams.ordering.integer_program import order_by_integer_program

    yield order_by_integer_program(routes)


def _tidied(routes: Sequence[StationSequence], order: list[int]) -> list[int]:
    """Among orders in which each track keeps its direction, and so each turn, one that keeps neighbours close."""
    loads = track_loads(routes)
    rng = random.Random(0)

    def length(candidate: list[int]) -> float:
        level = {station: index for index, station in enumerate(candidate)}
        return sum(load * abs(level[a] - level[b]) ** 0.5 for (a, b), load in loads.items())

    best = order
    for _ in range(_TIDYING_TRIES):
        order = _branch_by_branch(list(loads), order[::-1], rng)
        best = min(best, order, key=length)
    return best


def _branch_by_branch(tracks: list[tuple[int, int]], order: list[int], rng: random.Random) -> list[int]:
    """A depth-first topological order: each station comes straight after the branches that lead down to it."""
    level = {station: index for index, station in enumerate(order)}
    above: defaultdict[int, list[int]] = defaultdict(list)
    for ends in rng.sample(tracks, len(tracks)):
        upper, lower = sorted(ends, key=level.__getitem__)
        above[lower].append(upper)
    inner = {station for uppers in above.values() for station in uppers}
    stack = [station for station in rng.sample(order, len(order)) if station not in inner]
    placed: dict[int, None] = {}
    while stack:
        if not above[stack[-1]]:
            placed[stack.pop()] = None
        elif (upper := above[stack[-1]].pop()) not in placed:
            stack.append(upper)
    return list(placed)
