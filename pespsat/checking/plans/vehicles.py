"""Vehicles: which train each goes on as, how many a line needs, and whether the rows number them possibly."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train, onward_route
from pespsat.values import Id


class Turn(NamedTuple):
    arriving: Train
    leaving: Train
    wait: int


class Circulation:
    """`counts` has the vehicles of each line that comes back to where it began."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self.turns: list[Turn] = []
        self.counts: dict[Id, int] = {}
        for line in service.plan.lines:
            ends = [(route, onward) for route in line.routes if (onward := onward_route(line, route))]
            turns = [
                turn
                for route, onward in ends
                for turn in _first_in_first_out(service.on(line, route), service.on(line, onward), service.period)
            ]
            self.turns += turns
            if len(ends) == len(line.routes):
                in_use = sum(train.arrivals[-1] - train.departures[0] + wait for train, _, wait in turns)
                self.counts[line.id] = in_use // service.period

    def turn_faults(self) -> Iterator[Fault]:
        """A limit is kept if some train leaves back in time; on a ring, if the vehicle's own does."""
        service = self._service
        for train, leaving, wait in self.turns:
            least, most = leaving.route.turn
            if most is not None and not train.line.ring:
                ready, back = train.arrivals[-1] + least, service.on(leaving.line, leaving.route)
                wait = least + min((other.departures[0] - ready) % service.period for other in back)
            if most is not None and wait > most:
                found = f"stands {service.minutes(wait)} min at {service.station(train.route, -1)} until it can go on"
                text = f"{service.name(train)} {found}, needs {service.span(least, most)}"
                yield Fault(train.rows[-1], leaving.rows[0], text)

    def numbering_faults(self) -> Iterator[Fault]:
        """A row's number is that of the vehicle which runs the train when it leaves in the first period."""
        service = self._service
        duties: dict[int, list[Train]] = defaultdict(list)
        # Trains that take no time have no order.
        timeless = {train.line.id for train in service.trains if train.departures[0] == train.arrivals[-1]}
        for train in service.trains:
            if train.line.id in self.counts and train.line.id not in timeless:
                vehicle, *others = {service.rows[row].vehicle for row in train.rows}
                if vehicle is None or others:
                    yield Fault(train.rows[0], train.rows[-1], f"{service.name(train)} has no one vehicle all its way")
                else:
                    duties[vehicle].append(train)
        used: dict[Id, int] = defaultdict(int)
        for vehicle, trains in duties.items():
            trains.sort(key=lambda train: (train.departures[0], train.arrivals[-1]))
            for train, following in pairwise(trains):
                if not _can_go_on(train, following):
                    text = f"vehicle {vehicle} cannot run {service.name(following)} after {service.name(train)}"
                    yield Fault(train.rows[-1], following.rows[0], text)
            line, row = trains[0].line, trains[0].rows[0]
            used[line.id] += 1
            if used[line.id] == self.counts[line.id] + 1:
                yield Fault(row, row, f"{line.name} has more vehicles than the {self.counts[line.id]} that it needs")


def _can_go_on(train: Train, following: Train) -> bool:
    return train.goes_on_like(following) and train.arrivals[-1] + following.route.turn.least <= following.departures[0]


def _first_in_first_out(arriving: list[Train], leaving: list[Train], period: int) -> list[Turn]:
    """The queue at the end of a line, begun just after a moment at which it is shortest, and so empty."""
    least = leaving[0].route.turn.least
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
