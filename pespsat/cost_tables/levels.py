"""An instance with a long period on a grid of few steps, and the ways from that grid back to its own times.

Each event has a zero, and its times on the grid count from there. The zeros put the lower bounds of a spanning forest
of stiff activities on the grid, so that a line loses nothing to the rounding.
"""

import math
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from pespsat._native.tension import least_tension
from pespsat.cost_tables.whole_weights import EXACT_SUMS
from pespsat.instance import Activity, Event, Instance
from pespsat.runtime.budget import Budget
from pespsat.structure.cycles import Forest
from pespsat.values import Ints, Rational

_FAR = 2**40
_SAMPLE = 4000
_MOST_FLOWS = 4

Side = Literal["inner", "nearest", "outer"]


class Coarsening:
    """For an instance without constraints, whose activities must all hold. Unless `weighted`, they cost nothing."""

    def __init__(self, instance: Instance, weighted: bool) -> None:
        self.instance, self.arrays, self.period = instance, instance.arrays, instance.period
        arrays = self.arrays
        self.weights = arrays.weights if weighted else (0,) * len(arrays.weights)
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
        lower = self.lower_from(self.aligned_zeros)
        bounds = np.concatenate([lower[self._matters], (lower + self.arrays.spans)[~self.is_free]])
        sample = np.sort(bounds)[:: len(bounds) // _SAMPLE + 1]

        def error(steps: int) -> float:
            past = sample * steps % self.period
            return float(np.minimum(past, self.period - past).sum()) / steps

        return min(range(self.fewest_steps, max(most, self.fewest_steps) + 1, self.fewest_steps), key=error)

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
    """`instance` has `steps` steps in the period.

    An `inner` level rounds what must hold inwards, so that its timetables hold in the original. An `outer` one rounds
    everything outwards, so that its bounds do. The `nearest` one promises neither, and leads to the best timetables.
    """

    def __init__(self, levels: Coarsening, steps: int, side: Side, zeros: Ints | None = None) -> None:
        self.levels, self.steps, self.side = levels, steps, side
        self._zeros = levels.aligned_zeros if zeros is None else zeros
        self.is_exact = zeros is None and steps == levels.exact_steps
        arrays, period = levels.arrays, levels.period
        self._fine_lower = levels.lower_from(self._zeros)
        start, end = self._fine_lower * steps, (self._fine_lower + arrays.spans) * steps
        lower, upper = start // period, -(-end // period)
        if side != "outer":
            lower, upper = (start + period // 2) // period, (end + period // 2) // period
        if side == "inner":
            inner_lower, inner_upper = -(-start // period), end // period
            fits = (inner_lower <= inner_upper) & ~levels.is_free
            lower, upper = np.where(fits, inner_lower, lower), np.where(fits, inner_upper, upper)
        moduli = arrays.moduli * steps // period
        upper = np.where(levels.is_free, lower + moduli - 1, upper)
        self._lower = lower
        weights = [
            activity.weight if weight else 0
            for activity, weight in zip(levels.instance.activities, levels.weights, strict=True)
        ]
        columns = (column.tolist() for column in (arrays.tails, arrays.heads, lower, upper))
        own_periods = (arrays.periods * steps // period).tolist()
        shorter = np.flatnonzero(arrays.moduli < np.gcd(arrays.periods[arrays.tails], arrays.periods[arrays.heads]))
        self.instance = Instance(
            steps,
            tuple(Event(event, period=None if own == steps else own) for event, own in enumerate(own_periods)),
            tuple(map(Activity, *columns, weights)),
            moduli={int(index) + 1: int(moduli[index]) for index in shorter},
        )

    def project(self, times: Ints) -> Ints:
        period = self.levels.period
        return np.asarray(((times - self._zeros) % period * self.steps + period // 2) // period, np.int64)

    def lift(self, times: Ints, budget: Budget) -> Ints:
        """The best times of the original with the same period crossings."""
        levels, coarse = self.levels, self.instance.arrays
        fine: Ints = self._zeros + times * levels.period // self.steps
        if self.is_exact:
            return fine % levels.arrays.periods
        meant = (self._lower + coarse.slacks(times)) * levels.period // self.steps - self._fine_lower
        moduli = levels.arrays.moduli
        slacks = meant + (levels.arrays.slacks(fine) - meant + moduli // 2) % moduli - moduli // 2
        return levels.settled(fine, slacks, budget)

    def lift_bound(self, bound: Rational) -> Fraction:
        """From an outer level. Round all times down after one uniform shift: each difference then keeps its mean."""
        scale = self.levels.arrays.weight_scale
        return Fraction(math.ceil(Fraction(bound * scale * self.levels.period - self._added_slack, self.steps)), scale)

    @cached_property
    def _added_slack(self) -> int:
        """What lowering the lower bounds adds to every value, times the steps and the weights' scale."""
        lowered = (self._fine_lower * self.steps - self._lower * self.levels.period).tolist()
        return sum(weight * amount for weight, amount in zip(self.levels.weights, lowered, strict=True))
