"""Vehicles: which train each goes on as, how many a line needs, and whether the rows number them possibly."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train
from pespsat.checking.plans.successors import RouteKey, Successors
from pespsat.values import Id


class Turn(NamedTuple):
    arriving: Train
    leaving: Train
    wait: int


class Circulation:
    """`counts` has the vehicles of each set of routes among which they come back to where they began.

    Where there is a choice, the rows say which train a vehicle goes on as.
    """

    def __init__(self, service: Service) -> None:
        self._service, self.successors = service, Successors(service.plan)
        self.turns: list[Turn] = []
        self._faults: list[Fault] = []
        by_route: dict[RouteKey, list[Train]] = defaultdict(list)
        for train in service.trains:
            by_route[train.route_key].append(train)
        unused: dict[tuple[Id, str | None, int | None], Train] = {
            (*train.route_key, train.number): train for train in service.trains
        }
        for key, onward in self.successors.pauses.items():
            if key in self.successors.chosen:
                self.turns += filter(None, (self._stated_turn(train, unused) for train in by_route[key]))
            else:
                ((other, pause),) = onward.items()
                self.turns += _first_in_first_out(by_route[key], by_route[other], pause.least, service.period)
        in_use: Counter[RouteKey] = Counter()
        for train, _, wait in self.turns:
            in_use[train.route_key] += train.arrivals[-1] - train.departures[0] + wait
        self.counts = {
            routes: sum(in_use[key] for key in routes) // service.period for routes in self.successors.counted()
        }

    def _stated_turn(self, train: Train, unused: dict[tuple[Id, str | None, int | None], Train]) -> Turn | None:
        service, row = self._service, train.rows[-1]
        named = service.rows[row].goes_on_as
        leaving = unused.pop(named, None) if named else None
        if not (leaving and (pause := self.successors.pause(train.route_key, leaving.route_key))):
            cause = f"has no train of its own to go on as from {service.station(train.route, -1)}"
            self._faults.append(Fault(row, row, f"the vehicle of {service.name(train)} {cause}"))
            return None
        return Turn(
            train, leaving, pause.least + (leaving.departures[0] - train.arrivals[-1] - pause.least) % service.period
        )

    def turn_faults(self) -> Iterator[Fault]:
        """Where trains go on in order, a limit is kept if some train leaves in time. Otherwise the vehicle's own must,
        and it waits for less than a period beyond its shortest turnaround.
        """
        service = self._service
        yield from self._faults
        for train, leaving, wait in self.turns:
            pauses = self.successors.pauses[train.route_key]
            least, most = pauses[leaving.route_key]
            if train.route_key in self.successors.chosen:
                longest = min(pause.least for pause in pauses.values()) + service.period - 1
                most = longest if most is None else min(most, longest)
            elif most is not None and not train.line.ring:
                ready, back = train.arrivals[-1] + least, service.on(leaving.line, leaving.route)
                wait = least + min((other.departures[0] - ready) % service.period for other in back)
            if most is not None and wait > most:
                found = f"stands {service.minutes(wait)} min at {service.station(train.route, -1)} until it can go on"
                text = f"{service.name(train)} {found}, needs {service.span(least, max(least, most))}"
                yield Fault(train.rows[-1], leaving.rows[0], text)

    def numbering_faults(self) -> Iterator[Fault]:
        """A row's number is that of the vehicle which runs the train when it leaves in the first period."""
        service = self._service
        duties: dict[int, list[Train]] = defaultdict(list)
        # Trains that take no time have no order.
        fleet_of = {key: routes for routes in self.counts for key in routes}
        timeless = {
            fleet_of.get(train.route_key) for train in service.trains if train.departures[0] == train.arrivals[-1]
        }
        for train in service.trains:
            if fleet_of.get(train.route_key) not in (None, *timeless):
                vehicle, *others = {service.rows[row].vehicle for row in train.rows}
                if vehicle is None or others:
                    yield Fault(train.rows[0], train.rows[-1], f"{service.name(train)} has no one vehicle all its way")
                else:
                    duties[vehicle].append(train)
        used: Counter[frozenset[RouteKey]] = Counter()
        for vehicle, trains in duties.items():
            trains.sort(key=lambda train: (train.departures[0], train.arrivals[-1]))
            for train, following in pairwise(trains):
                pause = self.successors.pause(train.route_key, following.route_key)
                if pause is None or train.arrivals[-1] + pause.least > following.departures[0]:
                    text = f"vehicle {vehicle} cannot run {service.name(following)} after {service.name(train)}"
                    yield Fault(train.rows[-1], following.rows[0], text)
            fleet, row = fleet_of[trains[0].route_key], trains[0].rows[0]
            used[fleet] += 1
            if used[fleet] == self.counts[fleet] + 1:
                name = " + ".join(line.name for line in service.plan.lines if line.id in dict(fleet))
                yield Fault(row, row, f"{name} has more vehicles than the {self.counts[fleet]} that it needs")


def _first_in_first_out(arriving: list[Train], leaving: list[Train], least: int, period: int) -> list[Turn]:
    """The queue at the end of a line, begun just after a moment at which it is shortest, and so empty."""
    steps = [((train.arrivals[-1] + least) % period, False, train) for train in arriving]
    steps += [(train.departures[0] % period, True, train) for train in leaving]
    steps.sort(key=lambda step: step[:2])
    length = shortest = begin = 0
    for index, (_, leaves, _) in enumerate(steps, 1):
        length += -1 if leaves else 1
        if length < shortest:
            shortest, begin = length, index
    queue: list[tuple[int, Train]] = []
    turns = []
    for index in range(begin, begin + len(steps)):
        time, leaves, train = steps[index % len(steps)]
        time += index // len(steps) * period
        if leaves:
            ready, first = queue.pop(0)
            turns.append(Turn(first, train, least + time - ready))
        else:
            queue.append((time, train))
    return turns
