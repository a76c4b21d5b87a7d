"""A line plan's periodic timetable, rolled out over the hours of a day. Times are in the plan's unit."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from pespsat.checking.plans.rows import Row
from pespsat.checking.plans.service import Service, Train
from pespsat.checking.plans.vehicles import Circulation
from pespsat.errors import TooLargeError
from pespsat.plan import LinePlan
from pespsat.values import Id

MOST_CALLS = 20_000_000


class DayTrain(NamedTuple):
    train: Train
    shift: int
    """From the train's times to those of the day."""
    vehicle: int | None
    """None on a line whose trains do not come back."""


def station_names(plan: LinePlan) -> dict[Id, str]:
    """Those that share a name get their ids too."""
    uses = Counter(station.name.casefold() for station in plan.stations.values())
    return {
        stop: station.name if uses[station.name.casefold()] == 1 else f"{station.name} ({stop})"
        for stop, station in plan.stations.items()
    }


def shifts(first: int, last: int, period: int, start: int, end: int) -> range:
    """The whole periods by which `first..last` meets the times from `start` until before `end`."""
    return range(-((last - start) // period) * period, end - first, period)


def require_few_calls(plan: LinePlan, start: int, end: int) -> None:
    calls = sum(len(route.calls) * (end - start) // line.interval for line in plan.lines for route in line.routes)
    if calls > MOST_CALLS:
        raise TooLargeError(f"the trains make {calls:,} calls, past the limit of {MOST_CALLS:,}; take fewer hours")


def trains_of_a_day(plan: LinePlan, rows: Sequence[Row], start: int, end: int) -> list[DayTrain]:
    """Those that leave from `start` until before `end`, line by line. Vehicles turn as they do in the period."""
    service = Service(plan, rows)
    circulation = Circulation(service)
    turns = {turn.arriving.rows[0]: turn for turn in circulation.turns}
    lines = {line.id: number for number, line in enumerate(plan.lines)}
    leaving = sorted(
        (lines[train.line.id], train.departures[0] + shift, train.arrivals[-1] + shift, index, shift)
        for index, train in enumerate(service.trains)
        for shift in shifts(train.departures[0], train.departures[0], plan.period, start, end)
    )
    waiting: dict[tuple[int, int], int] = {}
    vehicles, day = 0, []
    for _, departure, arrival, index, shift in leaving:
        train, vehicle = service.trains[index], None
        if train.line.id in circulation.counts:
            vehicle = waiting.pop((train.rows[0], departure), None) or (vehicles := vehicles + 1)
            _, onward, wait = turns[train.rows[0]]
            waiting[onward.rows[0], arrival + wait] = vehicle
        day.append(DayTrain(train, shift, vehicle))
    return day
