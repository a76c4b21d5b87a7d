"""Which services run on which dates."""

import contextlib
import datetime
import logging
import re
import statistics
from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.errors import InputError
from pespsat.planning.gtfs.files.archive import Archive
from pespsat.planning.gtfs.files.table import FeedTable, Memo

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WEEKS_COLUMNS = ("service_id", *WEEKDAYS, "start_date", "end_date")
EXCEPTION_COLUMNS = ("service_id", "date", "exception_type")
ADDED, REMOVED = "1", "2"
ALL_DATES = range(1, datetime.date.max.toordinal() + 1)
"""Ranges of dates hold their ordinals."""
_YEAR = 366
_BUSY_SHARE = 0.8


def to_date(date: str | datetime.date) -> datetime.date:
    if isinstance(date, datetime.date):
        return datetime.date.fromordinal(date.toordinal())
    try:
        return datetime.date.fromordinal(_to_ordinal(str(date).strip()))
    except ValueError:
        raise InputError(f"the date is {date!r}; write year, month and day, as in 2025-03-17") from None


def date_text(ordinal: int) -> str:
    return datetime.date.fromordinal(ordinal).isoformat().replace("-", "")


def _to_ordinal(text: str) -> int:
    if found := re.fullmatch(r"(\d{4})(-?)(\d\d)\2(\d\d)", text):
        with contextlib.suppress(ValueError):
            return datetime.date(int(found[1]), int(found[3]), int(found[4])).toordinal()
    raise ValueError("write a date as 20250317")


def _to_flag(text: str) -> bool:
    if text not in ("", "0", "1"):
        raise ValueError("write 1 or 0")
    return text == "1"


class Weeks(NamedTuple):
    """A row of `calendar.txt`. Dates are ordinals."""

    weekdays: tuple[bool, ...]
    first: int
    last: int

    def has(self, date: int) -> bool:
        return self.first <= date <= self.last and self.weekdays[(date - 1) % 7]


@dataclass
class ServiceDates:
    weeks: set[Weeks] = field(default_factory=set)
    added: "array[int]" = field(default_factory=lambda: array("i"))
    removed: "array[int]" = field(default_factory=lambda: array("i"))

    def runs_on(self, date: int) -> bool:
        return date in self.added or (date not in self.removed and any(weeks.has(date) for weeks in self.weeks))

    def runs_in(self, dates: range) -> NDArray[np.bool_]:
        runs = np.zeros(len(dates), bool)
        for weeks in self.weeks:
            first = max(weeks.first, dates.start)
            for date in filter(weeks.has, range(first, first + 7)):
                runs[date - dates.start : weeks.last + 1 - dates.start : 7] = True
        for exceptions, value in ((self.removed, False), (self.added, True)):
            places = np.asarray(exceptions) - dates.start
            runs[places[(places >= 0) & (places < len(dates))]] = value
        return runs

    @property
    def ends(self) -> list[int]:
        """No date lies outside these."""
        return [date for weeks in self.weeks if any(weeks.weekdays) for date in weeks[1:]] + list(self.added)


def read_services(archive: Archive) -> dict[str, ServiceDates]:
    services: dict[str, ServiceDates] = defaultdict(ServiceDates)
    weekly = FeedTable(archive, "calendar.txt", *WEEKS_COLUMNS)
    for service, *flags, first, last in weekly.rows(*WEEKS_COLUMNS):
        weekdays = tuple(weekly.parsed(_to_flag, flag, day) for flag, day in zip(flags, WEEKDAYS, strict=True))
        dates = weekly.parsed(_to_ordinal, first, "start_date"), weekly.parsed(_to_ordinal, last, "end_date")
        services[service].weeks.add(Weeks(weekdays, *dates))
    exceptions = FeedTable(archive, "calendar_dates.txt", *EXCEPTION_COLUMNS)
    ordinals = Memo(lambda text: exceptions.parsed(_to_ordinal, text, "date"))
    for service, date, kind in exceptions.rows(*EXCEPTION_COLUMNS):
        if kind not in (ADDED, REMOVED):
            exceptions.fail_here(f"the exception_type is {kind[:40]!r}; write 1 to add the date, or 2 to remove it")
        (services[service].added if kind == ADDED else services[service].removed).append(ordinals[date])
    return dict(services)


def read_validity(archive: Archive) -> range:
    """The dates for which `feed_info.txt` says that the feed holds."""
    table = FeedTable(archive, "feed_info.txt")
    columns = "feed_start_date", "feed_end_date"
    try:
        if len(table.columns) == 1:  # With another separator, the dates are in that one column.
            FeedTable(archive, table.name, *(column for column in columns if column in table.columns[0]))
        for cells in table.rows(*columns):
            first, last = (
                table.parsed(_to_ordinal, text, column) if text else ALL_DATES[end]
                for text, column, end in zip(cells, columns, (0, -1), strict=True)
            )
            return range(first, last + 1)
    except InputError as error:
        logging.getLogger(__name__).warning("%s; taking the feed to hold on all its dates", error)
    return ALL_DATES


class Calendar:
    """Some feeds run until the year 9999, so every search has a horizon."""

    def __init__(self, services: Mapping[str, ServiceDates], runs: Mapping[str, int]) -> None:
        self.services = services
        self._runs = {name: count for name, count in runs.items() if count and name in services}

    def services_on(self, date: datetime.date, days_later: int = 0) -> set[str]:
        return {name for name in self._runs if self.services[name].runs_on(date.toordinal() + days_later)}

    @cached_property
    def horizon(self) -> range:
        """From the day before the first date with service to the day after the last."""
        return range(max(1, min(self.runs_by_date).toordinal() - 1), max(self.runs_by_date).toordinal() + 2)

    @cached_property
    def runs_by_date(self) -> dict[datetime.date, int]:
        """The dates with service, within 20 years of when the services typically begin."""
        firsts = [min(ends) for name in self._runs if (ends := self.services[name].ends)]
        dates = _around(statistics.median_high(firsts), 20 * _YEAR) if firsts else range(0)
        counts = np.zeros(len(dates), np.int64)
        for name, runs in self._runs.items():
            counts += runs * self.services[name].runs_in(dates)
        return {datetime.date.fromordinal(dates[index]): int(counts[index]) for index in np.flatnonzero(counts)}

    def dates_of(self, service: str) -> NDArray[np.bool_]:
        """For each date of the horizon, whether the service runs."""
        return self.services.get(service, ServiceDates()).runs_in(self.horizon)

    def usual_date(self, among: range = ALL_DATES) -> datetime.date:
        """The first with the commonest number of runs among the busy Tuesdays to Thursdays, weekdays, or days."""
        runs = {date: count for date, count in self.runs_by_date.items() if date.toordinal() in among}
        busiest = max(runs.values())
        dates = list(runs)
        for weekdays in (range(5), range(1, 4)):
            dates = [date for date in dates if date.weekday() in weekdays and 3 * runs[date] >= busiest] or dates
        busy = _BUSY_SHARE * sorted(runs[date] for date in dates)[-1 - min(len(dates) // 10, 5)]  # Not a festival.
        uses = Counter(runs[date] for date in dates if runs[date] >= busy)
        return max(dates, key=lambda date: (uses[runs[date]], runs[date]))

    def has_service_in(self, dates: range) -> bool:
        return any(date.toordinal() in dates for date in self.runs_by_date)

    def describe(self) -> str:
        first, last = min(self.runs_by_date), max(self.runs_by_date)
        later = range(last.toordinal() + 1, last.toordinal() + 8)
        goes_on = any(self.services[name].runs_in(later).any() for name in self._runs)
        return f"from {first} {'onwards' if goes_on else f'to {last}'}, such as {self.usual_date()}"


def _around(date: int, days: int) -> range:
    return range(max(1, date - days), min(datetime.date.max.toordinal(), date + days) + 1)
