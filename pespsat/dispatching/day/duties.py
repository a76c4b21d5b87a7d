"""What each vehicle has to do on a day, as drives and halts with their least times and their choices."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from math import lcm
from typing import NamedTuple

from pespsat.dispatching.day.primary import PrimaryDelay
from pespsat.dispatching.day.rosters import TrainCall, coupled_legs, vehicle_trains
from pespsat.infrastructure import Key, Station
from pespsat.plan import Leg, Line, LinePlan, Route
from pespsat.planning.coupled_stretches import halves_apart
from pespsat.railway.claims import PICK_UP, SET_DOWN, SIDING, STAY, kinds_for, usable_tracks
from pespsat.railway.closures import Closure
from pespsat.railway.service import Service
from pespsat.railway.trains import Train
from pespsat.railway.vehicles import Turn

PASS = "pass"
"""As the part of a halt, beside those in `railway.claims`: the train runs through without standing."""

Moment = int
"""The number of an arrival, a departure or another instant of the day."""
Berth = tuple[tuple[str, int | None], ...]
"""The parts of a halt, each with its station track if those are counted: one part, or the three of a siding."""


class Lane(NamedTuple):
    """One track of a section: 0 for a single one, and otherwise numbered as in a `Closure`."""

    section: Key
    track: int


@dataclass(eq=False)
class Drive:
    """A train from one station to the next. Coupled trains make one drive together."""

    calls: list[TrainCall]
    """From which its trains leave."""
    legs: list[tuple[Line, Leg]]
    origin: Key
    goal: Key
    leaves: Moment
    arrives: Moment
    least: int
    starting: int
    stopping: int
    ways: list[Key]
    """The sections that it may take, the planned one first."""
    driver: int
    """The first of its vehicles, which stands for them all."""
    halves: list[tuple[Moment, Moment, int]] = field(default_factory=list)
    """Where its train joins or parts: its own moment, that of the whole train, and the headway between the halves."""


@dataclass(eq=False)
class Halt:
    """A vehicle at a station: it passes, stops or turns. Trains that stay coupled make one halt together."""

    calls: list[TrainCall]
    station: Key
    before: Drive | None
    after: Drive | None
    arrival: Moment
    departure: Moment
    least: int
    tracks: dict[str, Sequence[int | None]]
    """For each part that the halt may have, the tracks that it may take."""
    planned: Berth
    vehicle: int
    shunting: tuple[Moment, Moment] | None = None
    """Into a siding, and out of it."""
    party: frozenset[Train] = frozenset()
    """Where trains join or part: those with which it may share its track."""
    is_hidden: bool = False
    """Whether the train sets out from beside another half, with which its vehicle came in as a train that the day
    lacks. Its track cannot be checked then.
    """
    rest: int = 0
    """Where its vehicle leaves the tracks, the least time until its next train."""

    @property
    def joins_or_parts(self) -> bool:
        """Whether it comes or leaves coupled, and yet is its vehicle's own."""
        stays_coupled = self.after is not None and len(self.calls) > 1 and self.calls == self.after.calls
        return not stays_coupled and any(drive and len(drive.calls) > 1 for drive in (self.before, self.after))

    def moments(self, part: str) -> tuple[Moment, Moment]:
        """Those with which a part begins and ends."""
        into, out_of = self.shunting or (self.arrival, self.departure)
        parts = {SET_DOWN: (self.arrival, into), SIDING: (into, out_of), PICK_UP: (out_of, self.departure)}
        return parts.get(part, (self.arrival, self.departure))


class Schedule(NamedTuple):
    """One way to run the day."""

    times: list[int]
    """By moment."""
    lanes: dict[Drive, Lane]
    berths: dict[Halt, Berth]


class Duties:
    """Times count from midnight, in a unit of which `scale` make one of the plan's, so that all are whole."""

    def __init__(
        self, plan: LinePlan, period: Service, day: Service, delays: Sequence[PrimaryDelay], closures: Sequence[Closure]
    ) -> None:
        self.plan, self.day, self.delays, self.infrastructure = plan, day, delays, plan.infrastructure
        minutes = [*(delay.minutes for delay in delays), *(time for closure in closures for time in closure[:2])]
        self.units = lcm(plan.units_per_minute, *(time.denominator for time in minutes))
        """In a minute."""
        self.scale = self.units // plan.units_per_minute
        assert day.hours is not None
        self.hours = range(self.scale * day.hours.start, self.scale * day.hours.stop)
        self.platform_time = self.scale * self.infrastructure.platform_time
        self.planned: list[int] = []
        self.earliest: list[int] = []
        self.weights: list[int] = []
        """With the two before it, by moment. This is the number of trains whose lateness counts then."""
        self.closures = {
            closure: (self._moment(self._to_units(closure.start)), self._moment(self._to_units(closure.end)))
            for closure in closures
        }
        self._routes = {(line.id, route.direction): (line, route) for line in plan.lines for route in line.routes}
        self._starting = {train.pattern[0].first_event.id: train for train in period.trains}
        self._extra: Counter[tuple[Train, int, str]] = Counter()
        for train, position, kind, lost in delays:
            self._extra[train, position, "wait" if kind == "turn" else kind] += self._to_units(lost)
        chains = vehicle_trains(period, day)
        self.vehicle_of = {train: vehicle for vehicle, chain in enumerate(chains) for train in chain}
        self._couples, self._times_to_couple = coupled_legs(plan, day)
        shared = {use.stays[stay].last for use in period.stations for pair in use.coupled for stay in pair}
        self._leaving_shared_tracks = shared & {turn.departure for turn in period.turns.values()}
        self.drive_from: dict[TrainCall, Drive] = {}
        self.halt_at: dict[TrainCall, Halt] = {}
        for train in self.vehicle_of:
            for call in ((train, position) for position in range(len(train.sections))):
                if call not in self.drive_from:
                    self._add_drive(self._couples.get(call, [call]))
        self.by_vehicle = [self._halts(chain) for chain in chains]
        self.drives = list(dict.fromkeys(self.drive_from.values()))
        self.halts = list(dict.fromkeys(self.halt_at.values()))
        self._add_halves()

    def route_of(self, train: Train) -> tuple[Line, Route]:
        return self._routes[train.line, train.direction or ""]

    def own_lane(self, drive: Drive, way: Key) -> Lane:
        section = self.infrastructure.sections[way]
        return Lane(way, 0 if section.single else 1 if drive.origin == section.first else 2)

    def lateness(self, times: Sequence[int]) -> int:
        moments = zip(self.weights, times, self.planned, strict=True)
        return sum(weight * (time - planned) for weight, time, planned in moments if weight)

    def party_at(self, train: Train, position: int) -> frozenset[Train]:
        """The trains with which it comes or leaves as one, and itself; none if it does both alone."""
        return frozenset(own for leg in (position - 1, position) for own, _ in self._couples.get((train, leg), ()))

    def _to_units(self, minutes: Fraction) -> int:
        return int(minutes * self.units)

    def _moment(self, planned: int, late: int = 0, weight: int = 0) -> Moment:
        self.planned.append(planned)
        self.earliest.append(planned + late)
        self.weights.append(weight)
        return len(self.planned) - 1

    def _add_drive(self, calls: list[TrainCall]) -> None:
        legs, least, late_leaving, late_arriving, weight = [], 0, 0, 0, 0
        for train, position in calls:
            line, route = self.route_of(train)
            legs.append((line, leg := route.legs[position]))
            least = max(least, self.scale * (leg.run.least - leg.supplement) + self._extra[train, position, "drive"])
            late_leaving = max(late_leaving, self._extra[train, position, "departure"])
            late_arriving = max(late_arriving, self._extra[train, position + 1, "arrival"])
            weight += line.serves(route, position + 1) or position + 1 == len(route.legs)
        here, there = train.pattern[position : position + 2]
        ways = [way for way in leg.ways if all(way in own.ways for _, own in legs)]
        by_call = [(call, own) for call, (_, own) in zip(calls, legs, strict=True)]
        drive = Drive(
            *(calls, legs, here.station, there.station),
            leaves=self._moment(self.scale * (here.departure + train.shift), late_leaving),
            arrives=self._moment(self.scale * (there.arrival + train.shift), late_arriving, weight),
            least=least,
            starting=self.scale * max(own.starting * self._pays_to_stand(*call) for call, own in by_call),
            stopping=self.scale
            * max(own.stopping * self._pays_to_stand(call[0], call[1] + 1) for call, own in by_call),
            ways=list(dict.fromkeys([train.sections[position], *ways])),
            driver=min(self.vehicle_of[own] for own, _ in calls),
        )
        self.drive_from |= dict.fromkeys(calls, drive)

    def _pays_to_stand(self, train: Train, position: int) -> bool:
        """All trains stand where they join or part. One that is planned to do so in no time has no time to pay with."""
        coming, going = ({own for own, _ in self._couples.get((train, leg), ())} for leg in (position - 1, position))
        return coming == going or train.pattern[position].arrival < train.pattern[position].departure

    def _halts(self, chain: Sequence[Train]) -> list[Halt]:
        halts: list[Halt] = []
        for train, following in pairwise([*chain, None]):
            assert train
            for call in ((train, position) for position in range(len(train.sections))):
                if call not in self.halt_at:
                    self._add_call(*call)
                halts += [] if halts and halts[-1] is self.halt_at[call] else [self.halt_at[call]]
            halts.append(self._add_end(train, following))
        return halts

    def _add(self, halt: Halt) -> Halt:
        """Where the other half of a turn is not made, the planned track may be one that only a turn admits."""
        for part, track in halt.planned:
            halt.tracks[part] = list(dict.fromkeys([track, *halt.tracks[part]]))
        self.halt_at |= dict.fromkeys(halt.calls, halt)
        return halt

    def _add_call(self, train: Train, position: int) -> None:
        """Any but the last of a train, and but the first if its vehicle has turned there."""
        before, after = self.drive_from.get((train, position - 1)), self.drive_from[train, position]
        stays_coupled = before is not None and {(own, at + 1) for own, at in before.calls} == set(after.calls)
        calls = after.calls if stays_coupled else [(train, position)]
        party = frozenset() if stays_coupled else self.party_at(train, position)
        arrival, station = before.arrives if before else after.leaves, self.infrastructure.stations[after.origin]
        stops = [self.route_of(own)[1].calls[at] for own, at in calls]
        least = max(
            self.scale * max(stop.dwell.least if stop.dwell else 0, self._times_to_couple[call] if party else 0)
            + self._extra[(*call, "wait")]
            for call, stop in zip(calls, stops, strict=True)
        )
        parts = [STAY]
        if before and not party and all(stop.dwell is None for stop in stops):
            parts = [PASS]
        elif before and not party and (before.stopping or after.starting) and not least:
            parts = [STAY, PASS] if self.planned[after.leaves] > self.planned[arrival] else [PASS, STAY]
            parts = parts if len(calls) == 1 else parts[:1]
        usable = [self._usable(station, call, call, kinds_for(self._serves(call))) for call in calls]
        tracks = [track for track in usable[0] if all(track in own for own in usable)]
        planned = ((parts[0], train.pattern[position].track),)
        ends = before, after, arrival, after.leaves, max(least, 0) if before else 0
        vehicle = self.vehicle_of[train]
        halt = self._add(Halt(calls, after.origin, *ends, dict.fromkeys(parts, tracks), planned, vehicle, party=party))
        halt.is_hidden = not before and train.pattern[0].first_event.id in self._leaving_shared_tracks

    def _add_end(self, train: Train, following: Train | None) -> Halt:
        """With the turn that follows, even if the vehicle's next train sets out only after the day's hours."""
        call, last, turn = (train, len(train.sections)), train.pattern[-1], self.day.turn_after(train)
        before, station = self.drive_from[train, call[1] - 1], self.infrastructure.stations[last.station]
        tracks = self._usable(station, call, call, kinds_for(self._serves(call)))
        ends = before, None, before.arrives, before.arrives
        halt = Halt([call], last.station, *ends, 0, {STAY: tracks}, ((STAY, last.track),), self.vehicle_of[train])
        halt.party = self.party_at(*call)
        if turn is None:
            return self._add(halt)
        onward, leaves = self._starting[turn.departure], train.end + turn.duration
        if not onward.runs_at(leaves, 24 * self.day.clock.hour):
            halt.rest = self.scale * turn.least + self._extra[(*call, "wait")] if following else 0
            return self._add(halt)
        if following:
            halt.calls, halt.after = [call, (following, 0)], self.drive_from[following, 0]
        halt.departure = halt.after.leaves if halt.after else self._moment(self.scale * leaves)
        self._turn(halt, station, turn, onward)
        return self._add(halt)

    def _turn(self, halt: Halt, station: Station, turn: Turn, onward: Train) -> None:
        coming, going = halt.calls[0], (onward, 0)
        train, boards = coming[0], (self._serves(coming), self._serves(going))
        least = max(self.scale * turn.least, 2 * self.platform_time if train.siding else 0)
        halt.least = max(least + self._extra[(*coming, "wait")], 0)
        halt.tracks = {STAY: self._usable(station, coming, going, kinds_for(any(boards)))}
        if not station.platforms or train.is_ring:
            return
        shunted = {
            SET_DOWN: self._usable(station, coming, None, kinds_for(boards[0])),
            SIDING: self._usable(station, coming, going, ("siding",)),
            PICK_UP: self._usable(station, None, going, kinds_for(boards[1])),
        }
        if all(shunted.values()):
            halt.tracks |= shunted
            into, out_of = self.planned[halt.arrival], self.planned[halt.departure]
            halt.shunting = self._moment(into + self.platform_time), self._moment(out_of - self.platform_time)
        if train.siding:
            tracks = train.pattern[-1].track, train.siding, onward.pattern[0].track
            halt.planned = tuple(zip(shunted, tracks, strict=True))

    def _serves(self, call: TrainCall) -> bool:
        line, route = self.route_of(call[0])
        return line.serves(route, call[1])

    def _usable(
        self, station: Station, coming: TrainCall | None, going: TrainCall | None, kinds: Sequence[str]
    ) -> Sequence[int | None]:
        """The tracks for a vehicle that comes in as the train of one call, and leaves as that of the other."""
        if not station.platforms:
            return range(1, station.tracks + 1) if station.tracks else [None]
        origin, goal = (self.neighbours(*call)[side] if call else None for side, call in enumerate((coming, going)))
        return usable_tracks(station, origin, goal, {call[0].line for call in (coming, going) if call}, kinds)

    def neighbours(self, train: Train, position: int) -> tuple[Key | None, Key | None]:
        line, route = self.route_of(train)
        return line.neighbours(route, position)

    def _add_halves(self) -> None:
        """Halves that come from two sides arrive a headway apart, and so they leave where they part."""
        for whole in (drive for drive in self.drives if len(drive.calls) > 1):
            for step, moment in ((-1, whole.leaves), (1, whole.arrives)):
                beside = (self.drive_from.get((train, position + step)) for train, position in whole.calls)
                halves = list(dict.fromkeys(filter(None, beside)))
                legs = [leg for half in halves for _, leg in half.legs]
                apart = self.scale * halves_apart(self.infrastructure.sections, legs)
                for half in halves if apart and len(halves) > 1 else ():
                    half.halves.append((half.arrives if step < 0 else half.leaves, moment, apart))
