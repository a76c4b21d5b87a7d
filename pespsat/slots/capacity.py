"""`pespsat.capacity`: how many more trains fit between two stations, and what limits them."""

import datetime
import difflib
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

from pespsat.arguments import to_ids, to_mapping
from pespsat.delays.model import Delays, to_minutes, to_runs
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.leftovers import notify
from pespsat.formats.table import TableLike
from pespsat.formats.text import code_page
from pespsat.infrastructure import Timing
from pespsat.planning.inputs import InstanceLike
from pespsat.planning.tables.places import Spellings
from pespsat.railway.day_times import to_hours
from pespsat.railway.separations import Blocking
from pespsat.railway.service import Service
from pespsat.result import Figures
from pespsat.runtime.budget import Budget
from pespsat.runtime.limits import to_budget, to_positive, to_seed, to_workers
from pespsat.slots.added_delay import AddedDelay, DelayLimit, DelayMeter
from pespsat.slots.assigning import Progress
from pespsat.slots.compression import Stretch, stretches
from pespsat.slots.feeds.railway import FeedRailway
from pespsat.slots.fixed_trains import Planned, day_between, fixed_service, name_trains_in_closures, running_trains
from pespsat.slots.packing import Packing, Relief, SearchOptions
from pespsat.slots.reading import FeedChoice, read_railway
from pespsat.slots.room import Direction, Journey, Passages, narrowest_cut
from pespsat.slots.tables import station_list
from pespsat.slots.thinning import Thinning
from pespsat.slots.views import closures_in_units
from pespsat.timetable import TimetableLike
from pespsat.traffic import Assignment, Request

_RELIEFS = {
    "tracks": "the tracks of {} (with more, {:,} fit)",
    "junctions": "the flat junction at {} (without it, {:,} fit)",
    "both": "the tracks and the flat junction at {} (with more tracks and no junction, {:,} fit)",
}


class Bottleneck(NamedTuple):
    """Tracks of which every route takes one, each from and to a station."""

    tracks: tuple[tuple[str, str], ...]
    room: int
    """The slots that they could take if nothing else were in the way."""
    relief: Relief | None = None
    """Stations whose tracks or junctions are a limit too."""
    relieved: Literal["tracks", "junctions", "both"] = "tracks"
    """Which of the two those stations have."""

    def __str__(self) -> str:
        tracks = " and ".join(f"{start} to {end}" for start, end in self.tracks)
        if self.relief is None:
            return f"{tracks}, with room for {self.room:,}"
        stations, slots = " and ".join(self.relief.stations), self.relief.slots
        limit = _RELIEFS[self.relieved].format(stations, slots)
        return f"{limit}; then {tracks}, with room for {self.room:,}"


@dataclass(frozen=True, repr=False)
class Capacity(Figures):
    """What `capacity` has found and proved.

    :ivar status: `optimal` if `slots` meets `upper_bound`, and else `feasible`.
    :ivar slots: how many were found and checked.
    :ivar upper_bound: how many there can be at most.
    :ivar assignment: the slots themselves.
    :ivar sections: those of the quickest route, each with its `stations`, `way`, `single`, `trains` and `occupancy`.
    :ivar occupancy: the share of the hours that the timetable's own trains need on the fullest section.
    :ivar bottleneck: its `tracks`, their `room` in slots, and the `relief` that a larger station would bring.
    :ivar slots_without_limit: under `max_added_delay`, how many slots were found before that limit counted.
    :ivar added_delay: under that limit, what the slots do to the delay and punctuality of the plan's trains.
    :ivar seconds: how long the call took.
    :ivar interrupted: whether Ctrl-C or SIGTERM ended the run.
    """

    slots: int
    upper_bound: int
    sections: tuple[Stretch, ...]
    bottleneck: Bottleneck
    assignment: Assignment
    slots_without_limit: int | None = None
    added_delay: AddedDelay | None = None
    seconds: float = field(default=0.0, compare=False)

    def __repr__(self) -> str:
        return f"<Capacity: {self.slots:,} slots, at most {self.upper_bound:,}, occupancy {self.occupancy:.0%}>"

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if self.slots == self.upper_bound else "feasible"

    @property
    def interrupted(self) -> bool:
        return self.assignment.interrupted

    @property
    def occupancy(self) -> float:
        """Of the fullest section, by the timetable's own trains."""
        return max(section.occupancy for section in self.sections)

    def _figures(self) -> Mapping[str, object]:
        tracks, room, relief, _ = self.bottleneck
        figures = self._attributes("status", "slots", "upper_bound", "occupancy") | {
            "sections": [section.figures() for section in self.sections],
            "bottleneck": {"tracks": tracks, "room": room, "relief": relief and relief._asdict()},
        }
        if self.slots_without_limit is not None:
            added = self.added_delay
            figures |= {"slots_without_limit": self.slots_without_limit, "added_delay": added and added.mean}
            figures |= {name: added and getattr(added, name) for name in AddedDelay._fields[1:]}
        return figures | self._attributes("seconds", "interrupted")


def capacity(
    network: InstanceLike,
    between: Sequence[str] | str,
    *,
    type: str | Mapping[str, int] | None = None,
    both_ways: bool = False,
    shorten: bool = False,
    timetable: TimetableLike | None = None,
    hours: str | None = None,
    closures: TableLike | None = None,
    tracks: FilePath | None = None,
    date: str | datetime.date | None = None,
    max_added_delay: float | None = None,
    delays: Delays | None = None,
    disturbance: float | None = None,
    max_wait: float = 0,
    slot_delay: float = 0,
    runs: int | None = None,
    time_limit: float | None = 60,
    seed: int = 0,
    workers: int | None = None,
    work_limit: int | None = None,
    text_encoding: str | None = None,
    progress: Progress | None = None,
) -> Capacity:
    """Count the trains that still fit from one station to another, and find the line's occupancy and bottleneck.

    :param network: a line plan or a GTFS feed, or the instance of one; or a folder or workbook with a table `Tracks`.
    :param between: the names of the two stations, as a pair or as `"A,B"`.
    :param type: a type in the table `Trains`, by default its first; or a mix, as `{"heavy": 2, "light": 1}`.
    :param both_ways: count as many slots in the other direction.
    :param shorten: spend some of the time on shortening the slots' travel times.
    :param timetable: of the line plan, in any form that `check` takes. Without one, the plan is solved first.
    :param hours: in which the slots leave; by default `05:00-24:00`.
    :param closures: the tracks that are closed, and when: the path of their table, or its rows.
    :param tracks: for a feed, its table of tracks, or a folder or workbook with it. By default it is `Tracks.csv`
        beside the feed, and without that the tracks are assumed from the trips.
    :param date: for a feed, the day whose trips run, as `2025-03-17`; by default a usual weekday.
    :param max_added_delay: count only as many slots as add at most so many minutes to the mean delay of the plan's
        trains. The next five arguments need it.
    :param delays: the primary delays, as in `simulate`.
    :param disturbance: the share of its least time that each run loses on average, as in `simulate`.
    :param max_wait: the minutes that a train waits for a transfer.
    :param slot_delay: the minutes by which a slot's train starts late, on average.
    :param runs: the simulated days on which the limit must hold; by default 1,000.
    :param time_limit: in seconds from the call; None for no limit.
    :param seed: for the random choices.
    :param workers: the number of cores to use; by default all that the process may use.
    :param work_limit: end the search for each number of slots after so many rounds.
    :param text_encoding: the code page of files that are not Unicode, such as `cp1251`; by default it is detected.
    :param progress: called on the calling thread with an `Assignment` of the slots so far.
    """
    budget, window, seed = to_budget(time_limit), to_hours(hours), to_seed(seed)
    work_limit = None if work_limit is None else to_positive(work_limit, "the work limit")
    search = SearchOptions(seed, to_workers(workers), work_limit, shorten, progress)
    with code_page(text_encoding):
        railway = read_railway(network, budget, FeedChoice(tracks, date), closures=closures)
        closed = () if closures is None else railway.read_closures(closures)
    ends = _ends(between, railway.station_names)
    mix = _mix(type, railway.type_names)
    limit = None
    if max_added_delay is not None:
        if isinstance(railway, FeedRailway):
            cure = "write its line plan with `pespsat build`, and name that"
            raise InputError(f"{railway.name} is a feed, and --max-added-delay needs a line plan; {cure}")
        if closed:
            notify(railway.name, None, "the slots keep clear of the closures, but the simulated days have none")
        if railway.instance is None:
            raise InputError(f"{railway.name} has only tracks, and no trains that slots could delay; name a line plan")
        minutes, late_start = to_minutes(max_added_delay, "the added delay"), to_minutes(slot_delay, "the slots' delay")
        limit = DelayLimit(minutes, delays, disturbance, max_wait, late_start, to_runs(runs), text_encoding)
    elif (delays, disturbance, max_wait, slot_delay, runs) != (None, None, 0, 0, None):
        raise InputError("delays count only under a limit; give --max-added-delay, or leave their options out")
    planned = running_trains(railway, timetable, budget, seed, text_encoding)
    service = fixed_service(railway, window, planned, closed)
    start, end = (int(time * service.infrastructure.units_per_minute) for time in window)
    return count_slots(service, [ends, ends[::-1]][: 1 + both_ways], mix, start, end, budget, search, limit, planned)


def count_slots(
    service: Service,
    ways: Sequence[Direction],
    mix: Mapping[str, int],
    start: int,
    end: int,
    budget: Budget,
    search: SearchOptions,
    limit: DelayLimit | None = None,
    planned: Planned | None = None,
) -> Capacity:
    """In whole sets, each of which has the `mix` in each of the `ways`. Slots leave from `start` until before `end`."""
    infrastructure, closures = service.infrastructure, closures_in_units(service)
    journeys = {
        (name, way): Journey(infrastructure, [name], way, start, end - 1, closures) for name in mix for way in ways
    }
    names = [station.name for station in infrastructure.stations.values()]
    if not all(journey.is_linked for journey in journeys.values()):
        raise InputError(f"no tracks link {names[ways[0][0]]} and {names[ways[0][1]]}; add them, or choose others")
    for origin, destination in (way for (_, way), journey in journeys.items() if not journey.quickest_route):
        route = f"each route from {names[origin]} to {names[destination]}"
        raise InputError(f"{route} has a station with no track for slots; add one without lines to the table Platforms")
    # The timetable goes on around the hours, so that the first and last slots meet their share of it.
    margin = _widest_gap(service)
    last_arrival = max(journey.arrive_by for journey in journeys.values())
    day = day_between(service, start - margin, last_arrival + margin)
    name_trains_in_closures(day)
    passages = day.passages()
    routes = [journeys[next(iter(mix)), way].quickest_route for way in ways]
    parts = [part for route in routes for part in stretches(infrastructure, passages, route, start, end)]
    flows = [_Flow(journey, journey.arrive_by, mix[name]) for (name, _), journey in journeys.items()]
    for way in ways if len(mix) > 1 else ():
        best = Journey(infrastructure, list(mix), way, start, end - 1, closures)
        flows.append(_Flow(best, max(journeys[name, way].arrive_by for name in mix), sum(mix.values())))
    has_single_track = any(section.single for section in infrastructure.sections.values())
    share_tracks = len(ways) > 1 and (has_single_track or any(closure.track for closure in closures))
    bound, bottleneck = _narrowest(flows, passages, parts, names, share_tracks)
    one_set = [
        Request("", names[way[0]], names[way[1]], start, end - 1, journey.arrive_by, name)
        for (name, way), journey in journeys.items()
        for _ in range(mix[name])
    ]
    if limit is None or planned is None:
        (found, relief), most, added = Packing(day, one_set, bound, budget, search).run(routes[0]), None, None
    else:
        meter = DelayMeter(limit, planned, service, range(start, end), last_arrival, search.seed)
        found, relief, most, added = Thinning(day, one_set, meter, limit, search).run(bound, routes[0], budget)
    distinct = [part for at, part in enumerate(parts) if not (part.single and _is_among(part, parts[:at]))]
    relieved = [station for station in infrastructure.stations.values() if relief and station.name in relief.stations]
    if any(station.junctions for station in relieved):
        has_tracks = any(station.tracks for station in relieved)
        bottleneck = bottleneck._replace(relieved="both" if has_tracks else "junctions")
    return Capacity(
        len(found.slots),
        int(found.upper_bound),
        tuple(distinct),
        bottleneck._replace(relief=relief),
        found,
        most,
        added,
        budget.elapsed,
    )


class _Flow(NamedTuple):
    """`share` trains of each set."""

    journey: Journey
    arrive_by: int
    share: int


def _narrowest(
    flows: list[_Flow], passages: Passages, parts: list[Stretch], names: list[str], share_tracks: bool
) -> tuple[int, Bottleneck]:
    """A bound on the number of sets, and the cut with room for the fewest.

    :param share_tracks: whether each second flow runs back, and may meet the one before it on single track.
    """
    numbers, fullest = {name: at for at, name in enumerate(names)}, sorted(parts, key=lambda part: -part.occupancy)
    order = [(numbers[one], numbers[other]) for part in fullest for one, other in pairwise(part.stations)]
    cuts, bounds = [], []

    def add_cut(rooms: Mapping[Direction, int], ends: Direction, share: int, directions: int) -> None:
        tracks = narrowest_cut(rooms, ends, order)
        room = sum(rooms[track] for track in tracks) // directions
        named = tuple((names[one], names[other]) for one, other in tracks if rooms[one, other] or (one, other) in order)
        cuts.append((room / share, Bottleneck(named, room)))
        bounds.append(room // share)

    for journey, arrive_by, share in flows:
        add_cut(journey.rooms(passages, arrive_by), journey.ends, share, 1)
        if (in_a_row := journey.room_in_a_row(passages, arrive_by)) is not None:
            bounds.append(in_a_row // share)
    for there, back in zip(flows[::2], flows[1::2], strict=True) if share_tracks else ():
        rooms = there.journey.rooms_with(back.journey, passages, there.arrive_by, back.arrive_by)
        add_cut(rooms, there.journey.ends, there.share, 2)
    return min(bounds), min(cuts, key=lambda cut: cut[0])[1]


def _is_among(part: Stretch, others: list[Stretch]) -> bool:
    return any((other.stations, other.way) == (part.stations[::-1], part.way) for other in others)


def _widest_gap(service: Service) -> int:
    """From how far in time one train can hinder another."""
    infrastructure = service.infrastructure
    timings = [
        timing for by_section in infrastructure.timings.values() for both in by_section.values() for timing in both
    ]
    trains: list[Timing | Blocking] = [*timings, *(item for train in service.trains for item in train.blocking)]
    longest_block = max(item.block for item in trains)
    behind = max(max(item.headway for item in trains), longest_block + max(item.release for item in trains))
    stated = [row.least for section in infrastructure.sections.values() for row in section.pair_headways]
    for junction in (item for station in infrastructure.stations.values() for item in station.junctions):
        stated += (junction.least, junction.least_back)
    approach = max(timing.approach for timing in timings)
    return max(behind + approach, infrastructure.crossing_time, infrastructure.clearance, *stated)


def _ends(between: Sequence[str] | str, stations: list[str]) -> Direction:
    known = Spellings(stations)
    if isinstance(between, str):
        names = station_list(between, known)
    else:
        names = tuple(known(str(name)) for name in to_ids(between, "`between`"))
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"capacity is counted between two different stations, not {between!r}; give them as A,B")
    return _position("station", names[0], stations), _position("station", names[1], stations)


def _mix(wanted: str | Mapping[str, int] | None, types: list[str]) -> dict[str, int]:
    """Text is a type, or as in `heavy:2,light:1` a mix."""
    known, pairs = Spellings(types), list[tuple[str, int]]()
    if not isinstance(wanted, str):
        shares = {} if wanted is None else to_mapping(wanted, "a mix maps types to their shares", "give a dict")
        pairs += (shares or {types[0]: 1}).items()
    for part in ([wanted] if wanted in known else wanted.split(",")) if isinstance(wanted, str) else ():
        name, colon, share = part.rpartition(":")
        pairs.append((name, int(share)) if colon and part not in known and share.strip().isdecimal() else (part, 1))
    mix: Counter[str] = Counter()
    for name, count in pairs:
        mix[types[_position("type", known(str(name).strip()), types)]] += to_positive(count, f"the share of {name}")
    return {name: count // math.gcd(*mix.values()) for name, count in mix.items()}


def _position(kind: str, name: str, names: list[str]) -> int:
    if name not in names:
        near = difflib.get_close_matches(name, names, n=6, cutoff=0)
        raise InputError(f"there is no {kind} {name!r}; the nearest names are {', '.join(near)}")
    return names.index(name)
