"""An instance's activities and constraints for CP-SAT; checking/constraints.py defines what the latter mean."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, pairwise, product
from typing import Any

import networkx as nx

from pespsat.benchmark.peers.answer import matters, objective_weights
from pespsat.benchmark.peers.periodic_model import Form, PeriodicModel, Tie, cp_model
from pespsat.constraints import Charge, Choices, Constraint, Gap, Round, Taking, Total, Tracks, Windows
from pespsat.instance import Instance
from pespsat.objectives import VIOLATION_OBJECTIVES
from pespsat.values import Id, Rational

_UNMOVABLE = -1
"""Joined to the events that cannot all be shifted alike."""


class TimetableModel:
    def __init__(self, instance: Instance, objective: str) -> None:
        self._instance, self._objective = instance, objective
        self._position = {event.id: index for index, event in enumerate(instance.events)}
        self._periods: list[int] = instance.arrays.periods.tolist()
        # Without constraints it stays the textbook model, with a variable for each event.
        is_tied = instance.binding and objective not in VIOLATION_OBJECTIVES
        self._periodic = PeriodicModel(self._periods, self._ties() if is_tied else ())
        self.model = self._periodic.model
        self.num_time_variables = len(self.model.proto.variables)
        self._costs: list[tuple[Any, Rational | float]] = []
        self._graph: nx.Graph[int] = nx.Graph()
        clock = next((index for index, event in enumerate(instance.events) if event.type == "clock"), None)
        if instance.binding and clock is not None:
            self._graph.add_edge(clock, _UNMOVABLE)
            self._periodic.require(self._periodic.times[clock], self._periods[clock], 0)
        self._add_activities()
        for constraint in instance.binding:
            self._add_constraint(constraint)
        for component in (own for own in nx.connected_components(self._graph) if _UNMOVABLE not in own):
            anchor = max(component, key=lambda event: (self._periods[event], self._graph.degree[event]))
            self._periodic.require(self._periodic.times[anchor], self._periods[anchor], 0)
        if self._costs:
            weights = [weight if isinstance(weight, int) else float(weight) for _, weight in self._costs]
            self.model.minimize(cp_model.LinearExpr.weighted_sum([cost for cost, _ in self._costs], weights))

    def times(self, values: Sequence[int]) -> list[int]:
        return [form.value(values) % period for form, period in zip(self._periodic.times, self._periods, strict=True)]

    def _activities(self) -> Iterator[tuple[int, ...]]:
        arrays = self._instance.arrays
        columns = (arrays.tails, arrays.heads, arrays.moduli, arrays.lower, arrays.spans)
        return zip(*(column.tolist() for column in columns), strict=True)

    def _ties(self) -> Iterator[Tie]:
        """Fixed durations, and symmetry."""
        for tail, head, modulus, lower, span in self._activities():
            if span == 0:
                yield Tie(tail, head, 1, lower, modulus)
        musts = (item for item in self._instance.binding if isinstance(item, Windows) and item.weight is None)
        for gap in (clause[0] for item in musts for clause in item.clauses if len(clause) == 1):
            modulus, (shift, *others) = self._cycle(gap)
            if gap.mirrored and gap.lower == gap.upper and gap.from_event is not None and not others:
                yield Tie(self._position[gap.from_event], self._position[gap.to_event], -1, gap.lower - shift, modulus)

    def _add_activities(self) -> None:
        objective, times = self._objective, self._periodic.times
        weights = objective_weights(self._instance, objective)
        for (tail, head, modulus, lower, span), weight in zip(self._activities(), weights, strict=True):
            if matters(objective, weight, span == modulus - 1):
                self._graph.add_edge(tail, head)
                form = Form(-lower).plus(times[head]).plus(times[tail], -1)
                if objective == "slack":
                    self._costs.append((self._periodic.slack(form, modulus, span), weight))
                else:
                    holds = self._periodic.require(form, modulus, span)
                    if objective in VIOLATION_OBJECTIVES:
                        holds.only_enforce_if(~self._penalty(weight))

    def _add_constraint(self, constraint: Constraint) -> None:
        self._join(constraint)
        if self._objective == "slack":
            self._add_prices(constraint)
        if constraint.weight is not None:
            if self._objective in ("feasibility", "violations"):
                return
            excuses = [self._penalty(constraint.weight)]
        else:
            excuses = [self._penalty(1)] if self._objective in VIOLATION_OBJECTIVES else []
        match constraint:
            case Windows():
                for clause in constraint.clauses:
                    self.model.add_bool_or([*excuses, *map(self._holds, clause)])
            case Total(most=int(most)):
                excuses += [self._holds(constraint.unless)] if constraint.unless else []
                total = cp_model.LinearExpr.sum(list(map(self._count, constraint.rounds)))
                self.model.add(total <= most).only_enforce_if([~excuse for excuse in excuses])
            case Tracks():
                self._add_tracks(constraint, excuses)
            case Choices():
                self._add_choices(constraint, excuses)

    def _add_choices(self, item: Choices, excuses: list[Any]) -> None:
        model, holds = self.model, functools.cache(self._holds)
        taken: dict[Taking, Any] = defaultdict(lambda: model.new_bool_var(""))
        for choice in item.choices:
            picks = [model.new_bool_var("") for _ in choice]
            model.add_exactly_one(picks)
            for pick, (takes, needs) in zip(picks, choice, strict=True):
                model.add_bool_and([taken[taking] for taking in takes]).only_enforce_if(pick)
                for gap in needs:
                    model.add_bool_or([~pick, holds(gap), *excuses])
        for rivalry in item.rivalries:
            for (one, other), clause in product(item.meetings(rivalry), rivalry.clauses):
                model.add_bool_or([~taken[one], ~taken[other], *map(holds, clause), *excuses])

    def _add_prices(self, constraint: Constraint) -> None:
        if isinstance(constraint, Total) and constraint.price:
            self._costs += [(self._count(walk), constraint.price) for walk in constraint.rounds]
        if isinstance(constraint, Charge):
            self._costs += [(self._slack(gap, constraint.either_way), constraint.price) for gap in constraint.gaps]

    def _add_tracks(self, station: Tracks, excuses: list[Any]) -> None:
        """Tracks are alike, so stay `k` takes one of the first `k + 1`."""
        model, period, stays = self.model, self._instance.period, station.stays
        lengths = [stay.lower + self._slack(stay) + station.clearance for stay in stays]
        for length in lengths:
            model.add(length <= period).only_enforce_if([~excuse for excuse in excuses])
        if station.count >= len(stays):
            return
        uses = [[model.new_bool_var("") for _ in range(min(index + 1, station.count))] for index in range(len(stays))]
        for tracks in uses:
            model.add_exactly_one(tracks)
        for one, other in combinations(range(len(stays)), 2):
            starts = self._time(stays[other].from_event).plus(self._time(stays[one].from_event), -1)
            later, apart = self._periodic.slack(starts, period), model.new_bool_var("")
            model.add(later >= lengths[one]).only_enforce_if(apart)
            model.add(later <= period - lengths[other]).only_enforce_if(apart)
            coupled = [self._holds(gap) for *pair, gap in station.shared if pair == [one, other]]
            for use, other_use in zip(uses[one], uses[other], strict=False):
                model.add_bool_or([~use, ~other_use, apart, *coupled, *excuses])

    def _join(self, constraint: Constraint) -> None:
        gaps = list(constraint.all_gaps)
        events = [self._position[end] for gap in gaps for end in gap[:2] if end is not None]
        is_folded = any(self._periods[event] < self._instance.period for event in events)
        if any(gap.mirrored or gap.from_event is None for gap in gaps) or (
            isinstance(constraint, Tracks) and is_folded
        ):
            events.append(_UNMOVABLE)
        self._graph.add_edges_from(pairwise(events))

    def _penalty(self, weight: Rational | float) -> Any:
        self._costs.append((self.model.new_bool_var(""), weight))
        return self._costs[-1][0]

    def _holds(self, gap: Gap) -> Any:
        """A literal that implies it."""
        literal = self.model.new_bool_var("")
        if gap.upper is not None:
            modulus, shifts = self._cycle(gap)
            span = min(gap.upper - gap.lower, modulus - 1)
            self._periodic.require(self._form(gap), modulus, span, shifts).only_enforce_if(literal)
        return literal

    def _slack(self, gap: Gap, either_way: bool = False) -> Any:
        modulus, shifts = self._cycle(gap)
        slacks = [self._periodic.slack(self._form(gap).plus(Form(shift)), modulus) for shift in shifts]
        slacks += [modulus - slack for slack in slacks if either_way]
        if len(slacks) == 1:
            return slacks[0]
        least = self.model.new_int_var(0, modulus - 1, "")
        self.model.add_min_equality(least, slacks)
        return least

    def _count(self, walk: Round) -> Any:
        size, gaps = Fraction(walk.size), (*walk.gaps, *walk.against)  # Jumps add nothing while the turns hold.
        length = sum(gap.lower + self._slack(gap) for gap in walk.gaps)
        length -= sum(gap.lower + self._slack(gap) for gap in walk.against)
        most = math.ceil(sum(abs(gap.lower) + self._instance.period for gap in gaps) / size)
        count = self.model.new_int_var(-most, most, "")
        # The times cancel out along a closed walk, so usually nothing is left to round up.
        is_whole = all(step % size == 0 for modulus, shifts in map(self._cycle, gaps) for step in (modulus, *shifts))
        rest = size.numerator * count - size.denominator * length
        self.model.add_linear_constraint(rest, 0, 0 if is_whole else size.numerator - 1)
        return count

    def _time(self, event: Id | None) -> Form:
        return Form() if event is None else self._periodic.times[self._position[event]]

    def _form(self, gap: Gap) -> Form:
        return (
            Form(-gap.lower).plus(self._time(gap.to_event)).plus(self._time(gap.from_event), 1 if gap.mirrored else -1)
        )

    def _cycle(self, gap: Gap) -> tuple[int, list[int]]:
        """Its modulus and repeats. Evenly spaced repeats are one, with a smaller modulus."""
        periods = (self._periods[self._position[end]] for end in gap[:2] if end is not None)
        modulus = math.gcd(*periods)
        shifts = sorted({repeat % modulus for repeat in gap.repeats})
        step = math.gcd(modulus, *(shift - shifts[0] for shift in shifts))
        return (step, shifts[:1]) if step * len(shifts) == modulus else (modulus, shifts)
