"""An instance with a long period on a grid of few steps, and the ways from that grid back to its own times.

Each event has a zero, and its times on the grid count from there. The zeros put the lower bounds of a spanning forest
of stiff activities on the grid, so that a line loses nothing to the rounding.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from pespsat._native.tension import least_tension
from pespsat.constraints import Tracks
from pespsat.cost_tables.rounding import Rounding, Side
from pespsat.cost_tables.whole_weights import EXACT_SUMS
from pespsat.instance import Activity, Instance
from pespsat.objectives import VIOLATION_OBJECTIVES
from pespsat.runtime.budget import Budget
from pespsat.structure.cycles import Forest
from pespsat.values import Ints, Rational

LONGEST_PLAIN_PERIOD = 128
"""Up to this, no coarser level is worth its while."""

_FAR = 2**40
_MOST_SMALL_ENTRIES = 300_000
_FEWEST_SEARCH_STEPS, _MOST_SEARCH_STEPS = 120, 480
_STEPS_IN_A_SEPARATION = 9
"""Of the time around one train that another must keep clear of. With 4, timetables were 1 % worse."""
_SAMPLE = 4000
_MOST_OFF_GRID = 0.02
_MOST_FLOWS = 4


def needs_grid(instance: Instance) -> bool:
    """False where the true tables are cheap enough to search on, and to prove with."""
    return instance.period > LONGEST_PLAIN_PERIOD and len(instance.activities) * instance.period > _MOST_SMALL_ENTRIES


class Coarsening:
    """What all levels of an instance have in common."""

    def __init__(self, instance: Instance, objective: str) -> None:
        self.objective = objective
        self.instance, self.arrays, self.period = instance, instance.arrays, instance.period
        arrays = self.arrays
        self.weights = arrays.weights if objective in ("slack", "travel-time") else (0,) * len(arrays.weights)
        self.is_free = arrays.spans >= arrays.moduli - 1
        unit = sum(self.weights) * self.period // EXACT_SUMS + 1
        self._slopes = np.array([weight // unit for weight in self.weights], dtype=np.int64)
        self._matters = ~self.is_free | np.array(self.weights, dtype=np.bool_)
        self.size = int(self._matters.sum())
        """The number of activities that cost or forbid something."""
        self.fewest_steps = self.period // int(
            np.gcd.reduce(np.concatenate([arrays.moduli, arrays.periods, [self.period]]))
        )
        """All numbers of steps are multiples of this, so that each period is a whole number of steps."""

    @cached_property
    def aligned_zeros(self) -> Ints:
        arrays = self.arrays
        # Activities of a shorter modulus come late: they tie their events only up to a multiple of it.
        forest = Forest(arrays, np.lexsort((-self._slopes, np.where(self.is_free, self.period, arrays.spans))))
        return forest.times((arrays.lower % arrays.moduli).astype(np.float64)).astype(np.int64) % self.period

    def allows(self, times: Ints) -> bool:
        return bool((self.arrays.slacks(times) <= self.arrays.spans).all())

    def lower_from(self, zeros: Ints) -> Ints:
        arrays = self.arrays
        return (arrays.lower + zeros[arrays.tails] - zeros[arrays.heads]) % arrays.moduli

    @cached_property
    def exact_steps(self) -> int:
        """The fewest steps on which all bounds lie. That grid holds an optimal timetable, if there is any timetable."""
        lower = self.lower_from(self.aligned_zeros)[self._matters]
        lengths = np.concatenate([lower, self.arrays.spans[~self.is_free], [self.period // self.fewest_steps]])
        return self.period // int(np.gcd.reduce(lengths))

    def best_steps(self, most: int) -> int:
        """Of the grids with up to so many steps, the one that the bounds lie closest to."""
        bounds = self._sample_of_bounds

        def error(steps: int) -> float:
            past = bounds * steps % self.period
            return float(np.minimum(past, self.period - past).sum()) / steps

        return min(range(self.fewest_steps, max(most, self.fewest_steps) + 1, self.fewest_steps), key=error)

    def nearly_exact_steps(self, most: int) -> int | None:
        """The fewest steps on which all but a few bounds lie, as when one time of a plan in minutes has seconds."""
        gaps = (gap for item in self.instance.binding for gap in item.all_gaps)
        stated = [gap.upper - gap.lower for gap in gaps if gap.upper is not None and gap.upper < self.period - 1]
        stated += [item.clearance for item in self.instance.binding if isinstance(item, Tracks)]
        samples = self._sample_of_bounds, np.array(stated, np.int64)
        for steps in range(self.fewest_steps, most + 1, self.fewest_steps):
            if all(np.count_nonzero(some * steps % self.period) <= _MOST_OFF_GRID * len(some) + 1 for some in samples):
                return steps
        return None

    @cached_property
    def _sample_of_bounds(self) -> Ints:
        lower = self.lower_from(self.aligned_zeros)
        bounds = np.concatenate([lower[self._matters], (lower + self.arrays.spans)[~self.is_free]])
        return np.sort(bounds)[:: len(bounds) // _SAMPLE + 1]

    def search_steps(self) -> int:
        """Of a grid that is fine enough to tell how close trains may come; the period itself if that is not far off."""
        arrays = self.arrays
        forbidden = (arrays.moduli - arrays.spans)[~self.is_free & (2 * arrays.spans > arrays.moduli)]
        wanted = _STEPS_IN_A_SEPARATION * self.period / np.median(forbidden) if len(forbidden) else 0
        steps = self.even_steps(min(max(wanted, _FEWEST_SEARCH_STEPS), _MOST_SEARCH_STEPS))
        return steps if 2 * steps <= self.period else self.period

    def even_steps(self, wanted: float) -> int:
        """About so many steps, on which the trains' intervals and the whole minutes lie if they can."""
        counts = np.arange(self.fewest_steps, 2 * wanted + self.fewest_steps, self.fewest_steps)
        rigid = self.arrays.lower[self.arrays.spans == 0]
        lengths = np.append(rigid[self.period % np.maximum(rigid, 1) == 0], self.instance.units_per_minute)
        off_grid = np.mean(np.unique(lengths)[:, None] * counts % self.period > 0, axis=0) + (self.period % counts > 0)
        return int(counts[np.argmin(abs(np.log(counts / wanted)) + off_grid)])

    def settled(self, times: Ints, slacks: Ints, budget: Budget) -> Ints:
        """By minimum-cost flows, the best times at which each activity crosses the period as with these slacks.

        A slack may lie outside its span. The times then hold every activity if those crossings allow it.
        """
        arrays, slopes = self.arrays, self._slopes
        wall = int(slopes.sum()) + 1
        for _ in range(_MOST_FLOWS):
            # A transfer that is just missed is worth catching at up to the price of missing it.
            catching = np.minimum(slopes * arrays.moduli // np.maximum(-slacks, 1), wall)
            below = np.where(self.is_free, np.where(slacks < 0, catching, wall * (slopes > 0)), wall)
            bends = np.concatenate([-slacks, np.where(self.is_free, _FAR, arrays.spans - slacks)])
            costs = np.concatenate([-below, slopes, np.where(self.is_free, slopes, wall)])
            moves = least_tension(len(times), arrays.tails, arrays.heads, bends, costs, budget)
            if moves is None:
                break
            times, planned = times + moves, slacks + moves[arrays.heads] - moves[arrays.tails]
            slacks = arrays.slacks(times)
            if (slacks > arrays.spans).any() or np.array_equal(slacks[slopes > 0], planned[slopes > 0]):
                break
        return times % arrays.periods


class CoarseInstance:
    """`instance` has `steps` steps in the period, and the events and activities of the original."""

    def __init__(self, levels: Coarsening, steps: int, side: Side, zeros: Ints | None = None) -> None:
        self.levels, self.steps, self.side = levels, steps, side
        self.is_exact = zeros is None and steps == levels.exact_steps
        original, arrays, period = levels.instance, levels.arrays, levels.period
        self.rounding = rounding = Rounding(original, steps, side, levels.aligned_zeros if zeros is None else zeros)
        start = arrays.lower * steps + rounding.residues[arrays.tails] - rounding.residues[arrays.heads]
        end = start + arrays.spans * steps
        lower, upper = rounding.bounds(start, end)
        if side == "inner":
            fits = (lower <= upper) & ~levels.is_free
            lower, upper = np.where(fits, [lower, upper], rounding.nearest_step(np.stack([start, end])))
        if levels.objective == "travel-time" and side != "outer":
            lower, upper = np.where(arrays.lower >= 0, np.maximum([lower, upper], 0), [lower, upper])
        moduli = arrays.moduli * steps // period
        upper = np.where(levels.is_free, lower + moduli - 1, upper)
        self._lowered = start - lower * period
        """By how much each lower bound has fallen, times the steps."""
        self.instance = self._with_bounds(lower.tolist(), upper.tolist())

    def _with_bounds(self, lower: list[int], upper: list[int]) -> Instance:
        original, steps, period = self.levels.instance, self.steps, self.levels.period
        step = Fraction(period, steps)
        cost_unit = 1 if self.levels.objective in VIOLATION_OBJECTIVES else step
        constraints = (self.rounding.constraint(item, cost_unit) for item in original.binding)
        rows = zip(original.activities, lower, upper, strict=True)
        return Instance(
            steps,
            tuple(event._replace(period=event.period and event.period * steps // period) for event in original.events),
            tuple(
                Activity(item[0], item[1], least, most, item.weight, item.id, item.type) for item, least, most in rows
            ),
            demand=original.demand if self.levels.objective == "travel-time" else (),
            change_penalty=original.change_penalty / step,
            constraints=tuple(filter(None, constraints)),
            moduli={name: modulus * steps // period for name, modulus in original.moduli.items()},
        )

    def project(self, times: Ints) -> Ints:
        return self.rounding.to_steps(times)

    def lift(self, times: Ints, budget: Budget) -> Ints:
        """The best times of the original with the same period crossings. It heeds no constraints."""
        levels, fine = self.levels, self.rounding.to_times(times)
        if self.is_exact:
            return fine % levels.arrays.periods
        meant = (self.instance.arrays.slacks(times) * levels.period - self._lowered) // self.steps
        moduli = levels.arrays.moduli
        slacks = meant + (levels.arrays.slacks(fine) - meant + moduli // 2) % moduli - moduli // 2
        return levels.settled(fine, slacks, budget)

    def lift_bound(self, bound: Rational) -> Rational:
        """From an outer level. Round all times down after one uniform shift: each difference then keeps its mean."""
        if self.levels.objective in VIOLATION_OBJECTIVES:
            return bound
        scale = self.levels.arrays.weight_scale
        exact = Fraction(bound * scale * self.levels.period - self._added_slack, self.steps)
        return Fraction(exact if self.levels.instance.binding else math.ceil(exact), scale)

    @cached_property
    def _added_slack(self) -> int:
        """What lowering the lower bounds adds to every value, times the steps and the weights' scale."""
        return sum(weight * amount for weight, amount in zip(self.levels.weights, self._lowered.tolist(), strict=True))
