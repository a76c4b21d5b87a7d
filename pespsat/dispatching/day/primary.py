"""The rows of a table of delays, as the delays of single trains on a day."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pespsat.delays.delay_table import Delay, fault_in, given_delays
from pespsat.delays.disturbances import spots_of, table_supplements
from pespsat.delays.model import Model
from pespsat.delays.places import BETWEEN_TRAINS, Spot
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.railway.day_times import to_time_of_day
from pespsat.railway.service import Service
from pespsat.railway.trains import Train
from pespsat.values import Id

_NEAREST_TIMES = 3


class PrimaryDelay(NamedTuple):
    """What befalls a train at its call `position`. Negative minutes are a supplement that the table states."""

    train: Train
    position: int
    kind: str
    """A late `departure` or `arrival`; or the `drive` from there, the `wait` or the `turn`, which take longer."""
    minutes: Fraction

    @property
    def planned(self) -> int:
        """The time at which it arises."""
        call = self.train.pattern[self.position]
        return self.train.shift + (call.departure if self.kind in ("departure", "drive") else call.arrival)

    def in_words(self, day: Service) -> str:
        calls, stations = self.train.pattern[self.position :], day.infrastructure.stations
        here, amount = stations[calls[0].station].name, f"{float(self.minutes):g} min"
        if self.kind == "drive":
            return f"{day.name_of(self.train)} loses {amount} from {here} to {stations[calls[1].station].name}"
        if self.kind in ("wait", "turn"):
            return (
                f"{day.name_of(self.train)} needs {amount} longer to {'turn' if len(calls) == 1 else 'stop'} at {here}"
            )
        return f"{day.name_of(self.train)} {'leaves' if self.kind == 'departure' else 'reaches'} {here} {amount} late"


def primary_delays(model: Model, day: Service, delays: FilePath | Iterable[Delay]) -> list[PrimaryDelay]:
    """They arise only within the day's hours, from whose start the periods count. Minutes are rounded to seconds."""
    rows, origins = given_delays(delays)
    finder, found, meant = _Finder(model, day), [], []
    drawn = [origin for row, origin in zip(rows, origins, strict=True) if _is_random(row)]
    for row, origin in zip(rows, origins, strict=True):
        try:
            meant.append(finder.spots_of(row) if row.supplement is not None or not _is_random(row) else [])
            found += finder.delays_of(row, meant[-1]) if _amount(row) is not None and not _is_random(row) else []
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
    if drawn:
        cause = f"{drawn[0]}: dispatch plans one known day, and cannot use a delay that is left to chance"
        if not found:
            raise InputError(f"{cause}; give its minutes in the column delay, without a chance")
        others = f", and so are {len(drawn) - 1} more" if len(drawn) > 1 else ""
        logging.getLogger(__name__).warning("%s. It is left out%s", cause, others)
    supplements = table_supplements(model.nodes, rows, meant)
    for spot in dict.fromkeys(spot for spots in meant for spot in spots if supplements.get(spot.activity)):
        found += finder.at(spot, -_to_seconds(supplements[spot.activity]))
    return found


def _amount(row: Delay) -> float | None:
    return row.values[0] if row.values else row.delay


def _is_random(row: Delay) -> bool:
    is_drawn = row.mean is not None or row.share is not None or len(set(row.values or ())) > 1
    return not fault_in(row) and (is_drawn or row.chance not in (None, 1))


def _to_seconds(minutes: float) -> Fraction:
    return Fraction(round(60 * minutes), 60)


class _Finder:
    def __init__(self, model: Model, day: Service) -> None:
        assert day.hours is not None
        self._day, self._hours, self._spots, self._events = day, day.hours, model.spots, model.instance.events
        self._calls: dict[Id, list[tuple[Train, int]]] = defaultdict(list)
        for train in day.trains:
            for position, call in enumerate(train.pattern):
                for event in filter(None, call.events):
                    self._calls[event.id].append((train, position))

    def spots_of(self, row: Delay) -> list[Spot]:
        if row.time is not None and row.period is not None:
            raise InputError("has a time and a period; the time alone says which train is meant")
        if row.time is not None and row.supplement is not None:
            raise InputError("a supplement holds at all times; give it in a row without a time")
        periods = -(-len(self._hours) // self._day.period)
        if row.period is not None and row.period not in range(1, periods + 1):
            raise InputError(f"the period is {row.period}; give one from 1 to {periods}, or take more hours")
        spots = spots_of(self._spots, row._replace(kind="departure") if _sets_out(row) else row, periods)
        if spots[0].kind in BETWEEN_TRAINS:
            raise InputError(f"dispatch cannot lengthen a {spots[0].kind}; make one of its trains late")
        return spots

    def at(self, spot: Spot, minutes: Fraction) -> Iterator[PrimaryDelay]:
        calls = self._calls[self._events[spot.event].id]
        return (PrimaryDelay(train, position, spot.kind, minutes) for train, position in calls)

    def delays_of(self, row: Delay, spots: Sequence[Spot]) -> list[PrimaryDelay]:
        minutes, hours, clock = _to_seconds(_amount(row) or 0), self._hours, self._day.clock
        delays = [delay for spot in spots for delay in self.at(spot, minutes) if delay.planned in hours]
        within = f"from {clock.time_of_day(hours.start)} to {clock.time_of_day(hours.stop)}"
        if _sets_out(row):
            delays = [delay for delay in delays if not delay.position]
        if row.period is not None:
            delays = [delay for delay in delays if (delay.planned - hours.start) // clock.period + 1 == row.period]
        if not delays:
            raise InputError(f"no such train runs there {within}; correct the row, or take other hours")
        return delays if row.time is None else self._at_time(row, delays, within)

    def _at_time(self, row: Delay, delays: list[PrimaryDelay], within: str) -> list[PrimaryDelay]:
        """A time without seconds stands for its whole minute. Without a station, it is the train's first departure."""
        if (minutes := to_time_of_day(str(row.time))) is None:
            raise InputError(f"the time is {row.time!r}; write a time of day as 9:05 or 9:05:30")
        clock = self._day.clock
        second, length = int(60 * minutes), 60 if minutes.denominator == 1 else 1

        def time_of(delay: PrimaryDelay) -> int:
            return delay.train.start if row.station is None else delay.planned

        def fits(time: int) -> bool:
            return 0 <= clock.seconds(time) - second < length

        def fits_the_call(delay: PrimaryDelay) -> bool:
            call = delay.train.calls[delay.position]
            return row.station is not None and (fits(call.arrival) or fits(call.departure))

        meant = [delay for delay in delays if fits(time_of(delay))] or list(filter(fits_the_call, delays))
        if not meant:
            nearest = sorted(set(map(time_of, delays)), key=lambda time: abs(clock.seconds(time) - second))
            times = ", ".join(map(clock.time_of_day, sorted(nearest[:_NEAREST_TIMES])))
            what = "sets out" if row.station is None else f"is planned at {row.station}"
            raise InputError(f"no such train {what} at {row.time}; {within}, the nearest times are {times}")
        if len(names := list(dict.fromkeys(self._day.name_of(delay.train) for delay in meant))) > 1:
            raise InputError(f"{row.time} fits both {names[0]} and {names[1]}; fill in line and towards")
        return meant


def _sets_out(row: Delay) -> bool:
    """Whether it says only that the train of some time is late, and so from its first station."""
    is_placed = (row.station, row.to, row.activity, row.event) != (None,) * 4
    return row.time is not None and not is_placed and row.kind in (None, "departure")
