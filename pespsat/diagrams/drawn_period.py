"""The `Service` of a periodic timetable, made ready for drawing: its legs, those that are violated, and its labels."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any

from pespsat.clock import Clock
from pespsat.diagrams.drawn_service import DrawnService
from pespsat.diagrams.ordering.turns import station_pair
from pespsat.diagrams.wording import caption, natural_order, printable, without_descriptions
from pespsat.infrastructure import Section
from pespsat.instance import Assigned, Event, Instance
from pespsat.planning.attached import usable_assignment
from pespsat.railway.names import direction_name, route_name
from pespsat.railway.roster import Roster
from pespsat.railway.separations import Blocking
from pespsat.railway.service import Passage, Service, passages_of, timed_train
from pespsat.railway.trains import RING, Call, Train, with_branches
from pespsat.structure.lines import with_recovered_lines
from pespsat.timetable import to_times
from pespsat.values import Id

_MOST_PERIODS = 200


def drawable(duration: int, period: int) -> int:
    """A very long duration would only blacken the picture, and is drawn without its whole periods."""
    return duration if 0 <= duration < _MOST_PERIODS * period else duration % period


def is_operating(call: Call) -> bool:
    """Whether the train may stand there, but nobody boards or alights."""
    return call.first_event.passenger_role != call.first_event.role


class DrawnPeriod(DrawnService):
    """Its `trains` are all that run between stations. A section of theirs is the pair of its stations' numbers."""

    def __init__(self, instance: Instance, timetable: Mapping[Any, int]) -> None:
        self.instance = instance = with_recovered_lines(instance)
        self.name, self.clock = printable(instance.name) or "Timetable", Clock.of(instance)
        self._roster, self._timetable = Roster(instance), timetable
        placed = [event for event in instance.events if event.stop is not None]
        lines = {event.line: caption(event.line, instance.line_names, "Line") for event in placed}
        super().__init__(
            self._roster.infrastructure,
            list(dict.fromkeys(event.stop for event in placed)),
            sorted(lines, key=lambda line: natural_order(lines[line])),
        )
        self.line_names = [lines[line] for line in self.line_ids]
        self.station_names = [caption(stop, instance.stop_names, "Stop") for stop in self.station_ids]
        self.short_names = without_descriptions(self.station_names)

        times, arrays = to_times(instance, timetable), instance.arrays
        self.events = {event.id: event for event in instance.events}
        self.times: dict[Id, int] = dict(zip(self.events, times.tolist(), strict=True))
        self.slacks: list[int] = arrays.slacks(times).tolist()
        timed = Service.timed(self._roster, self.times, self._assigned if self._roster.choices else None)
        self.turns = timed.turns
        self.arrival_before = {gap.to_event: arrival for arrival, gap in self._roster.handovers.items()}
        """By handover."""
        self._ways_into = {
            call.first_event.id: timed.infrastructure.sections[section]
            for train in (timed.trains if self.ways else ())
            for call, section in zip(train.pattern[1:], train.sections, strict=True)
        }

        self.legs: dict[Train, list[Passage]] = {}
        self.violated_legs: set[Passage] = set()
        """Those whose drive, or the wait after it, breaks its bounds."""
        durations = list(map(drawable, arrays.nearest_durations(times).tolist(), arrays.moduli.tolist()))
        rings_last = sorted(with_branches(instance, self._roster.trains), key=lambda train: train.is_ring)
        for train in rings_last:
            if None not in train.stations and len(set(train.stations)) > 1:
                drawn = self._on_numbered_stations(timed_train(train, self.times, durations))
                self.legs[drawn] = legs = passages_of(drawn)
                self.violated_legs.update(legs[position] for position in self._violated_positions(train))
        self.trains = list(self.legs)
        self.leg_into = {leg.to_call.first_event.id: leg for legs in self.legs.values() for leg in legs}
        self.leg_from = {leg.from_call.last_event.id: leg for legs in self.legs.values() for leg in legs}

    @cached_property
    def _assigned(self) -> Assigned | None:
        return usable_assignment(self.instance, self._timetable)

    @cached_property
    def operated(self) -> Service:
        """With vehicles and station tracks, which only the report shows. Its stations go by their ids."""
        return Service.operated(self._roster, self.times, self._assigned)

    @cached_property
    def hourly(self) -> set[Id]:
        """The events that their line repeats in every hour."""
        if self.clock.hours < 2:
            return set()
        minutes = {kind: self.clock.hourly_minutes(set(times)) for kind, times in self._by_kind.items()}
        return {key for key, event in self.events.items() if self.times[key] % self.clock.hour in minutes[_kind(event)]}

    @cached_property
    def _by_kind(self) -> dict[object, dict[int, Event]]:
        by_kind: defaultdict[object, dict[int, Event]] = defaultdict(dict)
        for event in self.instance.events:
            by_kind[_kind(event)].update(dict.fromkeys(self.occurrences(event), event))
        return by_kind

    def like(self, event: Event) -> dict[int, Event]:
        """By time, the events at which the trains of its line do the same, there and in that direction."""
        return self._by_kind[_kind(event)]

    def occurrences(self, event: Event) -> range:
        return range(self.times[event.id], self.instance.period, event.period or self.instance.period)

    def when(self, event: Event, later: int = 0) -> str:
        return self.clock.time(self.times[event.id] + later, event.id in self.hourly)

    def train_of(self, event: Event) -> Train | None:
        leg = self.leg_from.get(event.id) or self.leg_into.get(event.id)
        return leg.train if leg else None

    def way_of(self, leg: Passage) -> Section | None:
        """Where there are several between its stations."""
        return self._ways_into[leg.to_call.first_event.id] if leg.section in self.ways else None

    def is_on_single_track(self, leg: Passage) -> bool:
        way = self.way_of(leg)
        return way.single if way else leg.section in self.single_tracks

    def onward_train(self, arrival: Id) -> Train | None:
        """That of another line, as which the vehicle goes on after the event with which it ends."""
        departure = self.events[self.turns[arrival].departure]
        return self.train_of(departure) if departure.line != self.events[arrival].line else None

    def legs_among(self, stations: Iterable[int], trains: Iterable[Train]) -> list[Passage]:
        """Those that have both ends at these stations."""
        shown = set(stations)
        return [leg for train in trains for leg in self.legs[train] if shown.issuperset(leg.section)]

    def route_name(self, train: Train) -> str:
        return route_name(train.line_name, train.towards, "to")

    def direction_name(self, train: Train) -> str:
        return direction_name(train.towards, "to")

    def by_name(self, stations: Iterable[int]) -> list[int]:
        return sorted(stations, key=lambda station: natural_order(self.station_names[station]))

    def _on_numbered_stations(self, train: Train) -> Train:
        """With the names that the picture shows. Calls in a row at one station become one, since they share a row."""
        calls = []
        for station, in_a_row in groupby(train.calls, key=lambda call: call.station):
            first, *others = in_a_row
            last, number = others[-1] if others else first, self.station_number[station]
            events = (first.first_event, last.last_event) if others else first.events
            calls.append(Call(number, first.arrival, last.departure, None, *events))
        sections = tuple(station_pair(here.station, there.station) for here, there in pairwise(calls))
        names = self.short_names
        return replace(
            train,
            pattern=tuple(calls),
            sections=sections,
            blocking=(Blocking(),) * len(sections),
            line_name=self.line_names[self.line_of(train)],
            towards=RING + names[calls[1].station] if train.is_ring else names[calls[-1].station],
        )

    def _violated_positions(self, train: Train) -> Iterator[int]:
        position = -1
        for index, (tail, head) in zip(train.activities, pairwise(train.events), strict=True):
            if tail.stop != head.stop:
                position += 1
            activity = self.instance.activities[index]
            if position >= 0 and activity.lower + self.slacks[index] > activity.upper:
                yield position


def _kind(event: Event) -> object:
    return event.line, event.direction, event.stop, event.role
