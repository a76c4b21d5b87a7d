"""A feed to its line plan."""

import datetime
import logging
import math
import statistics
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NoReturn

from pespsat.errors import InputError
from pespsat.formats.network_tables import DEMAND
from pespsat.infrastructure import Infrastructure, Station
from pespsat.plan import LinePlan, sections_of
from pespsat.planning.gtfs.demand import Travellers
from pespsat.planning.gtfs.files.calendar import to_date
from pespsat.planning.gtfs.files.day import Day, read_day
from pespsat.planning.gtfs.files.feed import Feed, read_feed
from pespsat.planning.gtfs.lines import FeedLine, lines_of, plan_line
from pespsat.planning.gtfs.pattern import PERIODS, Repeats, Window
from pespsat.planning.gtfs.periodic_day import PeriodicDay
from pespsat.planning.gtfs.tables import KEPT_BY_RULE, FeedRules, find_table, read_demand
from pespsat.planning.gtfs.walks import change_times
from pespsat.planning.sources import FeedOptions
from pespsat.planning.tables.reader import CHANGE_PENALTY
from pespsat.planning.tables.rule_rows import RULES
from pespsat.railway.day_times import to_hours
from pespsat.runtime.limits import to_positive
from pespsat.values import Id, Pause

_LONGEST_PERIOD = 360
_MOSTLY = 0.5
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class FeedPlan(LinePlan):
    today: PeriodicDay


def read_feed_plan(path: Path, period: int | None, options: FeedOptions) -> FeedPlan:
    if period is not None and not 2 <= to_positive(period, "the period") <= _LONGEST_PERIOD:
        raise InputError(f"the period is {period}; for a feed, give 2 to {_LONGEST_PERIOD} minutes")
    date = None if options.date is None else to_date(options.date)
    hours = None if options.hours is None else [int(60 * time) for time in to_hours(options.hours)]
    feed = read_feed(path)
    rule_table = find_table(path, options.rules, "Rules", RULES)
    demand_table = find_table(path, options.demand, "Demand", DEMAND)
    day = read_day(feed, date or feed.calendar.usual_date())
    repeats = Repeats(day, period)
    window = repeats.window(*hours) if hours else repeats.most_regular()
    if not window.periodic:
        _refuse(day, repeats, window if hours else None, period)
    _tell_choice(day, repeats, window, options)

    lines = lines_of(feed, repeats.series(window))
    rules = FeedRules(rule_table, day, lines) if rule_table else None
    for series in rules.kept_series() if rules else ():
        series.fixed = series.fixed or KEPT_BY_RULE
    ways = [way for line in lines for way in line.ways]
    departures = sum((len(way.visits) - 1) * window.period // way.series.interval for way in ways)
    travellers = Travellers(day, window, departures, None if demand_table is None else read_demand(demand_table, day))
    today = PeriodicDay(day, window, lines, travellers)
    stations = _stations(day, lines)
    plan_lines = tuple(plan_line(feed, number, line) for number, line in enumerate(lines, 1))
    return FeedPlan(
        path.resolve().stem if path.suffix.lower() == ".zip" else path.resolve().name,
        window.period,
        Infrastructure(stations, sections_of(plan_lines)),
        plan_lines,
        travellers.in_plan(ways),
        CHANGE_PENALTY,
        rules=rules.rules(plan_lines, stations, window.period) if rules else (),
        add_own_rules=today.add_constraints,
        today=today,
    )


def _tell_choice(day: Day, repeats: Repeats, window: Window, options: FeedOptions) -> None:
    chosen = [f"{day.date:%A} {day.date} as a usual day"] * (options.date is None)
    chosen += [f"{window.hours} as the most regular hours"] * (options.hours is None)
    if chosen:
        _log.info("%s: taking %s", day.feed.path, ", and ".join(chosen))
    _log.info("a feed knows no tracks, so conflicts on them are not checked")
    if window.share < _MOSTLY:
        best = repeats.most_regular()
        more = f"; in {best.hours}, {best.share:.0%} do" * (best.share > window.share + 0.1)
        _log.warning(
            "%s: only %.0f%% of the runs in %s repeat, so there is little to gain%s",
            day.feed.path,
            100 * window.share,
            window.hours,
            more,
        )


def _refuse(day: Day, repeats: Repeats, window: Window | None, period: int | None) -> NoReturn:
    feed, intervals = day.feed, " or ".join(map(str, PERIODS if period is None else (period,)))
    when = f"on {day.date:%A} {day.date}" + (f" in {window.hours}" if window else "")
    cause = f"no trip {when} is one of three alike, {intervals} minutes apart"
    if window and not window.runs:
        cause = f"no trip starts {when}"
    elif window and repeats.most_regular().periodic:
        cause = f"no trip {when} repeats every {intervals} minutes through those hours"
    tried = list(dict.fromkeys([day.date, *_other_dates(feed)]))
    for date in tried:
        best = (repeats if date == day.date else Repeats(read_day(feed, date), period)).most_regular()
        if best.periodic:
            cure = f"try --date {date} --hours {best.hours}, when {best.share:.0%} of the runs repeat"
            raise InputError.at(feed.path, None, f"{cause}; {cure}")
    others = f", nor on {' or '.join(map(str, tried[1:]))}" * (len(tried) > 1)
    cure = "no hours would do" + others + "; if the service has another interval, give it as --period"
    raise InputError.at(feed.path, None, f"{cause}, so {cure}")


def _other_dates(feed: Feed) -> list[datetime.date]:
    """The usual one, and the busiest weekday, Saturday and Sunday."""
    runs = feed.calendar.runs_by_date
    kinds = [[date for date in runs if max(date.weekday(), 4) == kind] for kind in (4, 5, 6)]
    return [feed.calendar.usual_date(), *(max(dates, key=runs.__getitem__) for dates in kinds if dates)]


def _stations(day: Day, lines: list[FeedLine]) -> dict[Id, Station]:
    """With the middle one of a station's change times. Passengers need not change where no line joins or ends."""
    feed = day.feed
    neighbours: dict[str, set[str | None]] = defaultdict(set)
    for way in (way for line in lines for way in line.ways):
        stops = [visit.station for visit in way.visits if not visit.passes]
        for station in way.stations:
            neighbours[station].update([None] * (station in (stops[0], stops[-1])))
        for one, other in pairwise(stops):
            neighbours[one].add(other)
            neighbours[other].add(one)
    seconds = defaultdict(list)
    used = {stop: None for course in {run.course: None for run in day.runs} for stop in course.stops}
    for (one, other), time in change_times(feed, used).items():
        if feed.stops[one].station == feed.stops[other].station:
            seconds[feed.stops[one].station].append(time)
    return {
        station: Station(
            feed.stations[station].name,
            Pause(math.ceil(statistics.median_high(seconds[station] or [0]) / 60)),
            has_transfers=bool(seconds[station]) and (len(beside) > 2 or None in beside),
            latitude=feed.stations[station].latitude,
            longitude=feed.stations[station].longitude,
        )
        for station, beside in neighbours.items()
    }
