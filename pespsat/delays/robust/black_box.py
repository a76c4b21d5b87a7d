"""Adjustment by rules, judged by any simulator, after chapter 10 of Reisch's thesis. The rules are ours.

A move gives a step of buffer to some places where delay seems to pass at little cost in travel time, and takes it, if
the budget asks for that, from some where it seems least used. It stays if the simulator finds less delay.
Either way, the simulator's answer corrects the guesses for those places.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from pespsat.arguments import is_collection, to_float, to_mapping
from pespsat.delays.model import Model
from pespsat.delays.network import DelayNetwork, Kind
from pespsat.delays.nodes import Floats
from pespsat.delays.robust.adjustment import Adjustment
from pespsat.delays.robust.buffers import Buffers, Prices
from pespsat.delays.robust.leeway import Leeway
from pespsat.delays.robust.program import cheapest_moves
from pespsat.delays.robust.sample import Outcome
from pespsat.errors import InputError
from pespsat.instance import Instance
from pespsat.search.annealing import log_uniform
from pespsat.timetable import Timetable, from_times
from pespsat.values import Ints

Simulator = Callable[[Timetable], float | Mapping[Any, float]]

_GROWTH, _DECAY = 1.3, 0.96
"""Of the step and of the number of places in a move, after one that stays and one that does not."""
_LEAST_NOISE, _MOST_NOISE = 0.05, 2
_FADING, _STOPS_AHEAD = 0.9, 24
# Times the guess of a buffer's worth: what a move gains where it gives, and loses where it takes and elsewhere.
_GIVING, _TAKING, _KEEPING = 3, 0.01, 2
_LEARNING = 0.5
_FAILURES_PER_PLACE = 10
_MOST_STEPS_IN_A_ROW = 6


def outcome_of(simulator: Simulator, instance: Instance, timetable: Timetable) -> Outcome:
    answer = simulator(timetable)
    if is_collection(answer):
        answer = to_mapping(answer, "a simulator's answer maps event ids to delays", "give a dict, or the mean delay")
    delays = list(answer.values()) if isinstance(answer, Mapping) else [answer]
    if not delays or not all(math.isfinite(to_float(delay)) for delay in delays):
        raise InputError(
            f"the simulator gave {answer!r:.60}; it must give a mean delay, or one for each of some events"
        )
    mean = float(np.mean(np.array(delays, np.float64)))
    if not isinstance(answer, Mapping):
        return Outcome(mean, np.full(len(instance.events), mean))
    for event in answer.keys() - timetable.keys():
        raise InputError(f"the simulator gave a delay for {event!r}, which is no event; use the timetable's keys")
    return Outcome(mean, np.array([answer.get(event.id, mean) for event in instance.events], np.float64))


def adjust_by_rules(adjustment: Adjustment, model: Model, simulate: Callable[[Ints], Outcome]) -> None:
    rules, latest = adjustment.rules, (adjustment.start, simulate(adjustment.start))
    adjustment.offer(adjustment.start, latest[1].mean_delay)
    corrections = np.ones(len(model.instance.events))
    """Of the guesses for the buffers before each event."""

    def work(rng: Generator) -> None:
        nonlocal latest
        step, count, failures, places = max(1.0, abs(latest[1].mean_delay) * model.nodes.units / 2), 4.0, 0, 1
        while failures < _FAILURES_PER_PLACE * (places + 10) and adjustment.take_step():
            times, before = latest
            network = model.network(from_times(model.instance, times))
            arcs = np.flatnonzero(~network.is_transfer | (model.max_wait > 0))
            buffers, size = Buffers.of(network, arcs, rules.intervals), _near(step, rng)
            leeway = Leeway(rules, times, buffers, size * min(2 * round(count), _MOST_STEPS_IN_A_ROW), rng)
            places = len(np.unique(leeway.buffer_edges))
            worth = _worth(network, before.by_event)[arcs] * corrections[buffers.heads]
            prices = _move(leeway, buffers, worth, _near(count, rng), rng)
            moved = cheapest_moves(leeway, prices, np.array([-size, 0, size]), adjustment.limit, adjustment.budget)
            if moved and (changes := buffers.under(moved.times) - leeway.sizes).any():
                after = simulate(moved.times)
                expected = np.bincount(buffers.heads, worth * changes, len(corrections)).astype(np.float64)
                corrections[:] *= _correction(expected, before.mean_delay - after.mean_delay)
                if adjustment.offer(moved.times, after.mean_delay) is adjustment.best:
                    latest, failures = (moved.times, after), 0
                    step, count = min(size * _GROWTH, model.instance.period), min(count * _GROWTH, places)
                    continue
            step, count, failures = max(1, step * _DECAY), max(1, count * _DECAY**2), failures + 1

    adjustment.on_all_workers(work)


def _correction(expected: Floats, gain: float) -> Floats:
    """Factors, about as near to 1 as can be, with which the expected gains would have added up to the true one."""
    surprise = (gain - expected.sum()) * expected / max((expected**2).sum(), 1e-100)
    return np.exp(_LEARNING * surprise.clip(-1, 1))  # type: ignore[no-any-return]


def _near(amount: float, rng: Generator) -> int:
    return max(1, round(amount * log_uniform(rng, 0.5, 2)))


def _worth(network: DelayNetwork, delays: Floats) -> Floats:
    """A guess for a unit more of each buffer: the chance that delay passes it, times the arrivals that follow."""
    rides, following = np.flatnonzero(network.kinds <= Kind.TURN), np.zeros(len(network.nodes))
    late = delays[network.nodes.events].clip(0) + 1e-9
    passing = np.exp(-2 * network.buffers / (late[network.tails] + late[network.heads]))
    for _ in range(_STOPS_AHEAD):
        onward = _FADING * passing[rides] * following[network.heads[rides]]
        following[:] = network.nodes.is_counted + np.bincount(network.tails[rides], onward, len(following))
    share = np.where(network.kinds <= Kind.TURN, 1, late[network.tails] / (late[network.tails] + late[network.heads]))
    units = network.nodes.units * max(1, network.nodes.is_counted.sum())
    return passing * share * following[network.heads] / units  # type: ignore[no-any-return]


def _move(leeway: Leeway, buffers: Buffers, worth: Floats, count: int, rng: Generator) -> Prices:
    """Prices that make the program carry out one move, and change as little else as it can."""
    edges, factors, size = leeway.buffer_edges, leeway.factors, len(leeway.slopes)
    costs = (leeway.slopes[edges] * factors).clip(0)
    merit = worth / (costs + 0.1 * costs.mean() + 1e-9)
    # Buffers on one edge, as of a line's trains at one stop, move together and so share their luck.
    merit *= np.exp(rng.normal(0, log_uniform(rng, _LEAST_NOISE, _MOST_NOISE), size))[edges]
    rising, falling = (np.where(sign * factors > 0, leeway.most[edges], -leeway.least[edges]) > 0 for sign in (1, -1))
    given = _first(np.where(rising & (factors != 0), -merit, np.inf), 2 * edges + (factors > 0), count)
    taken = _first(np.where(falling & ~given & (costs > 0), merit, np.inf), edges, 2 * count)
    gains, losses = np.where(given, _GIVING, 0) * worth, np.select([given, taken], [_GIVING, _TAKING], _KEEPING) * worth

    def at(sizes: Ints) -> Floats:
        changes = sizes - leeway.sizes[:, None]
        return np.asarray(-changes * np.where(changes > 0, gains[:, None], losses[:, None]))

    return Prices(buffers, at)


def _first(keys: Floats, groups: Ints, count: int) -> np.ndarray[Any, np.dtype[np.bool_]]:
    """The members of the so many groups with the least keys."""
    order = np.argsort(keys)[: np.isfinite(keys).sum()]
    return np.isin(groups, list(dict.fromkeys(groups[order].tolist()))[:count])
