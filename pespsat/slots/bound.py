"""An upper bound on the weight of the trains that fit: a Lagrangian relaxation of cliques of entries into a track.

For any prices from 0 up, the prices of all cliques plus what each request gains on its cheapest path is such a bound.
The prices follow the volume algorithm (Barahona and Anbil 2000).
"""

import math

import numpy as np

from pespsat._native import slots as native
from pespsat.railway.separations import slot_blocking, spacing
from pespsat.runtime.budget import Budget
from pespsat.slots.problem import Numbers, SlotProblem

_MOST_CLIQUES = 20_000_000
_MOST_CELLS_PER_MINUTE = 2
_MINUTES_OF_A_DAY = 1440
_OFFSETS = 9
"""At which a window of one direction is paired with one of the other, on single track."""
_ROUNDING = 1e-9
_FIRST_STEP, _LEAST_STEP, _LONGEST_STEP = 0.1, 2e-4, 2.0
_FAILURES_PER_CUT = 20
_MEMORY = 0.98


class WeightBound:
    """`value` is in the problem's whole weights. Only the requests that are `possible` count."""

    def __init__(self, problem: SlotProblem, possible: Numbers) -> None:
        self._copies = np.bincount(problem.first_equal[possible], minlength=len(problem.requests))
        earliest, latest, arrive_by = problem.windows[possible].T
        start = int(earliest.min())
        # Entries after the end have no price, which weakens the bound but keeps it true.
        day_after = int(latest.max()) + _MINUTES_OF_A_DAY * problem.infrastructure.units_per_minute
        end = min(int(np.where(arrive_by < native.NEVER, arrive_by, latest).max()), day_after)
        most_rows = sum(2 + _OFFSETS if track.single else 2 for track in problem.infrastructure.sections.values())
        span = end - start + 1
        step = max(
            problem.infrastructure.units_per_minute // _MOST_CELLS_PER_MINUTE, most_rows * span // _MOST_CLIQUES + 1
        )
        cells = math.ceil(span / step)
        rows = _cliques(problem, np.unique(problem.types[possible]), step)
        terms = np.array([(number, *term) for number, row in enumerate(rows) for term in row], np.int64)
        self._relaxation = native.Relaxation(problem.compiled, terms.ravel(), start, step, cells)
        self._prices = np.zeros(len(rows) * cells, np.float32)
        self._loads = np.zeros_like(self._prices)
        self._least = math.inf
        self._step, self._failures, self._steps = _FIRST_STEP, 0, 0
        self.value = int(problem.weights[possible].sum())

    @property
    def has_settled(self) -> bool:
        return self._step < _LEAST_STEP

    def improve(self, steps: int, reached: int, budget: Budget) -> None:
        """`reached` is the weight of some trains that fit."""
        for _ in range(steps):
            if self.has_settled or self.value <= reached or budget.expired:
                return
            self._try_step(reached, budget)

    def _try_step(self, reached: int, budget: Budget) -> None:
        excess = self._loads - 1
        excess[(self._prices == 0) & (excess < 0)] = 0
        norm = float(np.square(excess).sum(dtype=np.float64))
        length = self._step * (self._least - reached) / norm if norm else 0
        prices = np.maximum(self._prices + np.float32(length) * excess, 0)
        gain, loads = self._relaxation.evaluate(prices, self._copies, budget)
        if gain < 0:
            return
        self._steps += 1
        self._loads += (loads - self._loads) * np.float32(max(1 - _MEMORY, 1 / self._steps))
        if (value := gain + float(prices.sum(dtype=np.float64))) < self._least:
            self._least, self._prices, self._failures = value, prices, 0
            self._step = min(self._step * 1.1, _LONGEST_STEP)
            self.value = min(self.value, math.floor(value * (1 + _ROUNDING)))
        else:
            self._failures += 1
            if self._failures % _FAILURES_PER_CUT == 0:
                self._step *= 0.66


def _cliques(problem: SlotProblem, types: Numbers, step: int) -> list[list[tuple[int, int, int]]]:
    """Rows of terms (arc, offset, width), in cells of `step`; see relaxation.hpp. They hold for the nimblest type."""
    run, headway, approach, _, _, block, _, release, *_ = problem.timings[types].transpose(2, 1, 0)
    gaps = np.maximum(headway, block + release).min(axis=1) + approach.min(axis=1)
    for number, section in problem.infrastructure.sections.items():
        for arc in (2 * number, 2 * number + 1) if section.pair_headways else ():
            gaps[arc] = _least_entry_gap(problem, types, arc)
    widths = (gaps // step).tolist()
    blocked = ((run.min(axis=1) + problem.infrastructure.crossing_time) // step).tolist()
    rows = [[(arc, 0, width)] for arc, width in enumerate(widths) if width]
    for there in (2 * number for number, track in problem.infrastructure.sections.items() if track.single):
        back = there + 1
        width, width_back = min(widths[there], blocked[back]), min(widths[back], blocked[there])
        # Each train of one window would still be on the track when any of the other enters.
        first, last = width - blocked[back], blocked[there] - width_back
        if width and width_back:
            offsets = {first + (last - first) * part // (_OFFSETS - 1) for part in range(_OFFSETS)}
            rows += [[(there, 0, width), (back, offset, width_back)] for offset in sorted(offsets)]
    return rows


def _least_entry_gap(problem: SlotProblem, types: Numbers, arc: int) -> int:
    (number, side), by_type = divmod(arc, 2), list(problem.infrastructure.timings.items())
    section = problem.infrastructure.sections[number]
    trains = [slot_blocking(timings[number][side], name) for name, timings in (by_type[at] for at in types)]
    return min(spacing(section, ahead, behind, section[side]).entry for ahead in trains for behind in trains)
