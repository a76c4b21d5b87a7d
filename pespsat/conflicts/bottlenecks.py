"""Proving that some lines cannot all pass a single track, from the requirements near it alone.

Clause learning settles so small a part in a moment, where it would lose its way in the whole plan.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import product

from pespsat.conflicts.limits import Cuts, Nogood
from pespsat.constraints import Constraint, Total, Windows
from pespsat.instance import Activity, Instance
from pespsat.methods.run import Run, Settings
from pespsat.plan import Cut, LinePlan
from pespsat.planning.loads import Load
from pespsat.planning.works import events_left, runs_leg
from pespsat.runtime.budget import Budget
from pespsat.values import Id

_REACHES = (0, 3)
"""How many stations beyond the track's ends count, in turn."""
_OWN = ("drive", "wait", "sync")
_BETWEEN_TRAINS = ("headway", "crossing", "junction", "station")
_RULES = ("spacing", "connection")


class Bottlenecks:
    """Takes from the whole plan's instance only what every choice of cuts asks of the calls that it leaves."""

    def __init__(self, whole: Instance, plan: LinePlan) -> None:
        self._whole, self._plan = whole, plan
        self._events = {event.id: event for event in whole.events}
        self._lines = {line.id: line for line in plan.lines}
        self._left = cache(partial(events_left, plan))
        self._passing: set[object] = set()
        """The parts that have times."""
        cuts = [cut for line in plan.lines for cut in line.cuts]
        # A vehicle that turns onto a single track waits only for its turnaround, which would make cuts a help.
        pauses = [*(cut.turn for cut in cuts), *(route.turn for line in plan.lines for route in line.routes)]
        self._is_sound = all(pause.least >= plan.infrastructure.crossing_time for pause in pauses)

    def doubt(self, load: Load, cuts: Cuts, conflicts: int, budget: Budget) -> tuple[Nogood, bool] | None:
        """Lines for which no times were found there, and whether there are none; None if all fit.

        They are added one by one, those that are dearest to lose first, since few are soon decided.
        """
        prices = {line.id: min((cut.price for cut in line.cuts), default=math.inf) for line in self._plan.lines}
        passing = {
            line
            for line, direction, position in load.needs
            if line not in cuts or runs_leg(self._lines[line], cuts[line], direction, position)
        }
        lines = sorted(passing, key=lambda line: (-prices[line], str(line)))  # No two of them may be coupled.
        for reach, count in product(_REACHES if self._is_sound else (), range(1, len(lines) + 1)):
            stations = self._around({load.origin, load.goal}, reach)
            fits, needed = self._decide(lines[:count], stations, cuts, conflicts, budget)
            for line in lines[: count - 1] if fits is False else ():
                if (
                    line in needed
                    and (fewer := self._decide(needed.keys() - {line}, stations, cuts, conflicts, budget))[0] is False
                ):
                    needed = fewer[1]
            if not fits:
                nogood = {
                    line: frozenset(
                        cut for cut in (None, *self._lines[line].cuts) if self._keeps(line, cut, cuts, events)
                    )
                    for line, events in needed.items()
                    if self._lines[line].cuts
                }
                return nogood, fits is False
        return None

    def _keeps(self, line: Id, cut: Cut | None, cuts: Cuts, events: set[Id]) -> bool:
        """A call that a train ends with may be on another track than one that it goes on from."""
        before, after = self._left(line, cuts.get(line)), self._left(line, cut)
        return events <= after.keys() and all(before[event] or not after[event] for event in events)

    def _around(self, stations: set[Id], reach: int) -> frozenset[Id]:
        for _ in range(reach):
            ends = ({section.first, section.second} for section in self._plan.infrastructure.sections.values())
            stations = stations.union(*(pair for pair in ends if pair & stations))
        return frozenset(stations)

    def _decide(
        self, lines: Collection[Id], stations: frozenset[Id], cuts: Cuts, conflicts: int, budget: Budget
    ) -> tuple[bool | None, dict[Id, set[Id]]]:
        """Whether the lines fit, and by line the events that their requirements speak of."""
        is_end = {event: own for line in lines for event, own in self._left(line, cuts.get(line)).items()}
        members = list(self._members(is_end, stations))
        needed: dict[Id, set[Id]] = defaultdict(set)
        for member in members:
            for event in (
                member[:2] if isinstance(member, Activity) else (end for gap in member.all_gaps for end in gap[:2])
            ):
                needed[self._events[event].line].add(event)
        key = stations, frozenset().union(*needed.values())
        if not needed or key in self._passing:
            return True, needed
        # What a line does before and after the calls in question binds nothing, so it may be cut there.
        own = [item for item in self._whole.activities if item.role in _OWN and is_end.keys() >= set(item[:2])]
        activities = (*own, *(item for item in members if isinstance(item, Activity)))
        part = Instance(
            self._whole.period,
            tuple(map(self._events.__getitem__, is_end)),
            tuple(item for item in activities if item.id not in self._whole.moduli),
            constraints=tuple(item for item in members if isinstance(item, Constraint)),
        )
        solver = Run(part, "feasibility", budget, Settings()).differences((), budget).solver(0)
        if fits := solver.solve(budget, conflicts=conflicts):
            self._passing.add(key)
        return fits, needed

    def _members(self, is_end: Mapping[Id, bool], stations: frozenset[Id]) -> Iterator[Activity | Constraint]:
        near = {event for event in is_end if self._events[event].stop in stations}
        for item in self._whole.activities:
            is_near = item.role in _BETWEEN_TRAINS and near.issuperset(item[:2])
            if is_near and not (item.role == "station" and any(map(is_end.__getitem__, item[:2]))):
                yield item
        for constraint in (constraint for constraint in self._whole.binding if constraint.weight is None):
            known = (
                is_end.keys() if constraint.type in _RULES else near if constraint.type in _BETWEEN_TRAINS else set()
            )
            if isinstance(constraint, Total) and all(known >= set(gap[:2]) for gap in constraint.all_gaps):
                yield constraint
            elif isinstance(constraint, Windows):
                clauses = tuple(own for own in constraint.clauses if all(known >= set(gap[:2]) for gap in own))
                yield from [replace(constraint, clauses=clauses)] if clauses else ()
