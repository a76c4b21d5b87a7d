"""What dispatching makes of a plan's day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from pespsat.clock import Clock
from pespsat.delays.records import record_name
from pespsat.dispatching.day.changes import Change
from pespsat.dispatching.day.duties import Duties
from pespsat.dispatching.day.visits import Visits
from pespsat.dispatching.problem import DispatchProblem
from pespsat.dispatching.result import Dispatch
from pespsat.railway.closures import closure_name
from pespsat.railway.trains import Train


class Lateness(NamedTuple):
    """How late one day runs, in minutes, over the arrivals that count."""

    total: float
    mean: float
    worst: float
    late_trains: int
    last_late: str | None
    """The time of day of the last late arrival."""
    missed_transfers: int
    missed_connections: int
    """Of those that rules ask for."""


class Record(NamedTuple):
    """An arrival, a departure or a pass, as a row of the day's table. Times are minutes from midnight."""

    train: str
    line: str
    towards: str
    station: str
    event: str
    planned: Fraction
    actual: Fraction
    in_planned_order: Fraction
    track: str | None
    way: str | None
    """By which the train has come."""
    siding: str | None
    vehicle: int
    note: str | None


@dataclass(frozen=True, kw_only=True)
class DispatchedDay(Dispatch):
    """The answer of `dispatch` to a line plan with delays and closures.

    :ivar status: `optimal` if the value meets the bound, and else `feasible`.
    :ivar value: the lateness, summed over the arrivals at which passengers alight and that of each train at its last
        station, in units of which `units_per_minute` make a minute. It is the cost of the day's DISPLIB problem.
    :ivar lower_bound: in the same unit. It holds within the limits that the manual lists, such as that vehicles keep
        their trains, and that a section has room for only so many.
    :ivar events: the day as a solution of its DISPLIB problem, or None if the search has found none that is as good.
    :ivar seconds: how long the call took.
    :ivar interrupted: whether Ctrl-C or SIGTERM ended the run.
    :ivar units_per_minute: of `value` and `lower_bound`.
    :ivar dispatched: the day's lateness in minutes, as `total`, `mean` and `worst`; with the number of `late_trains`,
        the time of the `last_late` arrival, and the numbers of `missed_transfers` and `missed_connections`.
    :ivar kept_order: the same for the day on which all trains keep their order and their tracks.
    :ivar changes: what the dispatcher does, each with its `time`, `kind`, `station`, `train`, `other` train and `text`.
    :ivar caveats: the notices about what the answer takes for granted, such as tracks that are not stated.
    :ivar trains: how many run on the day.
    :ivar transfers: how many there are between them.
    :ivar connections: how many of those are asked for by rules.
    """

    units_per_minute: int
    dispatched: Lateness
    kept_order: Lateness
    changes: tuple[Change, ...] = field(repr=False)
    caveats: tuple[str, ...] = field(default=(), repr=False)
    trains: int
    transfers: int
    connections: int
    problem: DispatchProblem = field(repr=False, compare=False)
    duties: Duties = field(repr=False, compare=False)
    visits: Visits = field(repr=False, compare=False)
    kept_visits: Visits = field(repr=False, compare=False)

    def _figures(self) -> Mapping[str, object]:
        days = {"dispatched": self.dispatched._asdict(), "kept_order": self.kept_order._asdict()}
        counts = self._attributes("units_per_minute", "trains", "transfers", "connections", "caveats")
        lists = {"disturbances": self.disturbances, "changes": [change._asdict() for change in self.changes]}
        return {**super()._figures(), **counts, **days, **lists}

    @property
    def disturbances(self) -> list[str]:
        """The closures and the primary delays, in words."""
        duties = self.duties
        delays = sorted((delay for delay in duties.delays if delay.minutes > 0), key=lambda delay: delay.planned)
        closures = (closure_name(closure, duties.infrastructure) for closure in duties.closures)
        return [*closures, *(delay.in_words(duties.day) for delay in delays)]

    def records(self) -> list[Record]:
        """The rows of the day's table, with their columns as fields. Times are minutes from midnight."""
        return [record for train in self.visits for record in self._records(train)]

    def _records(self, train: Train) -> Iterator[Record]:
        duties, units, clock = self.duties, self.units_per_minute, Clock(self.units_per_minute)
        line, towards = str(train.line_name), str(train.towards)
        names = record_name(line, towards, duties.day.clock.seconds(train.start)), line, towards
        vehicle = duties.vehicle_of[train] + 1
        for call, visit, kept in zip(train.calls, self.visits[train], self.kept_visits[train], strict=True):
            station = duties.infrastructure.stations[call.station]
            way = duties.infrastructure.sections[visit.way].way or None if visit.way is not None else None
            siding, notes = None, ["has come on the opposite track"] if visit.is_opposite else []
            if visit.siding:
                siding = station.track_name(visit.siding[0])
                notes.append("in the siding from {} to {}".format(*map(clock.time_of_day, visit.siding[1:3])))
            arrival, departure = zip((call.arrival, call.departure), visit[:2], kept[:2], strict=True)
            events = [("arrival", arrival)] if call.arrival_event else []
            if call.passes and visit.arrival < visit.departure:
                events = [("arrival", arrival), ("departure", departure)]
            elif call.departure_event:
                events.append(("pass" if call.passes else "departure", departure))
            track = station.track_name(visit.track) if visit.track else None
            for event, (planned, actual, in_order) in events:
                times = Fraction(duties.scale * planned, units), Fraction(actual, units), Fraction(in_order, units)
                yield Record(*names, station.name, event, *times, track, way, siding, vehicle, "; ".join(notes) or None)
                way, notes = None, []
