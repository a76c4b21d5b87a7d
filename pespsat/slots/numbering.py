"""A railway as slots need it: stations and sections by position, in a unit in which all their times are whole."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from pespsat.errors import InputError
from pespsat.formats.leftovers import notify
from pespsat.infrastructure import Infrastructure, Section, Timing, TrainType
from pespsat.instance import Instance
from pespsat.plan import plan_of
from pespsat.railway.separations import Blocking, blocking_of
from pespsat.railway.service import Service
from pespsat.railway.stays import StationUse
from pespsat.railway.trains import Train
from pespsat.slots.running import Minutes, minutes_on
from pespsat.values import Id

_FINE_UNITS = (10, 12, 15, 20, 30, 60)
"""In a minute. Computed times are rounded up to the first of these in which the stated ones are whole."""


class NumberedRailway:
    """Those of the lines come first, in the order of travel. Two stations have one section between them."""

    def __init__(self, name: str, infrastructure: Infrastructure, instance: Instance | None = None) -> None:
        if infrastructure.types_fault:
            raise InputError(infrastructure.types_fault)
        self.name, self.instance, self._infrastructure = name, instance, infrastructure
        self._sections: dict[frozenset[Id], Section] = {}
        self._slowest_runs: dict[tuple[Id, Id], int] = {}
        plan = plan_of(instance) if instance else None
        for route in (route for line in (plan.lines if plan else ()) for route in line.routes):
            for (start, end), leg in zip(pairwise(call.stop for call in route.calls), route.legs, strict=True):
                self._slowest_runs[start, end] = max(leg.run.least, self._slowest_runs.get((start, end), 1))
                planned = infrastructure.sections[leg.section]
                section = self._sections.get(frozenset((start, end)), planned._replace(first=start, second=end))
                headway = max(1, section.headway, blocking_of(planned, leg).headway)
                self._sections[frozenset((start, end))] = section._replace(headway=headway)
        for section in infrastructure.sections.values():
            self._sections.setdefault(frozenset((section.first, section.second)), section)
        stops = dict.fromkeys(stop for section in self._sections.values() for stop in (section.first, section.second))
        self._stations = {stop: number for number, stop in enumerate(stops)}
        self._numbers = {ends: number for number, ends in enumerate(self._sections)}
        self.station_names = list(map(infrastructure.distinct_names().__getitem__, stops))
        self.type_names = [train.name for train in infrastructure.types]
        has_speeds = any(item.km and not (item.slot_run and item.slot_headway) for item in self._sections.values())
        if infrastructure.types_source and not has_speeds:
            cure = "for their speeds to count, give km in place of run in Tracks"
            notify(infrastructure.types_source, None, f"all types run alike; {cure}")

    def service(self, times: Iterable[Fraction], planned: Service | None) -> Service:
        """With the `planned` trains of a period, in a unit in which the `times`, which are minutes, are whole too."""
        infrastructure = self._numbered(times)
        if planned is None:
            return Service(self.name, infrastructure)
        scale = infrastructure.units_per_minute // self._infrastructure.units_per_minute
        trains = [self._train(train, planned, infrastructure, scale) for train in planned.trains if train.sections]
        stations = [self._use(use, infrastructure, scale) for use in planned.stations]
        return Service(self.name, infrastructure, trains, planned.period * scale, stations=stations)

    def _numbered(self, times: Iterable[Fraction]) -> Infrastructure:
        old, sections = self._infrastructure, self._sections.values()
        minutes = {train.name: [self._minutes(section, train) for section in sections] for train in old.types}
        crossing_time, clearance = (Fraction(time, old.units_per_minute) for time in (old.crossing_time, old.clearance))
        stated = [*times, crossing_time, clearance]
        stated += filter(None, (time for section in sections for time in (section.slot_run, section.slot_headway)))
        units = math.lcm(old.units_per_minute if self.instance else 1, *{time.denominator for time in stated})
        if any(units % time.denominator for both in minutes.values() for there, _ in both for time in there):
            units = next((fine for fine in _FINE_UNITS if fine % units == 0), units)

        def whole(times: Sequence[Fraction]) -> Timing:
            run, headway, *others = (math.ceil(time * units) for time in times)
            return Timing(run, max(1, headway), *others)

        def renumbered(section: Section) -> Section:
            headway = max(Fraction(section.headway, old.units_per_minute), section.slot_headway or 0)
            first, second = self._stations[section.first], self._stations[section.second]
            return section._replace(first=first, second=second, headway=int(headway * units))

        stations = (old.stations[stop] for stop in self._stations)
        named = (station._replace(name=name) for station, name in zip(stations, self.station_names, strict=True))
        timings: dict[str, dict[Hashable, tuple[Timing, Timing]]] = {
            name: {number: (whole(there), whole(back)) for number, (there, back) in enumerate(both)}
            for name, both in minutes.items()
        }
        return Infrastructure(
            dict(enumerate(named)),
            dict(enumerate(map(renumbered, sections))),
            units,
            int(crossing_time * units),
            max(1, int(clearance * units)),
            old.types,
            timings=timings,
        )

    def _minutes(self, section: Section, train: TrainType) -> tuple[Minutes, Minutes]:
        """There and back. Unless its table says more, a slot needs as long as the slowest line."""
        units, ends = self._infrastructure.units_per_minute, (section.first, section.second)
        there = minutes_on(section, train)
        there = there._replace(headway=max(there.headway, Fraction(section.headway, units)))
        if section.slot_run or section.km:
            return there, there
        run = self._slowest_runs[ends]
        run_back = self._slowest_runs.get((section.second, section.first), run)
        return there._replace(run=Fraction(run, units)), there._replace(run=Fraction(run_back, units))

    def _train(self, train: Train, planned: Service, infrastructure: Infrastructure, scale: int) -> Train:
        """One that turns keeps its station track until the departure of its last call."""
        *calls, last = train.pattern
        if turn := planned.turn_after(train):
            last = last._replace(departure=last.arrival + turn.duration)
        sections = tuple(self._numbers[frozenset(ends)] for ends in pairwise(call.station for call in train.pattern))
        pattern = tuple(
            call._replace(
                station=self._stations[call.station], arrival=call.arrival * scale, departure=call.departure * scale
            )
            for call in (*calls, last)
        )
        blocking = tuple(Blocking(infrastructure.sections[number].headway) for number in sections)
        return replace(train, pattern=pattern, sections=sections, blocking=blocking, period=planned.period * scale)

    def _use(self, use: StationUse, infrastructure: Infrastructure, scale: int) -> StationUse:
        return use._replace(
            station=self._stations[use.station],
            clearance=infrastructure.clearance,
            stays=[stay._replace(start=stay.start * scale, end=stay.end * scale) for stay in use.stays],
            claims=[claim * scale for claim in use.claims],
        )
