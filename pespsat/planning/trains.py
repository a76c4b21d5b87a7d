"""The trains of a line plan within one period, and their events."""

from dataclasses import dataclass, field

from pespsat.errors import TooLargeError
from pespsat.instance import Activity, Event
from pespsat.planning.plan import Line, LinePlan, Route, Span

MAX_ACTIVITIES = 2_000_000


@dataclass(eq=False)
class Train:
    """One run of a route. `arrivals[k]` and `departures[k]` are the ids of the events at the ends of leg `k`."""

    line: Line
    route: Route
    offset: int
    """How long after the route's first train it runs."""
    departures: list[int] = field(default_factory=list)
    arrivals: list[int] = field(default_factory=list)

    def event_ids(self) -> range:
        return range(self.departures[0], self.arrivals[-1] + 1)


class Draft:
    """The events of a plan, and the activities as they are added."""

    def __init__(self, plan: LinePlan) -> None:
        self.plan = plan
        self.period = plan.period
        self.events: list[Event] = []
        self.activities: list[Activity] = []
        self.require_room(sum(len(route.legs) * self._count(line) for line in plan.lines for route in line.routes))
        self.services = [self._service(line, route) for line in plan.lines for route in line.routes]
        """For each route, its trains in the order of departure."""
        self.trains = [train for service in self.services for train in service]

    def add(self, kind: str, tail: int, head: int, span: Span, weight: int = 0) -> None:
        self.require_room(1)
        self.activities.append(Activity(tail, head, *span, weight, len(self.activities) + 1, kind))

    def require_room(self, count: int) -> None:
        if len(self.activities) + count > MAX_ACTIVITIES:
            limit = f"the limit of {MAX_ACTIVITIES:,} activities"
            raise TooLargeError(
                f"the line plan {self.plan.name} has too many pairs of trains for {limit}; use fewer trains per period"
            )

    def new_event(self, kind: str, *place: object) -> int:
        self.events.append(Event._make((len(self.events) + 1, kind, *place, *[None] * (5 - len(place)))))
        return len(self.events)

    def _count(self, line: Line) -> int:
        return int(self.period / line.interval)

    def _service(self, line: Line, route: Route) -> list[Train]:
        return [self._train(line, route, index) for index in range(self._count(line))]

    def _train(self, line: Line, route: Route, index: int) -> Train:
        train = Train(line, route, line.departures[index] if line.departures else int(index * line.interval))
        for position, call in enumerate(route.calls):
            place = (call.stop, line.id, route.direction, index + 1)
            if call.dwell is None and 0 < position < len(route.legs):
                train.arrivals.append(self.new_event("pass", *place))
                train.departures.append(train.arrivals[-1])
                continue
            if position > 0:
                train.arrivals.append(self.new_event("arrival", *place))
            if position < len(route.legs):
                train.departures.append(self.new_event("departure", *place))
        return train
