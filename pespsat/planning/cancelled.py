"""What a timetable cancels of its plan, in words, and how many passengers that leaves without a route."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pespsat.instance import Instance
from pespsat.plan import plan_of
from pespsat.values import Rational


class Cancellation(NamedTuple):
    line: str
    station: str | None
    """Where the line is turned short; None if it is dropped."""
    cost: Rational
    row: str
    text: str


def cancellations(instance: Instance) -> list[Cancellation]:
    """:param instance: that of the trains which run."""
    if (plan := plan_of(instance)) is None or plan.whole is None:
        return []
    lines, cancelled = {line.id: line for line in plan.whole.lines}, []
    for line, cut in ((lines[key], cut) for key, cut in plan.cancelled):
        station, text = None, f"{line.name} is dropped"
        if cut.position:
            route = next(route for route in line.routes if route.direction == cut.direction)
            station, end = (plan.stations[route.calls[position].stop].name for position in (cut.position, -1))
            text = f"{line.name} is turned at {station}, and does not run on to {end}"
        cancelled.append(Cancellation(line.name, station, cut.price, cut.row, text))
    return cancelled


def tally(cancelled: Sequence[Cancellation]) -> str:
    """`2 lines dropped and 1 line turned short`."""
    dropped = sum(item.station is None for item in cancelled)
    counts = {"dropped": dropped, "turned short": len(cancelled) - dropped}
    return " and ".join(
        f"{count} {'line' if count == 1 else 'lines'} {fate}" for fate, count in counts.items() if count
    )


def passengers_without_route(instance: Instance) -> tuple[Rational, Rational]:
    """With all the passengers who want to travel. Whether there is a route does not depend on the times."""
    from pespsat.passengers.routing import PassengerNetwork

    network = PassengerNetwork(instance)
    unserved = network.route(np.zeros(len(network.activities))).unserved
    return sum(network.trips[trip].passengers for trip in unserved), sum(trip.passengers for trip in network.trips)
