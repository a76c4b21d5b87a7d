"""A random railway and its lines, each drawn into a timetable that is symmetric about minute 0."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations, islice, pairwise, product
from random import Random
from typing import NamedTuple

from pespsat.errors import InputError

HOUR, HEADWAY, CROSSING_TIME, TURN = 60, 2, 1, 5
STATIONS_PER_HUB = 12
_FIRST = "Ash Bram Cold Dun Elm Fern Glen Hart Ing Kirk Lang Mar Nor Oak Pen Red Stan Thorn Ull Wick"
_SECOND = "bury by combe dale field ford gate ham holme ley mere stead stow ton wick worth"
_TRIES, _DRAFTS = 400, 4

Corridor = tuple[str, ...]
"""Its stations, from a hub to another or to the end of a branch."""


class PlantedCall(NamedTuple):
    """Of the first train, in the listed direction. `dwell` is None where it passes; `run` leads here."""

    station: str
    run: tuple[int, int]
    dwell: tuple[int, int] | None
    arrival: int = 0
    departure: int = 0


class PlantedLine(NamedTuple):
    name: str
    every: int
    calls: tuple[PlantedCall, ...]

    def mirrored(self) -> "PlantedLine":
        """The times of the way back."""
        calls = (call._replace(arrival=-call.departure, departure=-call.arrival) for call in self.calls[::-1])
        return self._replace(calls=tuple(calls))

    def moves(self) -> Iterator[tuple[tuple[str, str], int, int]]:
        """For each train and leg: the two stations, the departure and the running time."""
        for (one, other), later in product(pairwise(self.calls), range(0, HOUR, self.every)):
            yield (one.station, other.station), one.departure + later, other.arrival - one.departure

    @property
    def turn(self) -> int:
        """At its last station."""
        return TURN + (-2 * self.calls[-1].arrival - TURN) % self.every

    @property
    def vehicles(self) -> int:
        trip = self.calls[-1].arrival - self.calls[0].departure
        return (2 * trip + self.turn + self.mirrored().turn) // self.every


class PlantedRailway:
    def __init__(self, random: Random, lines: int, stations: int) -> None:
        self._random = random
        names = _names(random, stations)
        count = max(2, stations // STATIONS_PER_HUB)
        self.hubs = names[:count]
        self._corridors = self._lay_corridors(names[count:])
        self._runs = {frozenset(ends): random.randint(2, 6) for way in self._corridors for ends in pairwise(way)}
        self.single = set(list(self._runs)[-round(len(self._runs) / 3) :])
        """A third of the tracks: those laid last, which are the branches."""
        self._use: Counter[frozenset[str]] = Counter()
        self.moves: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
        """By track and direction, each train's departure and running time."""
        self.lines = [self._add_line(number) for number in range(1, lines + 1)]
        if len(self._use) < len(self._corridors):
            raise InputError(f"{lines} lines do not reach all {stations} stations; ask for more lines")

    def _lay_corridors(self, halts: list[str]) -> list[Corridor]:
        """The shortest links that join the hubs, a few more that close rings, and branches."""
        random, hubs = self._random, self.hubs
        places = {hub: (random.random(), random.random()) for hub in hubs}
        pairs = sorted(combinations(hubs, 2), key=lambda pair: math.dist(*map(places.__getitem__, pair)))
        joined, links = {hubs[0]}, []
        while len(joined) < len(hubs):
            links.append(next(pair for pair in pairs if len(joined.intersection(pair)) == 1))
            joined.update(links[-1])
        links += [pair for pair in pairs if pair not in links][: len(hubs) // 3]
        ends: list[Corridor] = [*links, *((hub,) for hub in random.sample(hubs, math.ceil(len(hubs) * 3 / 4)))]
        between: list[list[str]] = [[] for _ in ends]
        for index, halt in enumerate(halts):
            (between[index % len(ends)] if index < 2 * len(ends) else random.choice(between)).append(halt)
        return [(own[0], *stops, *own[1:]) for own, stops in zip(ends, between, strict=True)]

    def _add_line(self, number: int) -> PlantedLine:
        """The draft that needs the fewest vehicles, of the first few that fit between the lines before."""
        for failures in range(_TRIES):
            corridors = self._route(1 + failures / 4)
            express = all(self._use[frozenset(way)] for way in corridors) and self._random.random() < 0.35
            every = HOUR // 2 if self._random.random() < 0.25 else HOUR
            line = PlantedLine(f"{'IC' if express else 'R'} {number}", every, self._calls(corridors, express))
            if drafts := list(islice(filter(self._fits, (self._timed(line) for _ in range(_TRIES))), _DRAFTS)):
                line = min(drafts, key=lambda draft: draft.vehicles)
                self._use.update(map(frozenset, corridors))
                for track, *times in (*line.moves(), *line.mirrored().moves()):
                    self.moves[track].append((times[0], times[1]))
                return line
        raise InputError(f"line {number} finds no room on the tracks; ask for fewer lines or more stations")

    def _route(self, chance: float) -> list[Corridor]:
        """It starts from a corridor with the fewest lines, give or take `chance`, and prefers main lines further on."""
        random = self._random

        def load(way: Corridor) -> float:
            used = self._use[frozenset(way)]
            return used * (1 if way[-1] in self.hubs and way[0] in self.hubs else 3) + chance * random.random()

        route = [min(self._corridors, key=load)[::-1]]
        for _ in range(random.randint(1, 3)):
            visited = {way[0] for way in route}
            ways = (way for corridor in self._corridors for way in (corridor, corridor[::-1]))
            if onward := [way for way in ways if way[0] == route[-1][-1] and way[-1] not in visited]:
                route.append(min(onward, key=lambda way: load(way) + 2 * random.random()))
        return route

    def _calls(self, corridors: list[Corridor], express: bool) -> tuple[PlantedCall, ...]:
        stations = [corridors[0][0], *(station for way in corridors for station in way[1:])]
        calls = [PlantedCall(stations[0], (0, 0), None)]
        for before, station in pairwise(stations):
            least = self._runs[frozenset((before, station))]
            least -= express and least > 2
            dwell = (2, 5) if station in self.hubs else None if express else (1, self._random.choice((1, 2, 3)))
            calls.append(PlantedCall(station, (least, least + (least > 2)), dwell))
        return tuple(calls)

    def _timed(self, line: PlantedLine) -> PlantedLine:
        def duration(span: tuple[int, int] | None) -> int:
            return 0 if span is None else self._random.randint(*span) if self._random.random() < 0.4 else span[0]

        time, calls = self._random.randrange(line.every), []
        for call in line.calls:
            arrival = time + duration(call.run)
            time = arrival + duration(call.dwell)
            calls.append(PlantedCall(*call[:3], arrival, time))
        return line._replace(calls=tuple(calls))

    def _fits(self, line: PlantedLine) -> bool:
        """By symmetry, the way back then fits too."""
        return self._keeps_headways(line) and self._crosses_in_stations(line)

    def _keeps_headways(self, line: PlantedLine) -> bool:
        return all(
            HEADWAY <= gap <= HOUR - HEADWAY
            for track, departure, run in line.moves()
            for other, its_run in self.moves.get(track, ())
            for gap in ((other - departure) % HOUR, (other - departure) % HOUR + its_run - run)
        )

    def _crosses_in_stations(self, line: PlantedLine) -> bool:
        return all(
            run + CROSSING_TIME <= (other - departure) % HOUR <= HOUR - its_run - CROSSING_TIME
            for track, departure, run in line.moves()
            if frozenset(track) in self.single
            for other, its_run in (
                *self.moves.get(track[::-1], ()),
                *((later - departure - run, run) for later in range(0, HOUR, line.every)),
            )
        )


def _names(random: Random, count: int) -> list[str]:
    names = [first + second for first, second in product(_FIRST.split(), _SECOND.split())]
    random.shuffle(names)
    rounds = (divmod(index, len(names)) for index in range(count))
    return [names[index] + (f" {again + 1}" if again else "") for again, index in rounds]
