"""A railway as slots need it: stations and sections by position, in a unit in which all their times are whole."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from pespsat.errors import InputError
from pespsat.formats.leftovers import notify
from pespsat.formats.table import TableLike
from pespsat.infrastructure import Infrastructure, Key, Movement, Section, Station, Timing, TrainType
from pespsat.instance import Instance
from pespsat.plan import plan_of
from pespsat.planning.tables.closures import read_closures
from pespsat.planning.tables.line_rows import name_key
from pespsat.railway.closures import Closure
from pespsat.railway.separations import Blocking, blocking_of
from pespsat.railway.service import Service
from pespsat.railway.stays import StationUse, Stay
from pespsat.railway.trains import Train
from pespsat.slots.running import SIGNAL_SECONDS, Minutes, block_times, minutes_on
from pespsat.values import Id

_FINE_UNITS = (10, 12, 15, 20, 30, 60)
"""In a minute. Computed times are rounded up to the first of these in which the stated ones are whole."""
_LEFT_OUT = -1
"""In place of a station that lies only on tracks which slots cannot take."""


class NumberedRailway:
    """Those of the lines come first, in the order of travel. Two stations have one section for each named way."""

    def __init__(self, name: str, infrastructure: Infrastructure, instance: Instance | None = None) -> None:
        if infrastructure.types_fault:
            raise InputError(infrastructure.types_fault)
        self.name, self.instance, self._infrastructure = name, instance, infrastructure
        self._sections: dict[Hashable, Section] = {}
        self._slowest_runs: dict[tuple[Id, Id, str], int] = {}
        plan = plan_of(instance) if instance else None
        self._line_types = {line.id: name_key(line.type) for line in (plan.lines if plan else ())}
        for route in (route for line in (plan.lines if plan else ()) for route in line.routes):
            for (start, end), leg in zip(pairwise(call.stop for call in route.calls), route.legs, strict=True):
                for planned in (infrastructure.sections[key] for key in leg.ways):
                    direction = start, end, planned.way
                    self._slowest_runs[direction] = max(leg.run.least, self._slowest_runs.get(direction, 1))
                    section = self._sections.get(_way_of(planned), planned._replace(first=start, second=end))
                    headway = max(1, section.headway, blocking_of(planned, leg).headway)
                    self._sections[_way_of(planned)] = section._replace(headway=headway)
        for section in (item for item in infrastructure.sections.values() if _way_of(item) not in self._sections):
            if section.slot_run or section.km:
                self._sections[_way_of(section)] = section
            else:
                self._say_left_out(section)
        stops = dict.fromkeys(stop for section in self._sections.values() for stop in (section.first, section.second))
        self._stations = {stop: number for number, stop in enumerate(stops)}
        self._numbers = {way: number for number, way in enumerate(self._sections)}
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
        turns = (planned.turn_after(train) for train in planned.trains if train.siding)
        from_siding = {turn.departure for turn in turns if turn}
        trains = [
            self._train(train, planned, from_siding, infrastructure, scale)
            for train in planned.trains
            if train.sections
        ]
        stations = [self._use(use, infrastructure, scale) for use in planned.stations]
        return Service(self.name, infrastructure, trains, planned.period * scale, stations=stations)

    def read_closures(self, table: TableLike) -> tuple[Closure, ...]:
        """They are read by the numbers that slots use. Those of tracks which no slot can take are of no concern."""
        old, names = self._infrastructure, self._infrastructure.distinct_names()
        keys = {stop: self._stations.get(stop, (_LEFT_OUT, stop)) for stop in old.stations}
        ways = {_way_of(section): section for section in old.sections.values()} | self._sections
        stations = {keys[stop]: station._replace(name=names[stop]) for stop, station in old.stations.items()}
        sections = {
            self._numbers.get(way, way): section._replace(first=keys[section.first], second=keys[section.second])
            for way, section in ways.items()
        }
        closures = read_closures(table, Infrastructure(stations, sections))
        return tuple(item for item in closures if isinstance(item.section, int) or isinstance(item.station, int))

    def _number_of(self, section: Key) -> int:
        return self._numbers[_way_of(self._infrastructure.sections[section])]

    def _say_left_out(self, section: Section) -> None:
        ends = " - ".join(self._infrastructure.stations[stop].name for stop in (section.first, section.second))
        track = f"the way {section.way} of {ends}" if section.way else f"the track {ends}"
        notify(section.row or self.name, None, f"slots do not take {track}, which has no line, run or km; fill in one")

    def _numbered(self, times: Iterable[Fraction]) -> Infrastructure:
        old, sections = self._infrastructure, self._sections.values()
        minutes = {train.name: [self._minutes(section, train) for section in sections] for train in old.types}
        crossing_time, clearance = (Fraction(time, old.units_per_minute) for time in (old.crossing_time, old.clearance))
        stated = [*times, crossing_time, clearance]
        stated += filter(None, (time for section in sections for time in (section.slot_run, section.slot_headway)))
        stated += (Fraction(time, old.units_per_minute) for time in self._times_of_layout())
        units = math.lcm(old.units_per_minute if self.instance else 1, *{time.denominator for time in stated})
        if any(units % time.denominator for both in minutes.values() for there, _ in both for time in there):
            units = next((fine for fine in _FINE_UNITS if fine % units == 0), units)

        scale = Fraction(units, old.units_per_minute)

        def whole(section: Section, times: Sequence[Fraction]) -> Timing:
            run, headway, approach, starting, stopping, release = (math.ceil(time * units) for time in times)
            block, rest = block_times(section, run) if release else (0, 0)
            return Timing(run, max(1, headway), approach, starting, stopping, block, rest, release)

        def renumbered(section: Section) -> Section:
            headway = int(max(section.headway * scale, (section.slot_headway or 0) * units))
            first, second = self._stations[section.first], self._stations[section.second]
            pairs = tuple(
                row._replace(origin=self._stations[row.origin], least=int(row.least * scale))
                for row in section.pair_headways
            )
            return section._replace(first=first, second=second, headway=headway, pair_headways=pairs)

        stations = (self._station(old.stations[stop], scale) for stop in self._stations)
        named = (station._replace(name=name) for station, name in zip(stations, self.station_names, strict=True))
        timings: dict[str, dict[Hashable, tuple[Timing, Timing]]] = {
            name: {
                number: (whole(section, there), whole(section, back))
                for number, (section, (there, back)) in enumerate(zip(sections, both, strict=True))
            }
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

    def _times_of_layout(self) -> set[int]:
        junctions = [item for station in self._infrastructure.stations.values() for item in station.junctions]
        headways = {row.least for section in self._sections.values() for row in section.pair_headways}
        return headways | {time for junction in junctions for time in (junction.least, junction.least_back)}

    def _station(self, station: Station, scale: Fraction) -> Station:
        def number(stop: Id) -> int | None:
            return None if stop is None else self._stations.get(stop, _LEFT_OUT)

        platforms = tuple(
            track._replace(origins=frozenset(map(number, track.origins)), goals=frozenset(map(number, track.goals)))
            for track in station.platforms
        )
        junctions = tuple(
            junction._replace(
                first=Movement(*map(number, junction.first)),
                second=Movement(*map(number, junction.second)),
                least=int(junction.least * scale),
                least_back=int(junction.least_back * scale),
            )
            for junction in station.junctions
        )
        return station._replace(platforms=platforms, junctions=junctions)

    def _minutes(self, section: Section, train: TrainType) -> tuple[Minutes, Minutes]:
        """There and back. Unless its table says more, a slot needs as long as the slowest line."""
        units = self._infrastructure.units_per_minute
        there = minutes_on(section, train)
        there = there._replace(headway=max(there.headway, Fraction(section.headway, units)))
        if section.slot_run or section.km:
            return there, there
        run = self._slowest_runs[section.first, section.second, section.way]
        run_back = self._slowest_runs.get((section.second, section.first, section.way), run)
        return there._replace(run=Fraction(run, units)), there._replace(run=Fraction(run_back, units))

    def _train(
        self, train: Train, planned: Service, from_siding: set[Id], infrastructure: Infrastructure, scale: int
    ) -> Train:
        """Its first and last calls last as long as it holds their station tracks. No slot takes a siding."""
        first, *calls, last = train.pattern
        platform_time = self._infrastructure.platform_time
        if first.first_event.id in from_siding:
            first = first._replace(arrival=first.departure - platform_time)
        if turn := planned.turn_after(train):
            last = last._replace(departure=last.arrival + (platform_time if train.siding else turn.duration))
        sections = tuple(self._numbers[_way_of(planned.infrastructure.sections[key])] for key in train.sections)
        pattern = tuple(
            call._replace(
                station=self._stations[call.station], arrival=call.arrival * scale, departure=call.departure * scale
            )
            for call in (first, *calls, last)
        )
        line_type = self._line_types.get(train.line, "")
        blocking = tuple(
            self._blocking(line_type, number, there.arrival - here.departure, infrastructure)._replace(
                names=planned_one.names
            )
            for number, (here, there), planned_one in zip(sections, pairwise(pattern), train.blocking, strict=True)
        )
        hours = tuple(range(span.start * scale, span.stop * scale) for span in train.hours)
        return replace(
            train, pattern=pattern, sections=sections, blocking=blocking, period=planned.period * scale, hours=hours
        )

    def _blocking(self, line_type: str, number: int, run: int, infrastructure: Infrastructure) -> Blocking:
        """Where slots keep signal blocks, a line's train runs evenly through them. Only its type gives it a length."""
        section = infrastructure.sections[number]
        releases = {name_key(name): timings[number][0].release for name, timings in infrastructure.timings.items()}
        if not any(releases.values()):
            return Blocking(section.headway)
        block, rest = block_times(section, max(1, run))
        least = math.ceil(Fraction(SIGNAL_SECONDS * infrastructure.units_per_minute, 60))
        return Blocking(section.headway, block=block, rest=rest, release=releases.get(line_type, least))

    def _use(self, use: StationUse, infrastructure: Infrastructure, scale: int) -> StationUse:
        return use._replace(
            station=self._stations[use.station],
            clearance=infrastructure.clearance,
            stays=[Stay(stay.first, stay.last, *(time * scale for time in stay[2:])) for stay in use.stays],
            claims=[claim * scale for claim in use.claims],
        )


def _way_of(section: Section) -> Hashable:
    """Parallel sections without names, as a LinTim network has them, count as one."""
    return frozenset((section.first, section.second)), section.way
