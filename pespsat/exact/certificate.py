"""A bound on the weighted slack as triangles on the instance's own events; docs/bounds.md shows how to recheck it.

So that the recheck need not trust the reductions, they are written as triangles too.
"""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from pespsat.cost_tables.reduced import ReducedInstance
from pespsat.exact.shifting import Shifter
from pespsat.formats.atomic import replacing
from pespsat.formats.compression import FilePath
from pespsat.instance import Instance
from pespsat.values import Ints

FORMAT_VERSION = 1

_HUGE = 2**58
"""Stands for a forbidden difference, of whose infinite cost any share may be taken."""


class Certificate:
    def __init__(self, instance: Instance, reduced: ReducedInstance) -> None:
        self._instance, self._reduced = instance, reduced
        self._kept = Fraction(1), np.zeros((0, 3), dtype=np.int64), np.zeros((0, 3, 1), dtype=np.int64)

    def keep(self, shifter: Shifter) -> None:
        self._kept = (shifter.grid.scale, *shifter.shares())

    @property
    def loses_nothing(self) -> bool:
        """Whether the file is sure to prove the bound of the shares: no weight is rounded, and no cost capped."""
        scale, arrays = self._kept[0] / self._reduced.scale.unit, self._instance.arrays
        factor = scale / arrays.weight_scale
        is_whole = (math.gcd(*arrays.weights) * factor).denominator == 1
        return (
            is_whole
            and not self._reduced.scale.heavy_cost
            and sum(arrays.weights) * factor * self._instance.period < _HUGE
        )

    def write(self, path: FilePath) -> None:
        grid_scale, nodes, shares = self._kept
        scale, period = grid_scale / self._reduced.scale.unit, self._instance.period
        events = self._reduced.reduction.representatives()
        reductions = _Reductions(self._instance, scale)
        reductions.reduce_to(events.tolist())
        triangles = np.concatenate([np.array(reductions.corners, dtype=np.int64).reshape(-1, 3), events[nodes]])
        first_shares = np.array(reductions.shares, dtype=np.int64).reshape(-1, 3, period)
        shares = np.concatenate([first_shares, np.tile(shares, period // shares.shape[2])])
        with replacing(path) as file:
            np.savez(file, version=FORMAT_VERSION, scale=str(scale), triangles=triangles, shares=shares)


class _Reductions:
    def __init__(self, instance: Instance, scale: Fraction) -> None:
        arrays = instance.arrays
        self.corners: list[tuple[int, int, int]] = []
        self.shares: list[tuple[Ints, Ints, Ints]] = []
        self._times = np.arange(instance.period)
        self._rests = (self._times[:, None] - self._times) % instance.period
        self._tables: defaultdict[int, dict[int, Ints]] = defaultdict(dict)
        self._ties: defaultdict[int, dict[int, Ints]] = defaultdict(dict)
        columns = (arrays.tails, arrays.heads, arrays.moduli, arrays.lower, arrays.spans)
        for row, activity in zip(np.transpose(columns).tolist(), instance.activities, strict=True):
            tail, head, modulus, lower, span = row
            slacks = (self._times - lower) % modulus
            table = np.where(slacks > span, _HUGE, slacks * min(math.floor(activity.weight * scale), _HUGE // modulus))
            self._add(tail, head, table)
            if span == 0 and modulus == arrays.periods[tail] == arrays.periods[head] > 1:
                self._ties[tail][head], self._ties[head][tail] = table, table[-self._times]

    def reduce_to(self, kept: list[int]) -> None:
        seen: set[int] = set()
        for root in [*kept, *self._ties]:
            if root not in seen:
                seen.update(self._contract_into(root))
        pending, staying = list(self._tables), set(kept)
        for event in pending:
            if event not in staying and len(self._tables[event]) <= 2:
                around = [(other, self._take(event, other)) for other in list(self._tables[event])]
                pending += [other for other, _ in around]
                if len(around) == 2:
                    (one, to_one), (other, to_other) = around
                    self._bridge(one, event, other, to_one[-self._times], to_other)

    def _contract_into(self, root: int) -> list[int]:
        """Move the edges of all events that are tied to the root, from the farthest inwards."""
        parents = {root: root}
        group = [root]
        for event in group:
            fresh = [other for other in self._ties.get(event, ()) if other not in parents]
            parents |= dict.fromkeys(fresh, event)
            group += fresh
        for event in reversed(group[1:]):
            parent = parents[event]
            for other in self._tables[event].keys() - {parent}:
                self._bridge(parent, event, other, self._ties[parent][event], self._take(event, other))
        return group

    def _bridge(self, start: int, middle: int, end: int, first: Ints, second: Ints) -> None:
        """A triangle that takes two tables and gives their min-plus convolution to its third side."""
        both = np.minimum((first + second[self._rests]).min(axis=1), _HUGE)
        self.corners.append((start, middle, end))
        self.shares.append((first, second, -both))
        self._add(start, end, both)

    def _add(self, tail: int, head: int, table: Ints) -> None:
        if tail != head and (table != table[0]).any():
            total = np.minimum(table + self._tables[tail].get(head, 0), _HUGE)
            self._tables[tail][head], self._tables[head][tail] = total, total[-self._times]

    def _take(self, tail: int, head: int) -> Ints:
        del self._tables[head][tail]
        return self._tables[tail].pop(head)
