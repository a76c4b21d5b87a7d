"""A day of slots among the trains of a timetable, made ready for drawing, and the corridors that show it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from pespsat.clock import Clock
from pespsat.diagrams.corridors import BusiestCorridors, running_times
from pespsat.diagrams.drawn_service import DrawnService
from pespsat.diagrams.ordering.turns import station_pair
from pespsat.diagrams.wording import printable
from pespsat.railway.trains import Train
from pespsat.slots.views import service_of, train_of
from pespsat.traffic import Assignment, Rejection

_MOST_GUIDES = 300
"""The trains from which corridors are chosen."""


class DrawnDay(DrawnService):
    """From the full hour `start` to the full hour `end`. Its `trains` are a sample of the timetable's."""

    def __init__(self, assignment: Assignment) -> None:
        self.assignment, self.service = assignment, service_of(assignment.railway)
        self.infrastructure = infrastructure = self.service.infrastructure
        self.fixed = self.service.trains
        self.slots = [train_of(slot, infrastructure) for slot in assignment.slots]
        super().__init__(
            infrastructure, list(infrastructure.stations), sorted({train.line for train in self.fixed}, key=str)
        )
        self.name = printable(self.service.name)
        self.clock = Clock(infrastructure.units_per_minute, 24 * self.service.clock.hour)
        self.short_names = [printable(station.name) for station in infrastructure.stations.values()]
        self.line_names = list(map(printable, self.line_ids))
        numbers = {station.name: number for number, station in infrastructure.stations.items()}
        self.rejected: list[tuple[int, Rejection]] = [
            (numbers[item.request.origin], item) for item in assignment.rejected if item.cause != "request"
        ]
        """With their origins. Those that could never run have no place in the picture."""
        self.trains = _sample(list({(train.line, train.pattern[0].station): train for train in self.fixed}.values()))
        timings = next(iter(infrastructure.timings.values()))
        self.running_times = {
            station_pair(section.first, section.second): float(timings[key][0].run)
            for key, section in infrastructure.sections.items()
        } | running_times(self.trains)
        self.start, self.end = self._hours()

    def name_of(self, train: Train) -> str:
        return printable(self.service.name_of(train))

    def is_slot(self, train: Train) -> bool:
        return train.line not in self.line_number

    def corridors(self) -> Iterator[list[int]]:
        """Those with the most slots first, and then where requests were rejected."""
        seen: set[int] = set()
        for rows in BusiestCorridors(self, _sample(self.slots)):
            seen.update(rows)
            yield self._along_a_line(rows)
        missing = {origin for origin, _ in self.rejected} - seen
        for rows in BusiestCorridors(self, self.trains):
            if not seen or not missing.isdisjoint(rows):
                seen.update(rows)
                missing -= seen
                yield rows

    def _along_a_line(self, rows: list[int]) -> list[int]:
        """Turned so that most lines run down it as their tables list them."""
        forward = Counter((section.first, section.second) for section in self.infrastructure.sections.values())
        return rows if sum(forward[a, b] - forward[b, a] for a, b in pairwise(rows)) >= 0 else rows[::-1]

    def _hours(self) -> tuple[int, int]:
        spans = [(train.start, train.end) for train in self.slots]
        spans += [(item.request.earliest, item.request.latest) for _, item in self.rejected]
        spans = spans or [(train.start, train.end) for train in self.fixed] or [(0, 0)]
        hour, (starts, ends) = self.clock.hour, zip(*spans, strict=True)
        start = max(0, min(starts)) // hour * hour
        return start, max(start + hour, -(-max(ends) // hour) * hour)


def _sample(trains: Sequence[Train]) -> list[Train]:
    return list(trains[:: 1 + len(trains) // _MOST_GUIDES])
