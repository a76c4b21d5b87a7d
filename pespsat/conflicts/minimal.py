"""From a core to a minimal conflict, by leaving out activities and deciding the rest."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from pespsat.instance import Arrays
from pespsat.methods.cores import decide
from pespsat.runtime.budget import Budget
from pespsat.structure.clashing_cycles import steps_around


def shrinking(arrays: Arrays, core: list[int], budget: Budget) -> Iterator[list[int]]:
    """Ever smaller cores, from the given one on. The last is minimal, unless OutOfTimeError is raised."""
    yield core
    needed: set[int] = set()
    batch = len(core) // 2
    while untested := [position for position in core if position not in needed]:
        dropped = set(untested[: max(batch, 1)])
        smaller = decide(arrays, np.array([p for p in core if p not in dropped], dtype=np.int64), budget).core
        if smaller is not None:
            core, batch = smaller, 2 * len(dropped)
            yield core
        elif len(dropped) == 1:
            needed |= _in_series(arrays, core, untested[0])
        else:
            batch = len(dropped) // 2


def minimal(arrays: Arrays, core: list[int], budget: Budget) -> list[int]:
    return deque(shrinking(arrays, core, budget), maxlen=1)[0]


def _in_series(arrays: Arrays, core: list[int], position: int) -> set[int]:
    """The chain of activities through events of degree two. A core needs all of it or none."""
    around = steps_around(arrays, np.array(core))
    chain, ends = {position}, [int(arrays.tails[position]), int(arrays.heads[position])]
    while ends:
        if len(steps := around[ends.pop()]) == 2:
            ends.extend(step.event for step in steps if step.position not in chain)
            chain.update(step.position for step in steps)
    return chain
