"""Weights as whole numbers whose sums doubles hold exactly, and the way back from such a sum to a value."""

import logging
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pespsat.values import Rational, to_rational

EXACT_SUMS = 2**52
_STEPS_OF_HEAVY = 1024
"""How finely the weights that outweigh all others are told apart."""


class Scale(NamedTuple):
    """A cost counts in `unit`, but each whole `heavy_cost` in it stands for `heavy_unit`."""

    unit: Fraction = Fraction(1)
    heavy_cost: int = 0
    heavy_unit: Fraction = Fraction(0)

    def value(self, cost: int) -> Rational:
        """At most the value of any timetable that costs this much or more; equal to it unless weights were rounded."""
        heavy, light = divmod(cost, self.heavy_cost) if self.heavy_cost else (0, cost)
        return to_rational(heavy * self.heavy_unit + light * self.unit)


def whole_weights(weights: Sequence[int], denominator: int, period: int) -> tuple[list[int], Scale]:
    """Rounded down only where they would not fit otherwise. The true weights are `weights / denominator`."""
    step = _step(weights, period, EXACT_SUMS)
    costs, scale = [weight // step for weight in weights], Scale(Fraction(step, denominator))
    if step > math.gcd(*weights) > 0 and (tiers := _in_two_tiers(weights, denominator, period)):
        costs, scale = min((costs, scale), tiers, key=lambda choice: choice[1].unit)
    if lost := [weight for weight, cost in zip(weights, costs, strict=True) if weight and not cost]:
        note_spread(len(lost), Fraction(max(lost), denominator), Fraction(max(weights), denominator))
    return costs, scale


def common_unit(counts: Mapping[Rational, int], period: int) -> Fraction:
    """One in which so many of each weight fit. They are whole in it unless they would not fit otherwise."""
    denominator = math.lcm(*(weight.denominator for weight in counts))
    weights = [int(weight * denominator) for weight, count in counts.items() for _ in range(count)]
    step = _step([*weights, denominator], period, EXACT_SUMS)
    if lost := [weight for weight in weights if 0 < weight < step]:
        note_spread(len(lost), Fraction(max(lost), denominator), Fraction(max(weights), denominator))
    return Fraction(step, denominator)


def note_spread(count: int, light: Rational, heavy: Rational) -> None:
    logging.getLogger(__name__).warning(
        "the weights lie too far apart: beside %.3g, the search takes %d of up to %.3g for 0, so a better timetable "
        "may be missed; the value stays exact. Make the largest weights smaller, or the bounds that they guard tighter",
        *(heavy, count, light),
    )


def _step(weights: Sequence[int], period: int, room: int) -> int:
    common = math.gcd(*weights) or 1
    return common * (sum(weights) // common * period // room + 1)


def _in_two_tiers(weights: Sequence[int], denominator: int, period: int) -> tuple[list[int], Scale] | None:
    """A weight that outweighs all lighter ones together, a "big M", need only do so by a little."""
    total, least_heavy, widest = 0, 0, 1
    for weight in sorted(filter(None, weights)):
        if total and (gap := weight // (total * period)) > widest:
            least_heavy, widest = weight, gap
        total += weight
    if not least_heavy:
        return None
    light, heavy = [w for w in weights if w < least_heavy], [w for w in weights if w >= least_heavy]
    heavy_step = max(math.gcd(*heavy), least_heavy // min(_STEPS_OF_HEAVY, widest))
    room = EXACT_SUMS // (sum(weight // heavy_step for weight in heavy) * period + 1)
    if room < 2:
        return None
    step = _step(light, period, room)
    heavy_cost = sum(weight // step for weight in light) * period or 1
    costs = [weight // step if weight < least_heavy else weight // heavy_step * heavy_cost for weight in weights]
    return costs, Scale(Fraction(step, denominator), heavy_cost, Fraction(heavy_step, denominator))
