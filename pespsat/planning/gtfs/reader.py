"""A feed to its line plan."""

import datetime
import logging
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, NoReturn

from pespsat.errors import InputError, TooLargeError
from pespsat.formats.leftovers import listed, notify
from pespsat.formats.network_tables import DEMAND
from pespsat.formats.table import Table
from pespsat.infrastructure import Infrastructure, Station
from pespsat.plan import LinePlan, Rule, sections_of
from pespsat.planning.gtfs.all_days import AllDays
from pespsat.planning.gtfs.demand import Travellers
from pespsat.planning.gtfs.directions import Direction, directions_of, settle
from pespsat.planning.gtfs.feed_rules import TermsReader, terms_of, trips_that_may_move
from pespsat.planning.gtfs.files.calendar import ALL_DATES, to_date
from pespsat.planning.gtfs.files.day import Day, Schedule, read_day, read_schedule
from pespsat.planning.gtfs.files.feed import Feed, read_feed
from pespsat.planning.gtfs.files.records import TripRun
from pespsat.planning.gtfs.holds import choose_holds
from pespsat.planning.gtfs.lines import FeedLine, lines_of, plan_line, way_of
from pespsat.planning.gtfs.nodes import Nodes
from pespsat.planning.gtfs.pattern import PERIODS, Repeats, Window
from pespsat.planning.gtfs.periodic_day import PeriodicDay, PlannedDay
from pespsat.planning.gtfs.stranded import leave_out_stranded, pairs_of, share_of
from pespsat.planning.gtfs.tables import FEED_RULES, FeedRules, find_table, read_demand
from pespsat.planning.gtfs.terms import Terms
from pespsat.planning.gtfs.through_lines import joined_ways
from pespsat.planning.gtfs.trip_names import TripNames
from pespsat.planning.gtfs.walks import Walks
from pespsat.planning.sources import FeedOptions
from pespsat.planning.tables.line_rows import names_in
from pespsat.planning.tables.reader import CHANGE_PENALTY
from pespsat.planning.tables.rule_rows import RULES
from pespsat.railway.day_times import to_hours
from pespsat.runtime.limits import to_positive
from pespsat.values import Id, Pause

MOST_CALLS, MOST_CALLS_OF_ALL_DAYS = 1_000_000, 10_000_000
"""Of a feed that is re-timed."""
_LONGEST_PERIOD = 360
_MOSTLY = 0.5
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class FeedPlan(LinePlan):
    today: PlannedDay


class _Request(NamedTuple):
    """What is known before the stop times are read."""

    feed: Feed
    options: FeedOptions
    terms: Terms
    period: int | None
    hours: list[int] | None
    date: datetime.date
    valid: range
    rules: Table | None
    demand: Table | None


def read_feed_plan(path: Path, period: int | None, options: FeedOptions) -> FeedPlan:
    """For re-timing, with the trips of all dates."""
    request = _request(path, period, options)
    feed, terms = request.feed, request.terms
    schedule = read_schedule(feed)
    day = schedule.day(request.date)
    _require_within_limits(schedule, day)
    window, lines = _pattern(request, day)
    all_days = AllDays(schedule, request.valid, terms.valid_from, window.period)
    directions = _directions(request, all_days.runs, window, lines)
    for direction in directions:
        for series in direction.series:
            series.fixed = direction.stays
    if terms.hold_minutes:
        choose_holds(day, _may_hold(request, directions, lines), terms)
    nodes, travellers = Nodes(feed, directions, window.period), _travellers(request, day, window, lines)
    today = PeriodicDay(day, window, lines, directions, nodes, travellers, terms, schedule, all_days, request.valid)
    if request.demand is not None:
        leave_out_stranded(today, request.demand.source)
    if terms.new_blocks and not today.swaps:
        notify(path, None, "has no blocks that could change: that takes a block_id whose trips all have the same dates")
    if terms.hold_minutes and not any(direction.holds for direction in directions):
        notify(path, None, "has no line that may move and meets another at a timed stop on its way, so none is held")
    return _plan(request, today)


def read_day_plan(path: Path, period: int | None, options: FeedOptions) -> FeedPlan:
    """To be written as tables. It needs only the day, so the feed may be far larger."""
    request = _request(path, period, options)
    feed, terms, day = request.feed, request.terms, read_day(request.feed, request.date)
    window, lines = _pattern(request, day)
    directions = _directions(request, day.runs, window, lines)
    for direction in directions:
        for series in direction.series:
            series.fixed = series.fixed or direction.stays
    travellers, ways = _travellers(request, day, window, lines), [way for line in lines for way in line.ways]
    named = _trips_in_rules(request, lines, lambda kind: kind not in FEED_RULES)
    joined = joined_ways(day, ways, terms, {feed.trips[trip].route for trip in named or ()})
    lines = lines_of(feed, joined) if len(joined) < len(ways) else lines
    today = PlannedDay(day, window, lines, directions, Nodes(feed, directions, window.period), travellers, terms)
    plan = _plan(request, today)
    if request.demand is not None and (lost := sorted(set(travellers.table or ()) - set(plan.demand))):
        who = f"{share_of(travellers.table or (), lost)} have no route on the lines of the plan, and are left out"
        notify(request.demand.source, None, f"{who}: {pairs_of(today, lost)}")
    if request.rules and (kinds := set(map(str.casefold, request.rules.texts("rule"))) & FEED_RULES.keys() - {"keep"}):
        notify(
            request.rules.source, None, f"leaving {listed(sorted(kinds))} out of the plan; only a feed has such rules"
        )
    return plan


def _request(path: Path, period: int | None, options: FeedOptions) -> _Request:
    if period is not None and not 2 <= to_positive(period, "the period") <= _LONGEST_PERIOD:
        raise InputError(f"the period is {period}; for a feed, give 2 to {_LONGEST_PERIOD} minutes")
    date = None if options.date is None else to_date(options.date)
    hours = None if options.hours is None else [int(60 * time) for time in to_hours(options.hours)]
    terms = terms_of(options)
    if date and terms.valid_from and date < terms.valid_from:
        raise InputError(f"the date {date} is before the new times are valid; choose one from {terms.valid_from}")
    feed = read_feed(path)
    rules, demand = find_table(path, options.rules, "Rules", RULES), find_table(path, options.demand, "Demand", DEMAND)
    valid = _valid_dates(feed, date, terms.valid_from)
    return _Request(feed, options, terms, period, hours, date or feed.calendar.usual_date(valid), valid, rules, demand)


def choose_date(feed: Feed, date: str | datetime.date | None) -> datetime.date:
    """The one given, or else a usual weekday."""
    return feed.calendar.usual_date(_valid_dates(feed, None, None)) if date is None else to_date(date)


def _valid_dates(feed: Feed, date: datetime.date | None, valid_from: datetime.date | None) -> range:
    """Those of `feed_info.txt`, unless it contradicts the calendar or the planner."""
    calendar, first = feed.calendar, (valid_from or datetime.date.min).toordinal()
    allowed, stated = range(first, ALL_DATES.stop), range(max(first, feed.validity.start), feed.validity.stop)
    if not calendar.has_service_in(allowed):
        raise InputError.at(feed.path, None, f"has no service from {valid_from}; choose a date {calendar.describe()}")
    if date and date not in calendar.runs_by_date and calendar.services_on(date):
        raise InputError.at(feed.path, None, f"runs for too long to reach {date}; choose {calendar.usual_date()}")
    if calendar.has_service_in(stated) and (date is None or date.toordinal() in stated):
        return stated
    ends = [datetime.date.fromordinal(end) for end in (feed.validity.start, feed.validity.stop - 1)]
    wanted = date or f"any date with service{f' from {valid_from}' if valid_from else ''}"
    cause = f"says that the feed holds from {ends[0]} to {ends[1]}, and so not on {wanted}; going by the calendar"
    notify(feed.archive.place("feed_info.txt"), None, cause)
    return allowed


def _require_within_limits(schedule: Schedule, day: Day) -> None:
    for runs, most, when in (
        (day.runs, MOST_CALLS, f"on {day.date}"),
        (schedule.runs, MOST_CALLS_OF_ALL_DAYS, "in all"),
    ):
        if (count := sum(len(run.course.stops) for run in runs)) > most:
            cause = f"has {count:,} calls {when}, past the limit of {most:,} for all commands but build"
            raise TooLargeError(f"{day.feed.path}: {cause}; cut the feed down to a region or an agency")


def _pattern(request: _Request, day: Day) -> tuple[Window, list[FeedLine]]:
    _tell_of_placeholders(day)
    repeats = Repeats(day, request.period)
    window = repeats.window(*request.hours) if request.hours else repeats.most_regular()
    if not window.periodic:
        _refuse(day, repeats, window if request.hours else None, request.period)
    _tell_choice(day, repeats, window, request.options)
    return window, lines_of(day.feed, [way_of(day.feed, series) for series in repeats.series(window)])


def _directions(request: _Request, runs: Sequence[TripRun], window: Window, lines: list[FeedLine]) -> list[Direction]:
    """Completes the terms, which name trips."""
    feed, terms = request.feed, request.terms
    if request.rules is not None or request.options.only is not None:
        names = TripNames(feed, lines)
        if request.options.only is not None:
            terms.only = trips_that_may_move(feed, names, request.options.only)
        if request.rules is not None:
            TermsReader(request.rules, feed, runs, lines, names).add_to(terms)
    directions = directions_of(feed, runs)
    settle(feed, directions, [way.series for line in lines for way in line.ways], window, terms)
    for reach in (reach for reach in terms.reaches if not reach.earliest <= 0 <= reach.latest):
        for direction in (direction for direction in directions if direction.stays):
            if reach.trips is None or any(run.trip.id in reach.trips for run in direction.runs):
                name = feed.routes[direction.runs[0].trip.route].name
                raise InputError(f"{reach.reason}, but {name} stays: {direction.stays}; let the range hold 0")
    return directions


def _trips_in_rules(request: _Request, lines: list[FeedLine], is_meant: Callable[[str], bool]) -> set[str] | None:
    """Those of the lines that some kinds of rule name. None if such a rule is for all lines and limits vehicles."""
    if (table := request.rules) is None:
        return set()
    names, trips = TripNames(request.feed, lines), set[str]()
    for kind, *named in zip(table.texts("rule"), names_in(table, "line"), names_in(table, "other"), strict=True):
        if is_meant(kind.casefold()):
            if kind.casefold() == "vehicles" and not any(named):
                return None
            trips.update(*(names.trips(name) or () for name in named if name))
    return trips


def _may_hold(request: _Request, directions: list[Direction], lines: list[FeedLine]) -> list[Direction]:
    """The search can keep the rule `vehicles` only for lines whose running times are fixed."""
    counted = _trips_in_rules(request, lines, lambda kind: kind == "vehicles")
    return [
        direction
        for direction in directions
        if not direction.stays and counted is not None and counted.isdisjoint(run.trip.id for run in direction.runs)
    ]


def _travellers(request: _Request, day: Day, window: Window, lines: list[FeedLine]) -> Travellers:
    departures = sum(
        (len(way.visits) - 1) * window.period // way.series.interval for line in lines for way in line.ways
    )
    return Travellers(day, window, departures, None if request.demand is None else read_demand(request.demand, day))


def _plan(request: _Request, today: PlannedDay) -> FeedPlan:
    feed, path, terms = request.feed, request.feed.path, request.terms
    stations = _stations(today)
    lines = tuple(
        plan_line(feed, number, line, today.nodes, terms.hold_minutes) for number, line in enumerate(today.lines, 1)
    )
    rules: tuple[Rule, ...] = ()
    if request.rules:
        rules = FeedRules(request.rules, today.day, today.lines).rules(lines, stations, today.period)
    return FeedPlan(
        path.resolve().stem if path.suffix.lower() == ".zip" else path.resolve().name,
        today.period,
        Infrastructure(stations, sections_of(lines)),
        lines,
        today.travellers.in_plan(today.ways),
        CHANGE_PENALTY,
        rules=rules,
        add_own_rules=today.add_constraints if isinstance(today, PeriodicDay) else None,
        timezone=next((agency.timezone for agency in feed.agencies.values() if agency.timezone), ""),
        today=today,
    )


def _tell_of_placeholders(day: Day) -> None:
    """Stops that are minutes apart by the timetable, and at one point by their coordinates."""
    feed, alike = day.feed, dict[str, None]()
    at_point = defaultdict(set)
    for stop in (stop for stop in feed.stops.values() if stop.latitude is not None and stop.station in feed.stops):
        at_point[stop.station, stop.latitude, stop.longitude].add(stop.name)
    suspects = {key[0] for key, names in at_point.items() if len(names) > 1}
    courses = {run.course.stops: run.course for run in day.runs}.values() if suspects else ()
    for course in courses:
        for call, (one, other) in enumerate(pairwise(map(feed.stops.__getitem__, course.stops))):
            is_one_point = one.station in suspects and one[2:] == other[2:] and one.name != other.name
            if is_one_point and course.arrivals[call + 1] - course.departures[call] >= 120:
                alike |= dict.fromkeys((one.name, other.name))
    if alike:
        cause = f"{listed(alike)} have the same coordinates, so they were taken for one station"
        message, place = (
            f"{cause}; give each stop its own coordinates, or leave them empty",
            feed.archive.place("stops.txt"),
        )
        if all(len({feed.stops[stop].station for stop in course.stops}) == 1 for course in courses):
            raise InputError.at(place, None, message)
        notify(place, None, message)


def _tell_choice(day: Day, repeats: Repeats, window: Window, options: FeedOptions) -> None:
    chosen = [f"{day.date:%A} {day.date} as a usual day"] if options.date is None else []
    chosen += [f"{window.hours} as the most regular hours"] if options.hours is None else []
    if chosen:
        _log.info("%s: taking %s", day.feed.path, ", and ".join(chosen))
    _log.info("a feed knows no tracks, so conflicts on them are not checked")
    if window.share < _MOSTLY:
        best, more = repeats.most_regular(), ""
        if best.share > window.share + 0.1:
            more = f"; in {best.hours}, {best.share:.0%} do"
        if (other := _with_another_period(day, repeats)) and other.share >= max(_MOSTLY, best.share + 0.1):
            more = f"; try --period {other.period}, with which {other.share:.0%} do"
        cause = f"only {window.share:.0%} of the runs in {window.hours} repeat, so there is little to gain"
        _log.warning("%s: %s%s", day.feed.path, cause, more)


def _with_another_period(day: Day, repeats: Repeats) -> Window | None:
    windows = (Repeats(day, period).most_regular() for period in repeats.likely_periods(_LONGEST_PERIOD))
    return max((own for own in windows if own.periodic), key=lambda own: (own.share, -own.period), default=None)


def _refuse(day: Day, repeats: Repeats, window: Window | None, period: int | None) -> NoReturn:
    feed, intervals = day.feed, " or ".join(map(str, PERIODS if period is None else (period,)))
    when = f"on {day.date:%A} {day.date}" + (f" in {window.hours}" if window else "")
    cause = f"no trip {when} is one of three alike, {intervals} minutes apart"
    if window and not window.runs:
        cause = f"no trip starts {when}"
    elif window and repeats.most_regular().periodic:
        cause = f"no trip {when} repeats every {intervals} minutes through those hours"
    elif other := _with_another_period(day, repeats):
        cure = f"try --period {other.period}, with which {other.share:.0%} of the runs repeat"
        raise InputError.at(feed.path, None, f"{cause}, so no hours would do; {cure}")
    tried = list(dict.fromkeys([day.date, *_other_dates(feed)]))
    for date in tried:
        best = (repeats if date == day.date else Repeats(read_day(feed, date), period)).most_regular()
        if best.periodic:
            cure = f"try --date {date} --hours {best.hours}, when {best.share:.0%} of the runs repeat"
            raise InputError.at(feed.path, None, f"{cause}; {cure}")
    others = f", nor on {' or '.join(map(str, tried[1:]))}" if len(tried) > 1 else ""
    cure = "no hours would do" + others + "; if the service has another interval, give it as --period"
    raise InputError.at(feed.path, None, f"{cause}, so {cure}")


def _other_dates(feed: Feed) -> list[datetime.date]:
    """The usual one, and the busiest weekday, Saturday and Sunday."""
    runs = feed.calendar.runs_by_date
    kinds = [[date for date in runs if max(date.weekday(), 4) == kind] for kind in (4, 5, 6)]
    return [feed.calendar.usual_date(), *(max(dates, key=runs.__getitem__) for dates in kinds if dates)]


def _stations(today: PlannedDay) -> dict[Id, Station]:
    """With the middle one of a station's change times. Passengers need not change where no line joins or ends."""
    day, feed = today.day, today.day.feed
    neighbours: dict[str, set[str | None]] = defaultdict(set)
    for way in today.ways:
        stops = [visit.station for visit in way.visits if not visit.passes]
        for station in way.stations:
            neighbours[station].update([None] * (station in (stops[0], stops[-1])))
        for one, other in pairwise(stops):
            neighbours[one].add(other)
            neighbours[other].add(one)
    seconds = defaultdict(list)
    used = {stop: None for course in {run.course: None for run in day.runs} for stop in course.stops}
    for (one, other), time in Walks(feed, used, today.terms).for_all().items():
        if feed.stops[one].station == feed.stops[other].station:
            seconds[feed.stops[one].station].append(time)
    return {
        station: Station(
            feed.stations[station].name,
            Pause(math.ceil(statistics.median_high(seconds[station] or [0]) / 60)),
            has_transfers=bool(seconds[station]) and (len(beside) > 2 or None in beside),
            latitude=feed.stations[station].latitude,
            longitude=feed.stations[station].longitude,
            stop_id=station,
        )
        for station, beside in neighbours.items()
    }
