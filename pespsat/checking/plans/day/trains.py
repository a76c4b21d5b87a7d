"""What the checker of a day is given, and the trains that the plan's timetable runs in its hours."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, Protocol

from pespsat.checking.plans.coupling import Coupling
from pespsat.checking.plans.rows import Row
from pespsat.checking.plans.service import Service, Train
from pespsat.checking.plans.vehicles import Circulation, Turn
from pespsat.clock import Clock
from pespsat.plan import LinePlan
from pespsat.values import Id

TrainKey = tuple[Id, str | None, int | None, int]
"""A line, a direction, the train's number in the period, and the time at which it is planned to set out."""


class Visit(NamedTuple):
    """A train at a station on the day. At its last one, `departure` is when its vehicle leaves the station's tracks."""

    arrival: int
    departure: int
    track: int | None
    way: Hashable = None
    """The section by which it has come."""
    is_opposite: bool = False
    """Whether it has come on the other direction's track."""
    siding: tuple[int, int, int, int] | None = None
    """The siding in which its vehicle turns, when that enters and leaves it, and the track on which it picks up."""


class Closed(Protocol):
    @property
    def start(self) -> Fraction: ...
    @property
    def end(self) -> Fraction: ...
    @property
    def section(self) -> Hashable: ...
    @property
    def station(self) -> Id: ...
    @property
    def track(self) -> int | None: ...


class Disturbed(NamedTuple):
    """A day as the user gave it. Its hours and its trains' keys are in the plan's unit."""

    plan: LinePlan
    timetable: Sequence[Row]
    hours: range
    delays: Sequence[tuple[TrainKey, int, str, Fraction]]
    """A train, the position of one of its calls, the kind of delay there, and its minutes."""
    closures: Sequence[Closed]


class Operated(NamedTuple):
    """The day as it is run. Times count from midnight, and `scale` of their units make one of the plan's."""

    scale: int
    visits: Mapping[TrainKey, Sequence[Visit]]
    vehicles: Mapping[TrainKey, int]


@dataclass(eq=False)
class Journey:
    train: Train
    shift: int
    visits: Sequence[Visit]
    vehicle: int
    turn: Turn | None
    """As planned, if the vehicle's next train runs at that hour."""
    onward: "Journey | None" = None
    """That train, if it is one of the day's."""
    extra: Counter[tuple[int, str]] = field(default_factory=Counter)
    partners: dict[int, set["Journey"]] = field(default_factory=dict)
    """By leg, all trains that run it coupled, and this one among them."""

    def company(self, *legs: int) -> set["Journey"]:
        return {self}.union(*(self.partners.get(leg, ()) for leg in legs))


class Day:
    """`absences` name the trains that are missing, or that should not be there."""

    def __init__(self, given: Disturbed, operated: Operated) -> None:
        self.plan, self.scale, self.service = given.plan, operated.scale, Service(given.plan, given.timetable)
        self.clock = Clock(self.plan.units_per_minute * self.scale)
        self.circulation, self._coupling = Circulation(self.service), Coupling(self.service)
        together = {row for row, _ in self._coupling.together}
        self.after_coupled_arrivals = {
            turn.leaving.rows[0] for turn in self.circulation.turns if turn.arriving.rows[-1] in together
        }
        """The first rows of the trains whose vehicles come in coupled."""
        self.closures = [
            (own.start * self.clock.units_per_minute, own.end * self.clock.units_per_minute, own)
            for own in given.closures
        ]
        self.absences: list[str] = []
        self._journeys: dict[TrainKey, Journey] = {}
        turns = {turn.arriving.rows[0]: turn for turn in self.circulation.turns}
        for train in self.service.trains:
            turn = turns.get(train.rows[0])
            for shift in self._shifts(train, turn, given.hours):
                key = _key(train, shift)
                if len(visits := operated.visits.get(key, ())) != len(train.rows):
                    self.absences.append(f"{self.service.name(train)} does not make all its calls")
                    continue
                goes_on = turn and self._runs(turn.leaving, train.arrivals[-1] + shift + turn.wait)
                self._journeys[key] = Journey(train, shift, visits, operated.vehicles[key], turn if goes_on else None)
        self.absences += [f"the day has no train {key}" for key in operated.visits.keys() - self._journeys.keys()]
        self.journeys = list(self._journeys.values())
        for journey in self.journeys:
            if turn := journey.turn:
                later = journey.shift + turn.arriving.arrivals[-1] + turn.wait - turn.leaving.departures[0]
                journey.onward = self.journey(turn.leaving, later)
        for key, position, kind, minutes in () if self.absences else given.delays:
            kind = "wait" if kind == "turn" else kind
            self._journeys[key].extra[position, kind] += int(minutes * self.clock.units_per_minute)
        self._couple()

    def journey(self, train: Train, shift: int) -> Journey | None:
        return self._journeys.get(_key(train, shift))

    def name(self, journey: Journey) -> str:
        start = self.clock.time_of_day(self.planned(journey, 0)[1])
        return f"{self.service.route_name(journey.train.line, journey.train.route)} ({start})"

    def place(self, journey: Journey, call: int) -> str:
        return self.service.station(journey.train.route, call)

    def planned(self, journey: Journey, call: int) -> tuple[int, int]:
        """The arrival and the departure."""
        train, shift = journey.train, journey.shift
        return self.scale * (train.arrivals[call] + shift), self.scale * (train.departures[call] + shift)

    def _runs(self, train: Train, start: int) -> bool:
        day = 24 * 60 * self.plan.units_per_minute
        return not train.line.hours or any((start - own.start) % day < len(own) for own in train.line.hours)

    def _shifts(self, train: Train, turn: Turn | None, hours: range) -> Iterator[int]:
        period, done = self.plan.period, train.arrivals[-1] + (turn.wait if turn else 0)
        for shift in range((hours.start - done) // period * period, hours.stop - train.departures[0], period):
            if done + shift >= hours.start and self._runs(train, train.departures[0] + shift):
                yield shift

    def _couple(self) -> None:
        leaving: dict[int, dict[int, tuple[Journey, int]]] = defaultdict(dict)
        for journey in self.journeys:
            for leg, row in enumerate(journey.train.rows[:-1]):
                leaving[row][journey.train.departures[leg] + journey.shift] = journey, leg
        groups: dict[tuple[Journey, int], set[tuple[Journey, int]]] = {}
        for row, other_row in self._coupling.leave:
            for time in leaving[row].keys() & leaving[other_row].keys():
                pair = {leaving[row][time], leaving[other_row][time]}
                group = pair.union(*(groups.get(own, ()) for own in pair))
                groups |= dict.fromkeys(group, group)
        for (journey, leg), group in groups.items():
            journey.partners[leg] = {other for other, _ in group}


def _key(train: Train, shift: int) -> TrainKey:
    return *train.route_key, train.number, train.departures[0] + shift
