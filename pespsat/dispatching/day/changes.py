"""What a dispatcher has to do to get a schedule, in names and minutes."""

from collections.abc import Iterator
from itertools import groupby, islice, pairwise
from typing import Literal, NamedTuple

from pespsat.clock import Clock
from pespsat.dispatching.day.duties import Drive, Duties, Halt, Moment, Schedule
from pespsat.dispatching.day.places import Crossover, Hold, Places, SectionEnd, SectionTrack, StationTrack, Traffic
from pespsat.infrastructure import Key
from pespsat.railway.trains import Train

ChangeKind = Literal["order", "crossing", "way", "opposite track", "platform"]


class Change(NamedTuple):
    """One thing that a dispatcher does differently from the timetable."""

    time: str
    """Of day."""
    kind: ChangeKind
    station: str
    train: str
    other: str | None
    """The train that it now goes before, or waits for on a shared track."""
    text: str


class Changes:
    def __init__(self, duties: Duties, places: Places, schedule: Schedule) -> None:
        self._duties, self._schedule, self._clock = duties, schedule, Clock(duties.units)
        self._trains: dict[Moment, tuple[Train, ...]] = {}
        for halt in duties.halts:
            self._trains |= dict.fromkeys((halt.arrival, halt.departure, *(halt.shunting or ())), (halt.calls[0][0],))
        for drive in duties.drives:
            self._trains |= dict.fromkeys((drive.leaves, drive.arrives), tuple(train for train, _ in drive.calls))
        self._holds = places.holds(schedule)

    def listed(self) -> list[Change]:
        """By time."""
        dated = [*self._orders(), *self._waits(), *self._lanes(), *self._platforms()]
        return [change for _, change in sorted(dated, key=lambda pair: pair[0])]

    def unstated_stations(self) -> list[str]:
        """Those without a count of tracks at which a train now overtakes or crosses another."""
        duties, times, stations = self._duties, self._schedule.times, self._duties.infrastructure.stations
        sections, lanes = duties.infrastructure.sections, self._schedule.lanes
        present: dict[Key, list[Halt]] = {
            key: [] for key, own in stations.items() if not own.tracks and not own.has_loop
        }
        found: dict[str, None] = {}

        def meet(one: Halt, other: Halt, times: list[int]) -> bool:
            """`other` comes while `one` stands there, and one of them has to get past the other."""
            if not (one.before and one.after and other.before and other.after):
                return False
            if not times[one.arrival] <= times[other.arrival] <= times[one.departure] or one.party & other.party:
                return False
            if lanes[one.before] == lanes[other.before] and one.before.origin == other.before.origin:
                return times[other.departure] < times[one.departure] and sections[lanes[one.before].section].headway > 0
            ends = (one.after, other.before), (other.after, one.before)
            return all(lanes[going] == lanes[coming] for going, coming in ends)

        for halt in sorted(
            (halt for halt in duties.halts if halt.station in present), key=lambda own: times[own.arrival]
        ):
            there = [other for other in present[halt.station] if times[other.departure] >= times[halt.arrival]]
            planned = duties.planned
            if any(
                meet(one, halt, times) and not (meet(one, halt, planned) or meet(halt, one, planned)) for one in there
            ):
                found[stations[halt.station].name] = None
            present[halt.station] = [*there, halt]
        return list(found)

    def _name(self, moment: Moment) -> str:
        return " with ".join(map(self._duties.day.name_of, self._trains[moment]))

    def _station(self, key: Key) -> str:
        return self._duties.infrastructure.stations[key].name

    def _change(
        self, moment: Moment, kind: ChangeKind, station: Key, text: str, other: str | None = None
    ) -> tuple[int, Change]:
        time, train = self._schedule.times[moment], self._name(moment)
        when = self._clock.time_of_day(time)
        return time, Change(when, kind, self._station(station), train, other, f"{train} {text}")

    def _swaps(self) -> Iterator[tuple[Hold, Hold]]:
        """The holds that exclude each other, of which the first was planned second."""
        planned, times = self._duties.planned, self._schedule.times
        for place, holds in self._holds.items():
            if isinstance(place, SectionEnd):
                holds = [hold for hold in holds if isinstance(hold.kind, Traffic) and hold.kind.origin == place.station]
            for position, second in enumerate(holds):
                for first in islice(reversed(holds), len(holds) - position, None):
                    if times[first.start] <= planned[second.start]:
                        break
                    is_swapped = planned[first.start] > planned[second.start] and first.vehicle != second.vehicle
                    if is_swapped and place.gap(first.kind, second.kind) is not None:
                        yield first, second

    def _orders(self) -> Iterator[tuple[int, Change]]:
        """Each pair of trains comes once, where it is first in its new order."""
        times, seen = self._schedule.times, set()
        for first, second in sorted(self._swaps(), key=lambda pair: times[pair[0].start]):
            kind: ChangeKind = "order"
            place, station, other = first.place, first.place.station, self._name(second.start)
            if isinstance(first.kind, Traffic) and isinstance(second.kind, Traffic):
                assert isinstance(place, SectionEnd | SectionTrack)
                station = first.kind.origin
                goal = self._station(place.section.second if station == place.section.first else place.section.first)
                text = f"leaves {self._station(station)} for {goal} ahead of {other}"
                if second.kind.origin != station:
                    kind, text = "crossing", f"takes the track from {self._station(station)} to {goal} before {other}"
                elif isinstance(place, SectionTrack):
                    continue
            elif isinstance(place, Crossover):
                text = f"crosses the {place.name} before {other}"
            elif isinstance(place, StationTrack) and self._duties.infrastructure.stations[station].platforms:
                text = f"uses {place.name}, before {other}"
            else:
                continue
            if (pair := (self._name(first.start), other)) not in seen:
                seen.add(pair)
                yield self._change(first.start, kind, station, text, other)

    def _waits(self) -> Iterator[tuple[int, Change]]:
        """For an opposite train that has the same track only because the other is closed, and has not lost its turn."""
        duties, times = self._duties, self._schedule.times
        for place, holds in self._holds.items():
            if not isinstance(place, SectionTrack) or place.section.single:
                continue
            for first, second in pairwise(holds):
                assert isinstance(first.kind, Traffic) and isinstance(second.kind, Traffic)
                is_free = times[first.end] + duties.scale * duties.infrastructure.crossing_time
                waits = duties.earliest[second.start] < times[second.start] == is_free
                in_order = duties.planned[first.start] <= duties.planned[second.start]
                if first.kind.origin != second.kind.origin and waits and in_order:
                    station, other = second.kind.origin, self._name(first.start)
                    text = f"goes on from {self._station(station)} once {other} has come off the shared track"
                    yield self._change(second.start, "crossing", station, text, other)

    def _lanes(self) -> Iterator[tuple[int, Change]]:
        """Neighbouring sections on which a train does the same come as one change."""
        duties, sections = self._duties, self._duties.infrastructure.sections

        def change_of(drive: Drive) -> tuple[str | None, bool, int]:
            lane = self._schedule.lanes[drive]
            way = None if lane.section == drive.ways[0] else sections[lane.section].way
            return way, lane != duties.own_lane(drive, lane.section), len(drive.calls)

        seen = set()
        for train in duties.vehicle_of:
            drives = (duties.drive_from[train, position] for position in range(len(train.sections)))
            for (way, is_opposite, _), group in groupby(drives, change_of):
                first, *_ = alike = list(group)
                if (way is not None or is_opposite) and first not in seen:
                    seen.add(first)
                    taken = [] if way is None else [f"the way {way}" if way else "the way without a name"]
                    what = " of ".join(["the opposite track", *taken] if is_opposite else taken)
                    text = f"takes {what} from {self._station(first.origin)} to {self._station(alike[-1].goal)}"
                    yield self._change(first.leaves, "opposite track" if is_opposite else "way", first.origin, text)

    def _platforms(self) -> Iterator[tuple[int, Change]]:
        """Tracks that are only counted are all alike, unless a closure names one."""
        numbered = {closure.station for closure in self._duties.closures if closure.track}
        for halt, berth in self._schedule.berths.items():
            station = self._duties.infrastructure.stations[halt.station]
            now, before = ([station.track_name(track or 0) for _, track in own] for own in (berth, halt.planned))
            if now != before and (station.platforms or halt.station in numbered):
                text = f"takes track {' then '.join(now)} at {station.name}, in place of {' then '.join(before)}"
                yield self._change(halt.arrival, "platform", halt.station, text)
