"""What an instance says of its trains whatever the timetable: where they run, and which go on as which."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from pespsat.constraints import Choices, Claim, Gap, Round, Tracks, Windows
from pespsat.infrastructure import Infrastructure, Section, Station
from pespsat.instance import Instance
from pespsat.plan import Line, Route, plan_of
from pespsat.railway.claims import WAY, way_numbers
from pespsat.railway.separations import Blocking, blocking_of
from pespsat.railway.trains import Train, trains_of
from pespsat.values import Id


class Terminus(NamedTuple):
    """Where the vehicles of one route go on, in order, as another route or as the next round of a ring."""

    arriving: list[int]
    leaving: list[int]
    """With `arriving`, the positions of trains."""
    least: int
    activities: list[int]
    """The positions of those that stand for these turns. They only say that some train leaves in time."""


class WayClaim(NamedTuple):
    """A route's leg between two stations that have several ways."""

    ends: frozenset[Id]
    arrivals: list[Id]
    """The events with which its trains end it."""
    neighbours: list[Claim]
    """Those of the legs before and after."""


class Roster:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.trains = [self._on_sections(train) for train in trains_of(instance)]
        self.stations = [item for item in instance.constraints if isinstance(item, Tracks)]
        self.choices = [item for item in instance.constraints if isinstance(item, Choices)]
        handovers = {event.id for event in instance.events if event.role == "handover"}
        self.handovers = {
            item.from_event: Gap(*item[:4])
            for item in instance.activities
            if item.to_event in handovers and item.role == "turn"
        }
        """By the last event of a train whose vehicle's next train is chosen, the gap until it leaves again."""
        self.exits: dict[Id, list[int]] = {train.pattern[-1].last_event.id: [] for train in self.trains}
        """By the last event of a train, the positions of the turns and waits that lead on from it."""
        for position, activity in enumerate(instance.activities):
            if activity.from_event in self.exits and activity.role in ("turn", "wait"):
                self.exits[activity.from_event].append(position)
        self._routes: dict[tuple[Id, str | None], list[int]] = defaultdict(list)
        for position, train in enumerate(self.trains):
            self._routes[train.line, train.direction].append(position)
        self.termini = list(self._termini())

    @cached_property
    def circulations(self) -> dict[Round, list[int]]:
        """By round of the fleet, the positions of the trains that its vehicles run."""
        ending = {train.pattern[-1].last_event.id: (train.line, train.direction) for train in self.trains}
        return {
            walk: sorted(
                {at for gap in walk.gaps if gap.from_event in ending for at in self._routes[ending[gap.from_event]]}
            )
            for walk in (self.instance.fleet.rounds if self.instance.fleet else ())
            if any(gap.upper is None and gap.from_event in ending for gap in walk.gaps)
        }

    @cached_property
    def way_claims(self) -> dict[Claim, WayClaim]:
        claims = {}
        for positions in self._routes.values():
            patterns = [self.trains[at].pattern for at in positions]
            own = [Claim(WAY, call.last_event.id) for call in patterns[0][:-1]]
            for leg, claim in enumerate(own):
                ends = frozenset(call.station for call in patterns[0][leg : leg + 2])
                arrivals = [call.first_event.id for pattern in patterns for call in pattern[leg + 1 : leg + 2]]
                claims[claim] = WayClaim(ends, arrivals, [*own[max(0, leg - 1) : leg], *own[leg + 1 : leg + 2]])
        return claims

    def way_name(self, claim: Claim, number: Id) -> str:
        key = self._ways.get((self.way_claims[claim].ends, number))
        return self.infrastructure.sections[key].way if key else ""

    def on_ways(self, train: Train, numbers: Mapping[Claim, int]) -> Train:
        """On the ways that its route's claims have got. Only a plan knows them."""
        if (planned := self._planned.get((train.line, train.direction))) is None:
            return train
        first = self.trains[self._routes[train.line, train.direction][0]]
        claims = (Claim(WAY, call.last_event.id) for call in first.pattern[:-1])
        sections = tuple(
            self._ways[self.way_claims[claim].ends, numbers[claim]] if claim in numbers else section
            for claim, section in zip(claims, train.sections, strict=True)
        )
        return train if sections == train.sections else self._on_planned(train, *planned, sections)

    @cached_property
    def _ways(self) -> dict[tuple[frozenset[Id], Id], Id]:
        """By two stations and a way's number, its section."""
        sections = self.infrastructure.sections
        return {(frozenset(sections[key][:2]), number): key for key, number in way_numbers(self.infrastructure).items()}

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
        if planned := self._planned.get((train.line, train.direction)):
            return self._on_planned(train, *planned, tuple(leg.section for leg in planned[1].legs))
        sections = tuple(frozenset((start.station, end.station)) for start, end in pairwise(train.pattern))
        return replace(train, sections=sections, blocking=(Blocking(),) * len(sections))

    def _on_planned(self, train: Train, line: Line, route: Route, sections: tuple[Id, ...]) -> Train:
        known = self.infrastructure.sections
        blocking = tuple(blocking_of(known[key], leg, line) for key, leg in zip(sections, route.legs, strict=True))
        return replace(train, sections=sections, blocking=blocking, hours=line.hours)

    @cached_property
    def _planned(self) -> dict[tuple[Id, str | None], tuple[Line, Route]]:
        plan = plan_of(self.instance)
        return {
            (line.id, route.direction): (line, route) for line in (plan.lines if plan else ()) for route in line.routes
        }

    def _termini(self) -> Iterator[Terminus]:
        activities, starting, ending = self.instance.activities, {}, {}
        for train in self.trains:
            route = self._routes[train.line, train.direction]
            starting[train.pattern[0].first_event.id] = ending[train.pattern[-1].last_event.id] = route
        done: set[int] = set()
        for gap in self._turn_gaps():
            arriving, leaving = ending.get(gap.from_event, []), starting.get(gap.to_event, [])
            if not arriving or len(arriving) != len(leaving) or arriving[0] in done:
                continue
            done.add(arriving[0])
            exits = (self.exits[self.trains[train].pattern[-1].last_event.id] for train in arriving)
            turns = sorted(at for some in exits for at in some if starting.get(activities[at].to_event) is leaving)
            # One activity from each arrival has the least time itself, which a user may have edited.
            is_plain = set(Counter(activities[at].from_event for at in turns).values()) == {1}
            yield Terminus(arriving, leaving, activities[turns[0]].lower if is_plain else gap.lower, turns)

    def _turn_gaps(self) -> Iterator[Gap]:
        """Among the gaps of a fleet's rounds, only the turns have no upper bound."""
        for walk in self.instance.fleet.rounds if self.instance.fleet else ():
            yield from (gap for gap in walk.gaps if gap.upper is None)
        for item in self.instance.constraints:
            if isinstance(item, Windows) and item.type == "turn" and not item.binds:
                yield from item.all_gaps
