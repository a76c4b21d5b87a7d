"""A day's runs as arrays, for routing."""

from collections.abc import Iterable, Sequence

import numpy as np

from pespsat.journeys import DayCalls
from pespsat.planning.gtfs.files.day import Day
from pespsat.planning.gtfs.files.records import TripRun
from pespsat.planning.gtfs.links import RunLink
from pespsat.planning.gtfs.retiming.routing import matches
from pespsat.planning.gtfs.walks import change_times
from pespsat.values import Ints

_GOLDEN = 0.618034
_STEADY_SECONDS = 7200


def day_calls(day: Day, stations: Sequence[str], links: Sequence[RunLink]) -> DayCalls:
    """The runs are the day's, and then those of the night before. Stations are numbered as listed."""
    runs = [*day.runs, *day.overnight]
    courses = {course: number for number, course in enumerate(dict.fromkeys(run.course for run in runs))}
    stops = {stop: number for number, stop in enumerate(dict.fromkeys(stop for own in courses for stop in own.stops))}
    columns = np.array(
        [
            (stops[stop], arrival, departure, boards and call + 1 < len(own.stops), alights and call > 0)
            for own in courses
            for call, (stop, arrival, departure, boards, alights) in enumerate(
                zip(own.stops, own.arrivals, own.departures, own.boards, own.alights, strict=True)
            )
        ],
        np.int64,
    ).T
    course_sizes, course_of = (
        np.array([len(own.stops) for own in courses]),
        np.array([courses[run.course] for run in runs]),
    )
    sizes = course_sizes[course_of]
    firsts, run_of = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(runs)), sizes)
    rows = np.arange(len(run_of)) + ((np.cumsum(course_sizes) - course_sizes)[course_of] - firsts)[run_of]
    at, arrivals, departures, boards, alights = columns[:, rows]
    starts = np.array([_start(run, courses[run.course]) for run in runs])[run_of]
    first_call, numbers = dict(zip(runs, firsts.tolist(), strict=True)), {name: n for n, name in enumerate(stations)}
    walks = sorted((stops[one], stops[other], time) for (one, other), time in change_times(day.feed, stops).items())
    assured = [
        (first_call[link.one] + link.call, first_call[link.other] + link.other_call)
        for link in links
        if link.carries and len(link.other.course.stops) > 1
    ]
    station_of = [numbers[day.feed.stops[stop].station] for stop in stops]
    return DayCalls(
        run_of,
        at,
        starts + arrivals,
        starts + departures,
        boards > 0,
        alights > 0,
        np.array(station_of, np.int64),
        np.array(walks, np.int64).reshape(-1, 3).T,
        np.array(assured, np.int64).reshape(-1, 2).T,
        _doors(walks, station_of, at, np.flatnonzero(boards)),
        _doors(((other, one, time) for one, other, time in walks), station_of, at, np.flatnonzero(alights)),
    )


def _doors(walks: Iterable[tuple[int, int, int]], station_of: Sequence[int], stops: Ints, calls: Ints) -> Ints:
    """These calls, from each station that they are at or one walk away from. `stops` are by call."""
    least = dict.fromkeys(enumerate(station_of), 0)
    for one, other, time in walks:
        least[other, station_of[one]] = min(time, least.get((other, station_of[one]), time))
    reached, stations, seconds = np.array(sorted((*pair, time) for pair, time in least.items())).T
    owners, found = matches(stops[calls], reached)
    return np.stack([stations[found], calls[owners], seconds[found]])


def _start(run: TripRun, salt: int) -> int:
    """Where only a headway is promised, the minutes drift over the day, so that no line can be fitted to them."""
    return run.start + int((run.start // _STEADY_SECONDS + salt) * _GOLDEN % 1 * run.headway)
