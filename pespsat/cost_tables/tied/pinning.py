"""Fixed times that leave open which train is the first, made whole so that the reductions can contract them."""

from collections.abc import Iterable

import numpy as np

from pespsat.cost_tables.tied.gaps import Key
from pespsat.cost_tables.tied.tables import Floats
from pespsat.cost_tables.tied.ties import Bools

_Around = dict[int, dict[int, Floats]]
"""By node and neighbour, the cost of the neighbour's time less the node's."""


def pinned(tables: Iterable[tuple[Key, Floats]], clock: int, period: int) -> list[tuple[Key, Floats]]:
    """The plain tables, and more that fix nodes to the node `clock`. The least cost stays the same."""
    tables = list(tables)
    around: _Around = {clock: {}}
    backwards = -np.arange(period)
    for (tail, head, _), table in tables:
        for one, other, costs in ((tail, head, table), (head, tail, table[backwards])):
            if one != other:
                own = around.setdefault(one, {})
                own[other] = own[other] + costs if other in own else costs
    known: dict[int, int] = {}
    possible = {node: np.full(period, True) for node in around}
    _settle(around, known, possible, clock, 0)
    for node in around[clock]:
        times = np.flatnonzero(possible[node])
        step = period // max(1, len(times))
        is_even = len(times) * step == period and (np.diff(times) == step).all()
        if node not in known and is_even and _can_shift(around, known, node, step):
            _settle(around, known, possible, node, int(times[0]))
    fixed = ((Key(clock, node), np.where(np.arange(period) == time, 0, np.inf)) for node, time in known.items())
    return [*tables, *fixed]


def _settle(around: _Around, known: dict[int, int], possible: dict[int, Bools], first: int, time: int) -> None:
    """Fixes the node, and all that then have one time left."""
    known[first], pending = time, [first]
    while pending:
        node = pending.pop()
        for other in around[node].keys() - known.keys():
            possible[other] &= np.roll(np.isfinite(around[node][other]), known[node])
            if possible[other].sum() == 1:
                known[other] = int(possible[other].argmax())
                pending.append(other)


def _can_shift(around: _Around, known: dict[int, int], first: int, step: int) -> bool:
    """Whether the node can move by `step` at no cost, with some others, while the known ones stay."""
    moving, pending = {first}, [first]
    while pending:
        for other, costs in around[pending.pop()].items():
            if other not in moving and (costs != np.roll(costs, step)).any():
                if other in known:
                    return False
                moving.add(other)
                pending.append(other)
    return True
