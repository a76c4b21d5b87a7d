"""The trains of a plan with the times that the rows give them, and their names."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pespsat.checking.plans.rows import Fault, Row
from pespsat.checking.plans.successors import RouteKey
from pespsat.plan import Line, LinePlan, Route
from pespsat.values import Id, Rational


class Train(NamedTuple):
    """Its times count on from its first departure, past the end of the period.

    Where it starts, passes or ends, its arrival and departure are the same.
    """

    line: Line
    route: Route
    number: int
    rows: list[int]
    arrivals: list[int]
    departures: list[int]

    @property
    def route_key(self) -> RouteKey:
        return self.line.id, self.route.direction

    def serves(self, call: int) -> bool:
        """Whether passengers may board or alight there."""
        stops = self.route.calls[call].dwell is not None or call in (0, len(self.route.legs))
        return stops and self.line.has_passengers and not self.route.calls[call].is_operating

    def neighbours(self, call: int) -> tuple[Id | None, Id | None]:
        """The stations that it comes from and goes to. A ring goes round again."""
        stops = [own.stop for own in self.route.calls]
        padded = [stops[-2], *stops, stops[1]] if self.line.ring else [None, *stops, None]
        return padded[call], padded[call + 2]


class Service:
    """`absences` name the trains whose rows are not those of the plan; such trains are not among the others."""

    def __init__(self, plan: LinePlan, rows: Sequence[Row]) -> None:
        self.plan, self.rows, self.period = plan, rows, plan.period
        self.lines = {line.id: line for line in plan.lines}
        self.trains: list[Train] = []
        self.absences: list[Fault] = []
        self._by_route: dict[tuple[Id, str], list[Train]] = defaultdict(list)
        listed: dict[tuple[Id, str | None, int | None], list[int]] = defaultdict(list)
        for position, row in enumerate(rows):
            listed[row[:3]].append(position)
        for line in plan.lines:
            for route in line.routes:
                for number in range(1, plan.period * line.interval.denominator // line.interval.numerator + 1):
                    self._add(Train(line, route, number, listed.pop((line.id, route.direction, number), []), [], []))
        for first, *_ in listed.values():
            line_name = self.lines[rows[first].line].name if rows[first].line in self.lines else rows[first].line
            self.absences.append(Fault(first, first, f"the plan has no such train {rows[first].train} of {line_name}"))

    def on(self, line: Line, route: Route) -> list[Train]:
        return self._by_route[line.id, route.direction]

    def station(self, route: Route, call: int) -> str:
        return self.plan.stations[route.calls[call].stop].name

    def route_name(self, line: Line, route: Route) -> str:
        if line.ring:
            return f"{line.name} (ring via {self.station(route, 1)})"
        return f"{line.name} towards {self.station(route, -1)}"

    def name(self, train: Train) -> str:
        name = self.route_name(train.line, train.route)
        return name if train.line.interval == self.period else f"train {train.number} of {name}"

    def minutes(self, duration: Rational) -> str:
        seconds = duration * 60 / self.plan.units_per_minute
        if seconds % 1:
            return f"{float(seconds) / 60:.4f}".rstrip("0")
        whole, rest = divmod(int(seconds), 60)
        return f"{whole}:{rest:02}" if rest else str(whole)

    def clock(self, time: int) -> str:
        return self.minutes(time % self.period)

    def span(self, least: int, most: int) -> str:
        return self.minutes(least) if least == most else f"{self.minutes(least)}..{self.minutes(most)}"

    def _add(self, train: Train) -> None:
        calls, rows = train.route.calls, [self.rows[position] for position in train.rows]
        last = len(calls) - 1
        planned = [
            (call.stop, index > 0 and (index == last or call.dwell is not None), index < last)
            for index, call in enumerate(calls)
        ]
        if planned != [(row.stop, row.arrival is not None, row.departure is not None) for row in rows]:
            place = train.rows[0] if rows else 0
            cause = "does not stop and pass as its line does" if rows else "is missing"
            self.absences.append(Fault(place, place, f"{self.name(train)} {cause}"))
            return
        time, period = rows[0].departure or 0, self.period
        train.arrivals.append(time)
        train.departures.append(time)
        for leg, call, row in zip(train.route.legs, calls[1:], rows[1:], strict=True):
            reached = (row.departure or 0) if row.arrival is None else row.arrival
            time += _duration(reached - time, *leg.run, period)
            train.arrivals.append(time)
            if call.dwell and row.departure is not None:
                time += _duration(row.departure - time, *call.dwell, period)
            train.departures.append(time)
        self.trains.append(train)
        self.on(train.line, train.route).append(train)


def _duration(difference: int, least: int, most: int, period: int) -> int:
    """Times repeat, so a train that seems almost a period too slow is taken to be a little too fast."""
    duration = least + (difference - least) % period
    is_early = duration >= period and duration - most > least - (duration - period)
    return duration - period if is_early else duration


def followers(starts: Sequence[int], index: int, horizon: int, period: int) -> Iterator[tuple[int, int]]:
    """Of sorted times in the period, those less than `horizon` after one: their positions, and how much later."""
    count = len(starts)
    for other in range(index + 1, index + count + 1):
        later = starts[other % count] + other // count * period - starts[index]
        if later >= horizon:
            return
        yield other % count, later
