"""Seeded recipes that make over-constrained instances from real ones."""

import heapq
import math
import random
from dataclasses import replace

import numpy as np

from pespsat.errors import InputError
from pespsat.instance import Activity, Instance
from pespsat.structure.clashing_cycles import DirectedActivity, steps_around

CLASH_TYPE = "clash"

_PATHS_TRIED = 1000


def tighten_transfers(instance: Instance, max_wait: int = 5, share: float = 1.0, seed: int = 0) -> Instance:
    """Cut the upper bound of a random share of the unconstrained activities to `lower + max_wait`."""
    rng = random.Random(seed)
    unconstrained = instance.arrays.spans == instance.arrays.moduli - 1
    activities = [
        item._replace(upper=min(item.upper, item.lower + max_wait)) if free and rng.random() < share else item
        for item, free in zip(instance.activities, unconstrained, strict=True)
    ]
    return replace(instance, activities=tuple(activities), name=f"{instance.name}-wait{max_wait}", plan=None)


def excerpt(instance: Instance, num_events: int, seed: int = 0) -> Instance:
    """The first so many events of a search from a random one, which follows the tightest activities first.

    In a railway network that gives whole lines that meet, with the transfers between them.
    """
    rng = random.Random(seed)
    around = steps_around(instance.arrays, np.arange(len(instance.activities)))
    frontier = [(math.inf, rng.random(), event) for event in range(len(instance.events))]
    heapq.heapify(frontier)
    chosen: set[int] = set()
    while frontier and len(chosen) < num_events:
        if (event := heapq.heappop(frontier)[2]) not in chosen:
            chosen.add(event)
            for step in around[event]:
                heapq.heappush(frontier, (step.span, rng.random(), step.event))
    events = tuple(instance.events[event] for event in sorted(chosen))
    ids = {event.id for event in events}
    activities = tuple(item for item in instance.activities if item.from_event in ids and item.to_event in ids)
    name = f"{instance.name}-{len(events)}"
    return replace(instance, events=events, activities=activities, demand=(), constraints=(), name=name, plan=None)


def plant_clash(instance: Instance, length: int = 12, seed: int = 0) -> Instance:
    """Add one activity, of type `clash`, that just misses what a path of up to `length` others allows."""
    around = steps_around(instance.arrays, np.arange(len(instance.activities)))
    starts = random.Random(seed).sample(list(around), min(len(around), _PATHS_TRIED))
    paths = (_tight_path(around, start, length) for start in starts)
    hops, start, end, upper = max(paths, key=lambda path: path[0], default=(0, 0, 0, 0))
    if not hops:
        raise InputError("no activity constrains two events, so none can clash; tighten the instance first")
    name = 1 + max((item.id for item in instance.activities if isinstance(item.id, int)), default=0)
    late = (upper + 1) % instance.period
    clash = Activity(instance.events[start].id, instance.events[end].id, late, late, 1, name, CLASH_TYPE)
    return replace(instance, activities=(*instance.activities, clash), name=f"{instance.name}-clash", plan=None)


def _tight_path(around: dict[int, list[DirectedActivity]], start: int, length: int) -> tuple[int, int, int, int]:
    """Follow the tightest activities while they rule out some time. Returns hops, ends and the greatest duration."""
    visited, event, least, spans, common = {start}, start, 0, 0, 0
    while len(visited) <= length:
        onward = [
            (span, neighbour, lower, modulus)
            for neighbour, lower, span, modulus, _ in around[event]
            if neighbour not in visited and spans + span < math.gcd(common, modulus) - 1
        ]
        if not onward:
            break
        span, event, lower, modulus = min(onward)
        visited.add(event)
        least, spans, common = least + lower, spans + span, math.gcd(common, modulus)
    return len(visited) - 1, start, event, least + spans
