"""Where the trains of a day get in each other's way, and how far apart they must be there.

The day in planned order and the dispatching problem both take their rules from here.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

from pespsat.dispatching.day.duties import Berth, Drive, Duties, Halt, Lane, Moment, Schedule
from pespsat.infrastructure import Infrastructure, Junction, Key, Section
from pespsat.railway.closures import Closure
from pespsat.railway.separations import Blocking, blocking_of, crossing_moves, headway
from pespsat.railway.trains import Train

CLOSED = "closed"
"""The kind of a closure's hold."""


class Place:
    """A hold there begins at least `gap` after the end of the one before it. None lets the two overlap."""

    def __init__(self, name: str, station: Key, scale: int) -> None:
        self.name, self.station, self._scale = name, station, scale
        self._gaps: dict[tuple[Hashable, Hashable], int | None] = {}

    def gap(self, ahead: Hashable, behind: Hashable) -> int | None:
        """Between holds of these kinds. It is None in both orders, or in neither."""
        if (ahead, behind) not in self._gaps:
            closures = (ahead, behind).count(CLOSED)
            gap = None if closures == 2 else 0 if closures else self._gap(ahead, behind)
            self._gaps[ahead, behind] = gap and self._scale * gap
        return self._gaps[ahead, behind]

    def reach(self, holds: Iterable["Hold"]) -> int:
        """The longest gap among them."""
        kinds = {hold.kind for hold in holds}
        return max(self.gap(ahead, behind) or 0 for ahead in kinds for behind in kinds)

    def _gap(self, ahead: Any, behind: Any) -> int | None:
        raise NotImplementedError


class Hold(NamedTuple):
    """A vehicle or a closure at a place, for an instant or for a while."""

    place: Place
    kind: Hashable
    start: Moment
    end: Moment
    vehicle: int | None


class Traffic(NamedTuple):
    """The kind of a train on a section."""

    origin: Key
    track: int
    blockings: tuple[Blocking, ...]


def _headway(section: Section, ahead: Traffic, behind: Traffic) -> int:
    return max(headway(section, *pair, ahead.origin) for pair in product(ahead.blockings, behind.blockings))


class SectionEnd(Place):
    """Held at the instant at which a train enters or leaves the section there."""

    def __init__(self, name: str, station: Key, scale: int, section: Section, crossing_time: int) -> None:
        super().__init__(name, station, scale)
        self.section, self._crossing_time = section, crossing_time

    def _gap(self, ahead: Traffic, behind: Traffic) -> int | None:
        if ahead.origin == behind.origin:
            return _headway(self.section, ahead, behind) or None
        if ahead.track != behind.track:
            return None
        return self._crossing_time if behind.origin == self.station else 0


class SectionTrack(Place):
    """Held all the way along it. Two holds that exclude each other cannot pass each other, but may follow."""

    def __init__(self, name: str, scale: int, section: Section) -> None:
        super().__init__(name, section.first, scale)
        self.section = section

    def headway(self, ahead: Traffic, behind: Traffic) -> int:
        return self._scale * _headway(self.section, ahead, behind)

    def follows(self, first: Hold, second: Hold, times: list[int]) -> bool:
        """Whether they are trains in one direction, and the second does not pass the first."""
        origins = {hold.kind.origin if isinstance(hold.kind, Traffic) else CLOSED for hold in (first, second)}
        return len(origins) == 1 and times[first.end] < times[second.end]

    def _gap(self, ahead: Traffic, behind: Traffic) -> int | None:
        return 0 if ahead.origin != behind.origin or self.headway(ahead, behind) else None


class StationTrack(Place):
    """A hold's kind is its halt's party. Without a clearance, this is a whole station with room for all trains."""

    def __init__(self, name: str, station: Key, scale: int, clearance: int | None) -> None:
        super().__init__(name, station, scale)
        self._clearance = clearance

    def _gap(self, ahead: frozenset[Train], behind: frozenset[Train]) -> int | None:
        return None if ahead & behind else self._clearance


class _Move(NamedTuple):
    """The kind of a train at a junction."""

    side: int
    party: frozenset[Train]
    end: SectionEnd
    traffic: Traffic


class Crossover(Place):
    """A junction. The headways among the trains of one side hold anyway; but stated here, they let many trains share
    one resource.
    """

    def __init__(self, name: str, station: Key, scale: int, junction: Junction) -> None:
        super().__init__(name, station, scale)
        self._least = junction.least, junction.least_back

    def _gap(self, ahead: _Move, behind: _Move) -> int | None:
        if ahead.party & behind.party:
            return None
        if ahead.side != behind.side:
            return self._least[ahead.side]
        is_following = ahead.end is behind.end and ahead.traffic.origin == behind.traffic.origin
        following = _headway(ahead.end.section, ahead.traffic, behind.traffic) if is_following else 0
        return min(following, self._least[ahead.side]) if following else None


class Coupling(Place):
    """Held as each half arrives to be joined, or leaves after parting."""

    def __init__(self, name: str, station: Key, apart: int) -> None:
        super().__init__(name, station, 1)
        self._apart = apart

    def _gap(self, ahead: None, behind: None) -> int:
        return self._apart


class DriveHolds(NamedTuple):
    leaving: list[Hold]
    along: Hold
    arriving: list[Hold]
    traffic: Traffic

    @property
    def all(self) -> list[Hold]:
        return [*self.leaving, self.along, *self.arriving]


class Places:
    def __init__(self, duties: Duties) -> None:
        self._duties, self._infrastructure = duties, duties.infrastructure
        infrastructure, scale, stations = duties.infrastructure, duties.scale, duties.infrastructure.stations
        self._ends: dict[tuple[Key, Key], SectionEnd] = {}
        self.lanes: dict[Lane, SectionTrack] = {}
        for key, section in infrastructure.sections.items():
            name = section_name(infrastructure, section)
            for end in section[:2]:
                at_end = f"{name} at {stations[end].name}"
                self._ends[key, end] = SectionEnd(at_end, end, scale, section, infrastructure.crossing_time)
            for track in (0,) if section.single else (1, 2):
                self.lanes[Lane(key, track)] = SectionTrack(f"{name}, track {track or 1}", scale, section)
        closed = {closure.station for closure in duties.closures}
        self._tracks: dict[tuple[Key, int | None], StationTrack] = {
            (key, track): StationTrack(
                f"{station.name}, track {station.track_name(track)}", key, scale, infrastructure.clearance
            )
            for key, station in stations.items()
            for track in range(1, (station.tracks or 0) + 1)
        }
        for key in (key for key, station in stations.items() if key in closed and not station.tracks):
            self._tracks[key, None] = StationTrack(stations[key].name, key, scale, None)
        self._junctions = {
            key: [
                (junction, Crossover(f"junction at {station.name}", key, scale, junction))
                for junction in station.junctions
                if junction.least or junction.least_back
            ]
            for key, station in stations.items()
        }
        self._couplings: dict[Moment, Coupling] = {}
        self._of_drives: dict[tuple[Drive, Lane], DriveHolds] = {}
        self.closures = [hold for closure in duties.closures for hold in self._of_closure(closure)]

    def _of_closure(self, closure: Closure) -> Iterator[Hold]:
        places = self._tracks if closure.section is None else self.lanes
        closed = closure.station if closure.section is None else closure.section
        for (key, track), place in places.items():
            if key == closed and closure.track in (None, track):
                yield Hold(place, CLOSED, *self._duties.closures[closure], None)

    def of_drive(self, drive: Drive, lane: Lane) -> DriveHolds:
        if (drive, lane) not in self._of_drives:
            section = self._infrastructure.sections[lane.section]
            named = {name for row in section.pair_headways for name in (row.first, row.second)}
            blockings = (blocking_of(section, leg, line) for line, leg in drive.legs)
            # Names that no headway asks for would only make more kinds.
            plain = (own._replace(names=tuple(name for name in own.names if name in named)) for own in blockings)
            traffic = Traffic(drive.origin, lane.track, tuple(sorted(set(plain))))
            along = Hold(self.lanes[lane], traffic, drive.leaves, drive.arrives, drive.driver)
            leaving, arriving = (list(self._at_end(drive, lane, traffic, leaves)) for leaves in (True, False))
            self._of_drives[drive, lane] = DriveHolds(leaving, along, arriving, traffic)
        return self._of_drives[drive, lane]

    def _at_end(self, drive: Drive, lane: Lane, traffic: Traffic, leaves: bool) -> Iterator[Hold]:
        station, moment = (drive.origin, drive.leaves) if leaves else (drive.goal, drive.arrives)
        yield Hold(end := self._ends[lane.section, station], traffic, moment, moment, drive.driver)
        for junction, place in self._junctions[station]:
            calls = [(train, position if leaves else position + 1) for train, position in drive.calls]
            moves = dict.fromkeys(
                _Move(side, self._duties.party_at(*call), end, traffic)
                for call in calls
                for side, as_it_leaves in crossing_moves(junction, *self._duties.neighbours(*call))
                if as_it_leaves == leaves
            )
            yield from (Hold(place, move, moment, moment, drive.driver) for move in moves)
        for whole, apart in (half[1:] for half in drive.halves if half[0] == moment):
            name = f"coupling at {self._infrastructure.stations[station].name}"
            coupling = self._couplings.setdefault(whole, Coupling(name, station, apart))
            yield Hold(coupling, None, moment, moment, drive.driver)

    def of_part(self, halt: Halt, part: str, track: int | None) -> list[Hold]:
        place = self._tracks.get((halt.station, track))
        return [Hold(place, halt.party, *halt.moments(part), halt.vehicle)] if place and not halt.is_hidden else []

    def of_halt(self, halt: Halt, berth: Berth) -> list[Hold]:
        return [hold for part in berth for hold in self.of_part(halt, *part)]

    def holds(self, schedule: Schedule) -> dict[Place, list[Hold]]:
        """Those of the trains, by place, and in the order of the schedule's times."""
        by_place = defaultdict(list)
        of_drives = (self.of_drive(*choice) for choice in schedule.lanes.items())
        of_halts = (self.of_halt(*choice) for choice in schedule.berths.items())
        for holds in (*(own.all for own in of_drives), *of_halts):
            for hold in holds:
                by_place[hold.place].append(hold)
        for holds in by_place.values():
            holds.sort(key=lambda hold: rank(hold, schedule.times))
        return by_place


def rank(hold: Hold, times: list[int]) -> tuple[int, int, int]:
    """Of two holds at one time, the first is the one that the other may follow at once."""
    place, kind = hold.place, hold.kind
    if isinstance(kind, _Move):
        tie = place.gap(kind._replace(party=frozenset()), kind._replace(side=1 - kind.side)) or 0
    else:
        tie = int(isinstance(place, SectionEnd) and isinstance(kind, Traffic) and kind.origin == place.station)
    return times[hold.start], times[hold.end], tie


def section_name(infrastructure: Infrastructure, section: Section) -> str:
    name = " - ".join(infrastructure.stations[end].name for end in section[:2])
    return f"{name}, way {section.way}" if section.way else name
