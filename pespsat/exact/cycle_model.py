"""The cycle formulation (Nachtigall, 1998) as a matrix: slacks, and integers that make each basis cycle close."""

import math

import numpy as np
from numpy.typing import NDArray

from pespsat.instance import Arrays
from pespsat.structure.cycles import Cycles, Forest
from pespsat.values import Ints


class CycleModel:
    """The columns are a slack for each activity, a shift for some, and an offset for each cycle, which has a row.

    A row says that `sum(sign * (lower + slack + modulus * shift))` is the offset times the row's period. Shifts occur
    only with several periods. A row takes the period of an activity that no other row has, which saves most of them.
    """

    def __init__(self, arrays: Arrays, cycles: Cycles) -> None:
        self.arrays, self.cycles = arrays, cycles
        arcs, signs, rows = cycles.arcs, cycles.signs, cycles.rows
        period = math.lcm(*np.unique(arrays.moduli).tolist())
        own_moduli = np.where(np.bincount(arcs)[arcs] == 1, arrays.moduli[arcs], period)
        shortest = np.lexsort((own_moduli, rows))[cycles.starts[:-1]]
        self._periods = own_moduli[shortest]
        self._closing_arcs = arcs[shortest[self._periods < period]]
        self._is_shifted = arrays.moduli[arcs] % self._periods[rows] != 0
        self._shifted_arcs = np.unique(arcs[self._is_shifted])
        most_shifts = period // arrays.moduli - 1

        self.num_slacks = len(arrays.spans)
        self.right_sides = -cycles.sums(signs * (arrays.lower % arrays.moduli)[arcs])
        reach = arrays.spans[arcs] + self._is_shifted * (arrays.moduli * most_shifts)[arcs]
        # Odijk's bounds.
        least_offsets = -((self.right_sides + cycles.sums(reach * (signs < 0))) // self._periods)
        most_offsets = (cycles.sums(reach * (signs > 0)) - self.right_sides) // self._periods
        self.lower = np.concatenate([np.zeros(self.num_slacks + len(self._shifted_arcs), np.int64), least_offsets])
        self.upper = np.concatenate([arrays.spans, most_shifts[self._shifted_arcs], most_offsets])

    def names(self) -> list[str]:
        """Activities are numbered from 1 in the instance's order."""
        return [
            *(f"slack{arc + 1}" for arc in range(self.num_slacks)),
            *(f"shift{arc + 1}" for arc in self._shifted_arcs),
            *(f"offset{row + 1}" for row in range(len(self.cycles))),
        ]

    def matrix(self) -> tuple[Ints, Ints, Ints]:
        """Where each row starts, and the entries' columns and values."""
        cycles, shifted = self.cycles, self._is_shifted
        offsets = np.arange(len(cycles))
        shifts = self.num_slacks + np.searchsorted(self._shifted_arcs, cycles.arcs[shifted])
        rows = np.concatenate([cycles.rows, cycles.rows[shifted], offsets])
        columns = np.concatenate([cycles.arcs, shifts, len(self.lower) - len(cycles) + offsets])
        values = np.concatenate(
            [cycles.signs, (cycles.signs * self.arrays.moduli[cycles.arcs])[shifted], -self._periods]
        )
        order = np.argsort(rows, kind="stable")
        return np.searchsorted(rows[order], offsets), columns[order], values[order]

    def columns(self, times: Ints) -> Ints:
        """The solution that stands for a feasible timetable."""
        arrays, cycles = self.arrays, self.cycles
        slacks = arrays.slacks(times)
        durations = arrays.lower % arrays.moduli + slacks
        shifts = np.zeros_like(slacks)
        shifts[self._shifted_arcs] = ((times[arrays.heads] - times[arrays.tails] - durations) // arrays.moduli)[
            self._shifted_arcs
        ] % (self.upper[self.num_slacks : self.num_slacks + len(self._shifted_arcs)] + 1)
        steps = durations[cycles.arcs] + self._is_shifted * (arrays.moduli * shifts)[cycles.arcs]
        return np.concatenate([slacks, shifts[self._shifted_arcs], cycles.sums(cycles.signs * steps) // self._periods])

    def times(self, columns: NDArray[np.float64]) -> Ints:
        """The timetable of a solution. Rounding times, not slacks, keeps every bound where the slacks are fractions."""
        arrays = self.arrays
        durations = arrays.lower % arrays.moduli + columns[: self.num_slacks]
        shifts = np.round(columns[self.num_slacks : self.num_slacks + len(self._shifted_arcs)])
        durations[self._shifted_arcs] += arrays.moduli[self._shifted_arcs] * shifts
        forest = Forest(arrays, np.setdiff1d(np.arange(self.num_slacks), self._closing_arcs))
        return np.floor(forest.times(durations) + 0.4321).astype(np.int64)  # Not 0.5, which solutions often hit.
