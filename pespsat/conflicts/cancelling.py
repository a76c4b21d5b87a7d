"""Which lines to drop or turn short, at the least price, where not all trains fit.

This is an implicit hitting set search (Davies and Bacchus 2011): the cheapest cuts that nothing known rules out are
tried, and each failure rules out more. Since a try may end without an answer, cuts that surely do are looked for first.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pespsat.checking.checker import check
from pespsat.conflicts.bottlenecks import Bottlenecks
from pespsat.conflicts.cheapest_cuts import CheapestCuts
from pespsat.conflicts.limits import Cuts, Limit, Nogood, limits_of
from pespsat.constraints import Constraint
from pespsat.cost_tables.tied.asked import Requirements
from pespsat.encodings.difference_logic.translation import DifferenceTranslation
from pespsat.errors import InputError
from pespsat.instance import Activity, Instance, events_of
from pespsat.methods.counting import find_overload
from pespsat.methods.first_timetable import find_timetable
from pespsat.methods.run import Run, Settings
from pespsat.plan import Cut, plan_of
from pespsat.planning.loading import with_cancelled
from pespsat.planning.timetables.filling import carried_over
from pespsat.planning.works import events_left
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.timetable import Timetable, to_times
from pespsat.values import Id, Rational

_SEARCH_SHARE, _FIRST_TRY_SHARE, _TRY_SHARE = 0.7, 0.3, 0.05
"""Of the time: for cheaper cuts once any will do; for the cheapest that counting allows; for each other try."""
_VAIN_TRIES = 3
_LEAST_TRY_SECONDS = 1
_TIGHTENING = 0.75
"""After tries without an answer, the fullest track keeps this share of the room that it has used."""
_CORE_CONFLICTS = 3000
_CONFLICTS_A_SECOND, _MOST_SCREENING_CONFLICTS = 5000, 200_000
_LEAST_BUILDS = 5
"""A try may take so many times as long as it takes to build its instance."""
_MOST_TIES, _SCREENED_TRACKS = 8, 3
_WHILE_RUNNING = ("drive", "sync", "headway", "junction")
"""The roles of what asks the same of a train whether it turns at a station or goes on."""


class Running(NamedTuple):
    """The instance of the trains that run, and a timetable of it."""

    cuts: Cuts
    instance: Instance
    timetable: Timetable


class Cancelling:
    """Keeps its findings true at every moment, so that the budget may end at any."""

    def __init__(
        self, whole: Instance, guide: Callable[[Instance], Timetable | None], settings: Settings, budget: Budget
    ) -> None:
        """:param guide: gives the times near which to look, for the instance of some of the trains."""
        plan = plan_of(whole)
        assert plan
        self._whole, self._plan, self._guide, self._settings, self._budget = whole, plan, guide, settings, budget
        self._cheapest, self._limits = CheapestCuts(plan), list(limits_of(plan))
        self._bottlenecks = Bottlenecks(whole, plan)
        self._proved: list[Nogood] = []
        self._suspected: list[Nogood] = []
        is_patient = settings.work_limit or budget.remaining == math.inf
        self._patience = math.inf if is_patient else max(_LEAST_TRY_SECONDS, _TRY_SHARE * budget.remaining)
        self._search = budget.part(math.inf if is_patient else _SEARCH_SHARE * budget.remaining)
        self._is_exact = True
        self.best: list[Running] = []
        """Those of the least rank so far."""
        self.least_price: Rational = 0
        """No timetable has cheaper cuts."""
        self.is_complete = False
        """Whether `best` has all of the least rank. If it is empty then, no timetable exists."""

    def take_start(self, cuts: Cuts) -> None:
        """Keeps the guide if it is a timetable with these cuts, however little time there is."""
        with contextlib.suppress(InputError):
            instance = with_cancelled(self._whole, cuts)
            if (guide := self._guide(instance)) and check(instance, guide, "feasibility").feasible:
                self.best = [Running(cuts, instance, dict(guide))]

    def run(self) -> None:
        with contextlib.suppress(OutOfTimeError):
            if self._patience < math.inf:
                self._try_cheapest()
                self._find_any()
                self._restore_lines()
            self._find_cheapest()

    def _raise_bound(self) -> Cuts | None:
        cuts = self._cheapest.best(self._limits, self._proved, self._budget)
        if cuts is not None and self._is_exact:
            self.least_price = max(self.least_price, self._cheapest.rank(cuts)[0])
        return cuts

    def _try_cheapest(self) -> None:
        """Until a try ends without a proof. It may be long, since to cancel too much is worse than to be late."""
        budget = self._budget.part(max(self._patience, _FIRST_TRY_SHARE * self._budget.remaining))
        while (
            not (self._suspected or budget.expired)
            and (cuts := self._raise_bound()) is not None
            and self._is_better(cuts)
        ):
            with contextlib.suppress(OutOfTimeError):
                self._try(cuts, budget, budget.remaining)

    def _find_any(self) -> None:
        """After each try in vain, the fullest track or station that the cuts can relieve gets less room."""
        tighter: list[Limit] = []
        while not self.best:
            cuts = self._cheapest.best([*self._limits, *tighter], [*self._proved, *self._suspected], self._budget)
            if cuts is None and not tighter:
                return
            if cuts is None:
                tighter.pop()
            elif not self._try(cuts, self._budget) and self._just(cuts) in self._suspected:
                tighter += self._tightened(cuts)

    def _tightened(self, cuts: Cuts) -> Iterator[Limit]:
        """Counting sees most of what a double track needs, so that one is seldom to blame."""

        def fullness(limit: Limit) -> float:
            is_double = limit.load is not None and not limit.load.is_both_ways
            return limit.used(cuts) / limit.room * (_TIGHTENING**2 if is_double else 1)

        relievable = (limit for limit in self._limits if limit.room and limit.least_used < limit.used(cuts))
        if limit := max(relievable, key=fullness, default=None):
            yield limit._replace(room=max(limit.least_used, int(_TIGHTENING * limit.used(cuts))))

    def _restore_lines(self) -> None:
        """Runs more of one line at a time, the greatest saving first."""
        while self.best:
            known = self.best[0].cuts
            changes = ((line, cut) for line in known for cut in (None, *self._cheapest.lines[line].cuts))
            others = ({key: own for key, own in {**known, line: cut}.items() if own} for line, cut in changes)
            cheaper = sorted((cuts for cuts in others if self._is_better(cuts)), key=self._cheapest.rank)
            if not any(self._try(cuts, self._search) for cuts in cheaper if self._may_fit(cuts)):
                return

    def _find_cheapest(self) -> None:
        """After a few tries in vain, all cuts get another, with twice the patience."""
        earlier = len(self._suspected)
        while len(self.best) <= _MOST_TIES:
            if len(self._suspected) >= earlier + _VAIN_TRIES:
                self._suspected, self._patience = [], 2 * self._patience
                self._restore_lines()
                earlier = len(self._suspected)
            budget, found = self._search if self.best else self._budget, [self._just(own.cuts) for own in self.best]
            cuts = self._cheapest.best(self._limits, [*self._proved, *self._suspected, *found], budget)
            if cuts is not None and (
                not self.best or self._cheapest.rank(cuts) <= self._cheapest.rank(self.best[0].cuts)
            ):
                self._try(cuts, budget)
            elif self._suspected:
                self._raise_bound()
                self._suspected, self._patience, earlier = [], 2 * self._patience, 0
            else:
                self._raise_bound()
                self.is_complete = self._is_exact
                return

    def _is_better(self, cuts: Cuts) -> bool:
        return not self.best or self._cheapest.rank(cuts) < self._cheapest.rank(self.best[0].cuts)

    def _may_fit(self, cuts: Cuts) -> bool:
        is_ruled_out = (
            all(cuts.get(line) in own for line, own in nogood.items()) for nogood in (*self._proved, *self._suspected)
        )
        runs_any = sum(not cut.position for cut in cuts.values()) < len(self._plan.lines)
        return runs_any and not any(is_ruled_out) and all(limit.used(cuts) <= limit.room for limit in self._limits)

    def _just(self, cuts: Cuts) -> Nogood:
        return {line: frozenset([cuts.get(line)]) for line in self._cheapest.lines}

    def _try(self, cuts: Cuts, budget: Budget, seconds: float | None = None) -> bool:
        """Whether it has found a timetable. If not, there is one more nogood."""
        if budget.expired:
            raise OutOfTimeError
        single = [limit for limit in self._limits if limit.load and limit.load.is_both_ways]
        fullest = {
            limit.load.ways: limit.load
            for limit in sorted(single, key=lambda own: own.room - own.used(cuts))[:_SCREENED_TRACKS]
            if limit.load
        }
        for load in fullest.values():
            conflicts = int(min(_CONFLICTS_A_SECOND * self._patience, _MOST_SCREENING_CONFLICTS))
            nogood, is_proved = self._bottlenecks.doubt(load, cuts, conflicts, budget) or (None, False)
            if nogood is not None and (is_proved or (nogood and self._patience < math.inf)):
                (self._proved if is_proved else self._suspected).append(nogood)
                return False
        began = budget.elapsed
        try:
            instance = with_cancelled(self._whole, cuts)
        except InputError:  # A line has no track to turn on, or a rule counts vehicles that no longer come back.
            self._proved.append(self._just(cuts))
            return False
        self._patience = max(self._patience, _LEAST_BUILDS * (budget.elapsed - began))
        run = Run(instance, "feasibility", budget.part(seconds or self._patience), self._settings)
        guide = self._guide(instance) or (carried_over(instance, self.best[0].timetable) if self.best else None)
        if guide and not run.offer(times := to_times(instance, guide), "start"):
            run.guide = times
        if run.best is None:
            find_timetable(run)
        if run.best:
            found = Running(cuts, instance, run.best.timetable)
            is_tie = not self._is_better(cuts) and self._cheapest.rank(cuts) == self._cheapest.rank(self.best[0].cuts)
            self.best = [found] if self._is_better(cuts) else [*self.best, found] if is_tie else self.best
        elif run.infeasible:
            self._is_exact &= not instance.conservative
            core = _core(run, budget.part(self._patience))
            self._proved.append(self._just(cuts) if core is None else self._while_kept(core, cuts, instance))
        else:
            self._suspected.append(self._just(cuts))
        return run.best is not None

    def _while_kept(self, core: Iterable[Activity | Constraint], cuts: Cuts, instance: Instance) -> Nogood:
        """The cuts under which all of the core stays as it is."""
        line_of = {event.id: event.line for event in instance.events}
        lines = {line.id: line for line in self._plan.lines}
        needed: dict[Id, set[Id]] = {}
        fixed: set[Id] = set()
        for member in core:
            events = [event for event in events_of(member) if line_of.get(event) is not None]
            for event in events:
                needed.setdefault(line_of[event], set()).add(event)
            if not (isinstance(member, Activity) and member.role in _WHILE_RUNNING):
                fixed.update(events)
        linked = {
            line for rule in self._plan.rules if rule.kind in ("turn", "couple") for line in (rule.line, rule.other)
        }
        linked |= {line.id for line in lines.values() if line.fleet}
        nogood: dict[Id, frozenset[Cut | None]] = {}
        for key, line in self._cheapest.lines.items():
            cut, own = cuts.get(key), needed.get(key, set())
            if key in linked and not linked.isdisjoint(needed):  # What the one line does, the others' turns depend on.
                nogood[key] = frozenset([cut])
            elif own:
                nogood[key] = frozenset(
                    other for other in (None, *line.cuts) if other == cut or self._keeps(key, cut, other, own, fixed)
                )
        return nogood

    def _keeps(self, line: Id, cut: Cut | None, other: Cut | None, events: set[Id], fixed: set[Id]) -> bool:
        """Whether another cut leaves the line these events, and the `fixed` ones at the ends of its trains or not."""
        before, after = (events_left(self._plan, line, own) for own in (cut, other))
        return events <= after.keys() and all(before[event] == after[event] for event in events & fixed)


def _core(run: Run, budget: Budget) -> list[Activity | Constraint] | None:
    """Requirements that cannot hold together, given that each train runs as its rows say; None if that takes long."""
    instance = run.instance
    if overload := find_overload(run.asked, budget):
        return overload.members
    is_own = [item.role in ("drive", "wait", "sync") for item in instance.activities]
    asked = Requirements(instance, "violations", np.array(is_own + [False] * len(instance.binding), np.bool_))
    with contextlib.suppress(OutOfTimeError):
        translation = DifferenceTranslation(asked, (), budget)
        solver = translation.solver(run.settings.seed)
        if solver.solve(budget, [-excuse for excuse, _ in translation.excuses.values()], _CORE_CONFLICTS) is False:
            blamed = set(solver.core())
            ids = {name for name, (excuse, _) in translation.excuses.items() if -excuse in blamed}
            members: list[Activity | Constraint] = [*instance.activities, *instance.binding]
            return [item for item in members if item.id in ids] or None
    return None
