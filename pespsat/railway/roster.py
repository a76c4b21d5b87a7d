"""What an instance says of its trains whatever the timetable: where they run, and which go on as which."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from pespsat.constraints import Gap, Round, Tracks, Windows
from pespsat.infrastructure import Infrastructure, Section, Station
from pespsat.instance import Instance
from pespsat.plan import plan_of
from pespsat.railway.separations import Blocking, blocking_of
from pespsat.railway.trains import Train, trains_of
from pespsat.values import Id


class Terminus(NamedTuple):
    """Where the vehicles of one direction of a line go on as the other, or as the next round of a ring."""

    arriving: list[int]
    leaving: list[int]
    """With `arriving`, the positions of trains."""
    least: int
    activities: list[int]
    """The positions of those that stand for these turns. They only say that some train leaves in time."""
    round: Round | None
    """That of the fleet, if the line comes back."""


class Roster:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.trains = [self._on_sections(train) for train in trains_of(instance)]
        self.stations = [item for item in instance.constraints if isinstance(item, Tracks)]
        self.exits: dict[Id, list[int]] = {train.pattern[-1].last_event.id: [] for train in self.trains}
        """By the last event of a train, the positions of the turns and waits that lead on from it."""
        for position, activity in enumerate(instance.activities):
            if activity.from_event in self.exits and activity.role in ("turn", "wait"):
                self.exits[activity.from_event].append(position)
        self.termini = list(self._termini())

    @cached_property
    def infrastructure(self) -> Infrastructure:
        """The plan's; or else as much of it as the activities and constraints show."""
        instance = self.instance
        if plan := plan_of(instance):
            return plan.infrastructure
        stops = {event.id: event.stop for event in instance.events}
        counts = {stops[station.stays[0].to_event]: station.count for station in self.stations}
        stations = {
            stop: Station(str(instance.stop_names.get(stop, stop)), tracks=counts.get(stop))
            for stop in stops.values()
            if stop is not None
        }
        sections: dict[Id, Section] = {}
        into, out_of = {}, {}
        for train in self.trains:
            for key, (start, end) in zip(train.sections, pairwise(train.pattern), strict=True):
                sections.setdefault(key, Section(start.station, end.station))
                into[end.first_event.id] = out_of[start.last_event.id] = key
        for crossing in (activity for activity in instance.activities if activity.role == "crossing"):
            if (key := into.get(crossing.from_event)) and key == out_of.get(crossing.to_event):
                sections[key] = sections[key]._replace(single=True)
        return Infrastructure(stations, sections, instance.units_per_minute)

    def _on_sections(self, train: Train) -> Train:
        if (legs := self._planned_legs.get((train.line, train.direction))) is not None:
            return replace(train, sections=legs[0], blocking=legs[1])
        sections = tuple(frozenset((start.station, end.station)) for start, end in pairwise(train.pattern))
        return replace(train, sections=sections, blocking=(Blocking(),) * len(sections))

    @cached_property
    def _planned_legs(self) -> dict[tuple[Id, str | None], tuple[tuple[Id, ...], tuple[Blocking, ...]]]:
        if (plan := plan_of(self.instance)) is None:
            return {}
        return {
            (line.id, route.direction): (
                tuple(leg.section for leg in route.legs),
                tuple(blocking_of(plan.infrastructure.sections[leg.section], leg) for leg in route.legs),
            )
            for line in plan.lines
            for route in line.routes
        }

    def _termini(self) -> Iterator[Terminus]:
        activities = self.instance.activities
        routes: dict[tuple[Id, str | None], list[int]] = defaultdict(list)
        starting, ending = {}, {}
        for position, train in enumerate(self.trains):
            route = routes[train.line, train.direction]
            route.append(position)
            starting[train.pattern[0].first_event.id] = ending[train.pattern[-1].last_event.id] = route
        for gap, walk in self._turn_gaps():
            arriving, leaving = ending.get(gap.from_event, []), starting.get(gap.to_event, [])
            if not arriving or len(arriving) != len(leaving):
                continue
            exits = (self.exits[self.trains[train].pattern[-1].last_event.id] for train in arriving)
            turns = sorted(at for some in exits for at in some if starting.get(activities[at].to_event) is leaving)
            # One activity from each arrival has the least time itself, which a user may have edited.
            is_plain = set(Counter(activities[at].from_event for at in turns).values()) == {1}
            yield Terminus(arriving, leaving, activities[turns[0]].lower if is_plain else gap.lower, turns, walk)

    def _turn_gaps(self) -> Iterator[tuple[Gap, Round | None]]:
        """Among the gaps of a fleet's rounds, only the turns have no upper bound."""
        for walk in self.instance.fleet.rounds if self.instance.fleet else ():
            yield from ((gap, walk) for gap in walk.gaps if gap.upper is None)
        for item in self.instance.constraints:
            if isinstance(item, Windows) and item.type == "turn" and not item.binds:
                yield from ((gap, None) for gap in item.all_gaps)
