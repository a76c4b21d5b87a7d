"""The times of journeys over a whole day, for the checker: exact, and with no code of the search's router.

It works in rounds, one for each vehicle of a journey, backwards from each destination; as the reverse of RAPTOR
(Delling, Pajor and Werneck, 2012) does, but for all times of the day at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.values import Ints

NEVER = 1 << 26
LOST_SECONDS = 7200
"""The most that a journey is taken to lose, even if it is no longer possible that day."""


class DayCalls(NamedTuple):
    """The calls of a day in the order of their runs, with today's times in seconds. Stops and stations are numbered."""

    runs: Ints
    stops: Ints
    arrivals: Ints
    departures: Ints
    boards: NDArray[np.bool_]
    """False at a run's last call, as `alights` is at its first."""
    alights: NDArray[np.bool_]
    stations: Ints
    """By stop."""
    walks: Ints
    """Three rows, in the order of the first: from a stop, to a stop, and the seconds that changing there takes."""
    assured: Ints
    """Two rows of calls: from this arrival, that departure is always reached."""
    entries: Ints
    """Three rows: from a station, a call that boards, and the seconds of the walk there; 0 within the station."""
    exits: Ints
    """The same for the walk to a station, from a call that alights."""


class Journeys(NamedTuple):
    """From station to station, for passengers who are ready at these times."""

    origins: Ints
    destinations: Ints
    times: Ints


def journey_seconds(calls: DayCalls, run_shifts: Ints, journeys: Journeys) -> Ints:
    """Until the earliest arrival, with each run so many seconds later; `NEVER` if there is none."""
    arrivals, departures = (times + run_shifts[calls.runs] for times in (calls.arrivals, calls.departures))
    boarding, (origins, entered, walks) = np.flatnonzero(calls.boards), calls.entries
    at_stops = _Board(calls.stops[boarding], boarding, departures[boarding])
    at_stations = _Board(origins, entered, departures[entered] - walks)
    changes = []
    alighting = np.flatnonzero(calls.alights)
    walk, end = (np.searchsorted(calls.walks[0], calls.stops[alighting], side) for side in ("left", "right"))
    while (more := walk < end).any():  # The first walk from each call, then the second, and so on.
        alighting, walk, end = alighting[more], walk[more], end[more]
        changes.append((alighting, at_stops.first(calls.walks[1, walk], arrivals[alighting] + calls.walks[2, walk])))
        walk = walk + 1
    seconds = np.full(len(journeys.times), NEVER)
    for destination in np.unique(journeys.destinations):
        leaving, (_, last, walks) = np.full(len(arrivals), NEVER), calls.exits[:, calls.exits[0] == destination]
        leaving[last] = arrivals[last] + walks
        while True:
            on_board = _least_from_here(leaving, calls.runs * NEVER)
            waiting = at_stops.earliest(on_board)
            for arriving, reached in changes:
                leaving[arriving] = np.minimum(leaving[arriving], waiting[reached])
            np.minimum.at(leaving, calls.assured[0], on_board[calls.assured[1] + 1])
            if not (leaving < on_board).any():
                break
        own = journeys.destinations == destination
        arrived = at_stations.earliest(on_board)[at_stations.first(journeys.origins[own], journeys.times[own])]
        seconds[own] = np.where(arrived < NEVER, arrived - journeys.times[own], NEVER)
    return seconds


class _Board:
    """The departures by place and time, and after them one that leads nowhere."""

    def __init__(self, places: Ints, calls: Ints, times: Ints) -> None:
        keys = places * NEVER + times
        order = np.argsort(keys, kind="stable")
        self._calls, self._keys, self._levels = calls[order], keys[order], places[order] * NEVER

    def first(self, places: Ints, times: Ints) -> Ints:
        found = np.searchsorted(self._keys, places * NEVER + times)
        return np.where(np.append(self._levels, -1)[found] == places * NEVER, found, len(self._keys))

    def earliest(self, on_board: Ints) -> Ints:
        """The arrival for one who waits for each departure, or a later one there."""
        return np.append(_least_from_here(on_board[self._calls + 1], self._levels), NEVER)


def _least_from_here(values: Ints, levels: Ints) -> Ints:
    """The least of each value and those after it on its level. Levels rise by `NEVER` or more."""
    raised = values + 2 * levels
    return np.minimum.accumulate(raised[::-1])[::-1] - 2 * levels
