"""`pespsat.capacity`: how many more trains fit between two stations, and what limits them."""

import difflib
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

from pespsat.errors import InputError, TooLargeError
from pespsat.formats.compression import FilePath
from pespsat.formats.day_times import to_hours
from pespsat.formats.text import code_page
from pespsat.runtime.budget import Budget
from pespsat.runtime.limits import to_budget, to_positive, to_seed, to_workers
from pespsat.runtime.supervision import stop_on_signals
from pespsat.slots.assigning import Progress, assign
from pespsat.slots.compression import Section, sections
from pespsat.slots.reading import Network, describe
from pespsat.slots.room import Direction, Journey, narrowest_cut, passages_by_track
from pespsat.slots.tables import Spellings, station_list
from pespsat.traffic import Assignment, Railway, Request, Slot, Timing

MAX_SLOTS = 20_000


class Bottleneck(NamedTuple):
    """Tracks of which every route takes one, each from and to a station."""

    tracks: tuple[tuple[str, str], ...]
    room: int
    """The slots that they could take if nothing else were in the way."""

    def __str__(self) -> str:
        return " and ".join(f"{start} to {end}" for start, end in self.tracks)


@dataclass(frozen=True, repr=False)
class Capacity:
    """The slots that were found, and what is proved about their number."""

    slots: int
    upper_bound: int
    sections: tuple[Section, ...]
    """Of the quickest route."""
    bottleneck: Bottleneck
    assignment: Assignment
    """The slots themselves."""

    def __repr__(self) -> str:
        return f"<Capacity: {self.slots:,} slots, at most {self.upper_bound:,}, occupancy {self.occupancy:.0%}>"

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if self.slots == self.upper_bound else "feasible"

    @property
    def occupancy(self) -> float:
        """Of the fullest section, by the timetable's own trains."""
        return max(section.occupancy for section in self.sections)


def capacity(
    network: FilePath,
    between: Sequence[str] | str,
    *,
    type: str | Mapping[str, int] | None = None,
    both_ways: bool = False,
    timetable: FilePath | None = None,
    hours: str | None = None,
    time_limit: float | None = 60,
    seed: int = 0,
    workers: int | None = None,
    work_limit: int | None = None,
    text_encoding: str | None = None,
    progress: Progress | None = None,
) -> Capacity:
    """The slots that still fit from one station to another, the occupancy of the line, and its bottleneck.

    :param network: a line plan, or a folder or workbook with a table `Tracks`.
    :param type: of the table `Trains`, by default its first; or a mix, as `{"heavy": 2, "light": 1}`.
    :param both_ways: count as many slots back.
    :param timetable: of the line plan. Without one, the plan is solved first.
    :param hours: in which the slots leave, by default `05:00-24:00`.
    """
    budget, window, seed = to_budget(time_limit), to_hours(hours), to_seed(seed)
    work_limit = None if work_limit is None else to_positive(work_limit, "the work limit")
    search = Search(seed, to_workers(workers), work_limit, progress)
    with code_page(text_encoding):
        found = describe(Path(network))
    ends = _ends(between, found.stations)
    mix = _mix(type, [train.name for train in found.types])
    whole = found.network(window, timetable, budget, seed, text_encoding)
    start, end = (int(time * whole.railway.units_per_minute) for time in window)
    return count_slots(whole, [ends, ends[::-1]][: 1 + both_ways], mix, start, end, budget, search)


class Search(NamedTuple):
    seed: int = 0
    workers: int = 1
    work_limit: int | None = None
    progress: Progress | None = None


def count_slots(
    network: Network,
    ways: Sequence[Direction],
    mix: Mapping[str, int],
    start: int,
    end: int,
    budget: Budget,
    search: Search,
) -> Capacity:
    """In whole sets, each of which has the `mix` in each of the `ways`. Slots leave from `start` until before `end`."""
    empty = network.railway
    journeys = {(name, way): Journey(empty, empty.timings[name], way, start, end - 1) for name in mix for way in ways}
    names = [station.name for station in empty.stations]
    if not all(journey.is_possible for journey in journeys.values()):
        raise InputError(f"no tracks link {names[ways[0][0]]} and {names[ways[0][1]]}; add them, or choose others")
    # The timetable goes on around the hours, so that the first and last slots meet their share of it.
    margin = _widest_gap(network)
    railway = network.during(start - margin, max(journey.arrive_by for journey in journeys.values()) + margin)
    passages = passages_by_track(railway)
    routes = [journeys[next(iter(mix)), way].quickest_route() for way in ways]
    parts = [part for route in routes for part in sections(railway, passages, route, start, end)]
    numbers = {name: number for number, name in enumerate(names)}
    fullest = sorted(parts, key=lambda part: -part.occupancy)
    order = [(numbers[one], numbers[other]) for part in fullest for one, other in pairwise(part.stations)]

    def cut(journey: Journey, arrive_by: int) -> Bottleneck:
        rooms = journey.rooms(passages, arrive_by)
        tracks = narrowest_cut(rooms, journey.ends, order)
        tracks = [track for track in tracks if rooms[track] or track in order] or tracks
        return Bottleneck(
            tuple((names[one], names[other]) for one, other in tracks), sum(map(rooms.__getitem__, tracks))
        )

    limits = [(cut(journey, journey.arrive_by), mix[name]) for (name, _), journey in journeys.items()]
    for way in ways if len(mix) > 1 else ():
        best = Journey(empty, _best_of(empty, mix), way, start, end - 1)
        limits.append((cut(best, max(journeys[name, way].arrive_by for name in mix)), sum(mix.values())))
    bottleneck, share = min(limits, key=lambda limit: limit[0].room / limit[1])
    one_set = [
        Request("", names[way[0]], names[way[1]], start, end - 1, journey.arrive_by, name)
        for (name, way), journey in journeys.items()
        for _ in range(mix[name])
    ]
    assignment = _Sets(railway, one_set, bottleneck.room // share, budget, search).most()
    distinct = {part.stations if not part.single else min(part.stations, part.stations[::-1]): part for part in parts}
    return Capacity(
        len(assignment.slots), int(assignment.upper_bound), tuple(distinct.values()), bottleneck, assignment
    )


class _Sets:
    """Asks for a number of sets at a time. What is proved about a number holds for all larger ones."""

    def __init__(self, railway: Railway, one_set: list[Request], bound: int, budget: Budget, search: Search) -> None:
        if (most := bound * len(one_set)) > MAX_SLOTS:
            raise TooLargeError(f"up to {most:,} slots may fit, past the limit of {MAX_SLOTS:,}; take fewer hours")
        self._railway, self._one_set, self._bound, self._budget, self._search = railway, one_set, bound, budget, search
        self._best: list[Slot] = []

    def most(self) -> Assignment:
        size, is_mixed = len(self._one_set), len(set(self._one_set)) > 1
        asked = hoped = self._bound
        with stop_on_signals(self._budget) as signals:
            while (sets := len(self._best) // size) < hoped:
                found = self._ask(asked, self._budget.remaining / ((hoped - sets).bit_length() if is_mixed else 1))
                if found.interrupted or self._budget.expired:
                    return self._result(found.interrupted or bool(signals))
                sets = len(self._best) // size
                if found.rejected:  # Equal trains have had their chance; a mix may do better with fewer.
                    hoped = min(self._bound, asked - 1) if is_mixed else sets
                likely = len(found.slots) // size if found.rejected else (sets + hoped + 1) // 2
                asked = min(hoped, max(sets + 1, likely))
            return self._result(bool(signals))

    def _ask(self, sets: int, seconds: float) -> Assignment:
        requests = [request._replace(train=str(number)) for number, request in enumerate(self._one_set * sets)]
        seed, workers, work_limit, progress = self._search
        found = assign(
            self._railway,
            requests,
            self._budget.part(seconds),
            seed=seed,
            workers=workers,
            work_limit=work_limit,
            shorten=False,
            progress=self._keep if progress else None,
        )
        self._keep(found)
        return found

    def _keep(self, found: Assignment) -> None:
        before = len(self._best), self._bound
        self._best = max(self._best, _whole_sets(found.slots, Counter(self._one_set)), key=len)
        if found.upper_bound < len(found.slots) + len(found.rejected):
            self._bound = min(self._bound, math.floor(found.upper_bound) // len(self._one_set))
        if self._search.progress and before != (len(self._best), self._bound):
            self._search.progress(self._result(False))

    def _result(self, interrupted: bool) -> Assignment:
        slots, bound = tuple(_numbered(self._best)), self._bound * len(self._one_set)
        return Assignment("feasible", self._railway, slots, (), bound, self._budget.elapsed, interrupted)


def _whole_sets(slots: Sequence[Slot], shares: Mapping[Request, int]) -> list[Slot]:
    kinds = {kind: [slot for slot in slots if slot.request[1:] == kind[1:]] for kind in shares}
    sets = min(len(own) // shares[kind] for kind, own in kinds.items())
    by_time = {kind: sorted(own, key=lambda slot: slot.travel_time) for kind, own in kinds.items()}
    return [slot for kind, own in by_time.items() for slot in own[: sets * shares[kind]]]


def _numbered(slots: Sequence[Slot]) -> Iterator[Slot]:
    several = len({slot.request.type for slot in slots}) > 1
    for number, slot in enumerate(sorted(slots, key=lambda slot: slot.calls[0].departure), 1):
        yield slot._replace(request=slot.request._replace(train=f"{slot.request.type if several else 'Slot'} {number}"))


def _best_of(railway: Railway, mix: Mapping[str, int]) -> list[tuple[Timing, Timing]]:
    """A type that is nowhere worse than any in the mix, and so could stand in for each."""

    def least(timings: Sequence[Timing]) -> Timing:
        return Timing(*map(min, zip(*timings, strict=True)))

    by_track = zip(*(railway.timings[name] for name in mix), strict=True)
    return [(least([both[0] for both in own]), least([both[1] for both in own])) for own in by_track]


def _widest_gap(network: Network) -> int:
    """From how far in time one train can hinder another."""
    railway = network.railway
    timings = [timing for own in railway.timings.values() for both in own for timing in both]
    headway = max([item.headway for item in timings] + [leg.headway for train in network.trains for leg in train.legs])
    return max(headway + max(timing.approach for timing in timings), railway.crossing_time, railway.clearance)


def _ends(between: Sequence[str] | str, stations: list[str]) -> Direction:
    known = Spellings(stations)
    names = station_list(between, known) if isinstance(between, str) else [known(str(name)) for name in between]
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"capacity is counted between two different stations, not {between!r}; give them as A,B")
    return _position("station", names[0], stations), _position("station", names[1], stations)


def _mix(wanted: str | Mapping[str, int] | None, types: list[str]) -> dict[str, int]:
    """Text is a type, or as in `heavy:2,light:1` a mix."""
    known, pairs = Spellings(types), list[tuple[str, int]]()
    if not isinstance(wanted, str):
        pairs += (wanted or {types[0]: 1}).items()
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
