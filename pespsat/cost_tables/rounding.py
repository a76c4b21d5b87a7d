"""Times, bounds and constraints rounded to a grid of few steps in the period."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Literal, TypeVar

import numpy as np

from pespsat.constraints import Charge, Choices, Constraint, Gap, Round, Total, Tracks, Windows
from pespsat.instance import Instance
from pespsat.values import Id, Ints, Rational

Side = Literal["inner", "nearest", "outer"]
"""Bounds that are rounded inwards keep timetables true, and outwards proofs. The nearest promise neither, and lead to
the best timetables."""

_Whole = TypeVar("_Whole", int, Ints)


class Rounding:
    """Each event has a zero, a true time that lies on one of its steps: the step nearest to that time."""

    def __init__(self, instance: Instance, steps: int, side: Side, zeros: Ints) -> None:
        self.period, self.steps, self.side = instance.period, steps, side
        self._clock = next((place for place, event in enumerate(instance.events) if event.type == "clock"), None)
        stretched = self._from_clock(zeros) * steps
        self.residues: Ints = stretched - self.nearest_step(stretched) * self.period
        """By how much each event's steps are late. These and other *stretched* times are multiplied by `steps`."""
        ids = (event.id for event in instance.events)
        self._residue_of: dict[Id, int] = dict(zip(ids, self.residues.tolist(), strict=True))
        self._residue_of[None] = 0

    def nearest_step(self, stretched: _Whole) -> _Whole:
        return (stretched + self.period // 2) // self.period

    def to_steps(self, times: Ints) -> Ints:
        return self.nearest_step(self._from_clock(times) * self.steps - self.residues) % self.steps

    def to_times(self, steps: Ints) -> Ints:
        return (steps * self.period + self.residues) // self.steps

    def bounds(self, start: _Whole, end: _Whole) -> tuple[_Whole, _Whole]:
        """In steps, given stretched ones. Rounded inwards, they may leave nothing between them."""
        if self.side == "outer":
            return start // self.period, -(-end // self.period)
        if self.side == "inner":
            return -(-start // self.period), end // self.period
        return self.nearest_step(start), self.nearest_step(end)

    def constraint(self, item: Constraint, cost_unit: Rational) -> Constraint | None:
        """With weights and the prices of vehicles divided by `cost_unit`. None if an outer level must do without."""
        item = replace(item, weight=item.weight and Fraction(item.weight, cost_unit))
        is_outer = self.side == "outer"
        if isinstance(item, Windows):
            clauses = tuple(self._gaps(clause) for clause in item.clauses if not is_outer or self._are_exact(clause))
            return replace(item, clauses=clauses) if clauses else None
        if isinstance(item, Total):
            if is_outer and (
                any(walk.against or walk.jumps for walk in item.rounds) or not self._are_exact(item.all_gaps)
            ):
                return None
            rounds = tuple(map(self._round, item.rounds))
            if item.price and any(gap.lower < 0 for walk in rounds for gap in walk.gaps):
                return None
            unless = item.unless and self._gap(item.unless)
            return replace(item, rounds=rounds, price=Fraction(item.price, cost_unit), unless=unless)
        if isinstance(item, Charge):
            return None if is_outer else replace(item, gaps=self._gaps(item.gaps))
        if isinstance(item, Choices):
            return None if is_outer else self._choices(item)
        assert isinstance(item, Tracks)
        return self._station(item)

    def _choices(self, item: Choices) -> Choices:
        """Events that must coincide, or must not, do so on the grid too, wherever their steps lie."""
        exact: dict[tuple[int, int | None], tuple[int, int]] = {
            (0, 0): (0, 0),
            (1, self.period - 1): (1, self.steps - 1),
        }

        def rounded(gaps: Iterable[Gap]) -> tuple[Gap, ...]:
            return tuple(Gap(*gap[:2], *exact[gap[2:4]]) if gap[2:4] in exact else self._gap(gap) for gap in gaps)

        choices = tuple(tuple(option._replace(needs=rounded(option.needs)) for option in own) for own in item.choices)
        rivalries = tuple(rivalry._replace(clauses=tuple(map(rounded, rivalry.clauses))) for rivalry in item.rivalries)
        return replace(item, choices=choices, rivalries=rivalries)

    def _station(self, item: Tracks) -> Tracks | None:
        """On an outer level, trains may come closer by as much as their steps are out of line."""
        stays, clearance = self._gaps(item.stays), max(1, self.nearest_step(item.clearance * self.steps))
        if self.side == "outer":
            residues = [self._residue_of[end] for stay in item.stays for end in stay[:2]]
            clearance = (item.clearance * self.steps - max(residues) + min(residues)) // self.period
            if clearance < 1 or any(stay.lower < 0 for stay in stays) or not self._are_exact(item.all_gaps):
                return None
        shared = tuple((one, other, self._gap(gap)) for one, other, gap in item.shared)
        return replace(item, stays=stays, clearance=clearance, shared=shared)

    def _from_clock(self, times: Ints) -> Ints:
        return times if self._clock is None else times - times[self._clock]

    def _are_exact(self, gaps: Iterable[Gap]) -> bool:
        """Whether they are differences of events, whose repeats lie on the grid."""
        return all(
            not gap.mirrored
            and gap.from_event is not None
            and not np.any(np.multiply(gap.repeats, self.steps) % self.period)
            for gap in gaps
        )

    def _round(self, walk: Round) -> Round:
        size = Fraction(walk.size * self.steps, self.period)
        return Round(self._gaps(walk.gaps), size, self._gaps(walk.against), walk.jumps)

    def _gaps(self, gaps: Iterable[Gap]) -> tuple[Gap, ...]:
        return tuple(map(self._gap, gaps))

    def _gap(self, gap: Gap) -> Gap:
        tail, head = self._residue_of[gap.from_event], self._residue_of[gap.to_event]
        shift = -head - tail if gap.mirrored else tail - head
        lower, upper = self.bounds(gap.lower * self.steps + shift, (gap.upper or 0) * self.steps + shift)
        if gap.lower >= 0 and not gap.mirrored and self.side != "outer":  # Stays and priced walks must go forwards.
            lower, upper = max(lower, 0), max(upper, 0)
        repeats = tuple(self.nearest_step(repeat * self.steps) for repeat in gap.repeats)
        return gap._replace(lower=lower, upper=None if gap.upper is None else upper, repeats=repeats)
