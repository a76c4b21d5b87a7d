"""Records as an operator keeps them: a row for each event of each train on each day."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pespsat.clock import SECONDS
from pespsat.delays.model import Model
from pespsat.delays.network import DelayNetwork
from pespsat.delays.nodes import Floats
from pespsat.formats.compression import FilePath, plain_suffix, writing
from pespsat.formats.table_writer import row_lines, write_table
from pespsat.instance import Event
from pespsat.railway.names import short_route_name
from pespsat.railway.roster import Roster
from pespsat.railway.service import Service
from pespsat.values import Id

HEADER = ("day", "train", "line", "towards", "station", "event", "planned", "actual")
_MOST_LINES, _MOST_BYTES, _MOST_IN_A_SHEET = 4_999_000, 250 * 2**20, 1_000_000
"""What the reader of tables takes, and a spreadsheet."""


class Occurrence(NamedTuple):
    """Of a node, in a period of the day."""

    period: int
    node: int


def repeating_trains(network: DelayNetwork) -> Service:
    """Each repeats in all hours, as often as any of its events does; `journeys` leaves out those that do not occur."""
    instance = network.nodes.instance
    service = Service.timed(Roster(instance), network.nodes.timetable(network.times))
    trains = [
        replace(train, hours=(), period=math.gcd(*(event.period or instance.period for event in train.events)))
        for train in service.trains
        if train.pattern[0].first_event.role != "clock"
    ]
    return replace(service, trains=trains)


def journeys(network: DelayNetwork, day: Service) -> Iterator[list[Occurrence]]:
    """What each train of the day does. Where events have different periods, a train may run only part of its way."""
    nodes, times, period = network.nodes, network.times.tolist(), day.period
    firsts = nodes.firsts.tolist()

    def occurrence(event: Event, time: int) -> Occurrence | None:
        node = firsts[nodes.positions[event.id]] + time % period // (event.period or period)
        return Occurrence(time // period, node) if times[node] == time % period else None

    for train in day.trains:
        occurrences = (
            occurrence(event, time)
            for call in train.calls
            for event, time in zip(call.events, (call.arrival, call.departure), strict=True)
            if event
        )
        yield from (list(filter(None, part)) for occurs, part in groupby(occurrences, bool) if occurs)


class Diary:
    """The rows of one day, but for their actual times."""

    def __init__(self, model: Model, network: DelayNetwork) -> None:
        nodes, instance = model.nodes, model.instance
        seconds, length = model.start + network.times * 60 / nodes.units, instance.period * 60 / nodes.units
        day = repeating_trains(network).during(0, model.periods * instance.period)

        def runs_then(step: Occurrence) -> bool:
            return not network.peaks or bool(network.peaks.running[step])

        runs = [
            (seconds[journey[0].node] + journey[0].period * length, steps)
            for journey in journeys(network, day)
            if (steps := [step for step in journey if 0 <= step.period < model.periods and runs_then(step)])
        ]
        runs.sort(key=lambda run: run[0])
        self.periods, self.nodes = np.array([step for _, steps in runs for step in steps], np.int64).reshape(-1, 2).T
        self._planned = seconds[self.nodes] + self.periods * length
        self.rows: list[tuple[object, ...]] = []
        taken: Counter[str] = Counter()
        for start, steps in runs:
            first = nodes.name_of(steps[0].node)
            name = record_name(first.line, first.towards, start)
            taken[name] += 1
            name += f" ({taken[name]})" * (taken[name] > 1)
            for _, node in steps:
                event = instance.events[nodes.events[node]]
                station = nodes.name_of(node).station
                kind = "arrival" if nodes.is_arrival[node] else "pass" if event.role == "pass" else "departure"
                self.rows.append(
                    (name, first.line, first.towards, f"event {event.id}" if station is None else station, kind)
                )

    def planned(self) -> list[str]:
        return _clocks(self._planned)

    def actual(self, batches: Iterable[Floats]) -> Iterator[list[str]]:
        for late in batches:
            yield from map(_clocks, self._planned + 60 * late[self.periods, self.nodes].T)

    def most_days(self, path: FilePath) -> int:
        """That fit in a file which can be read again."""
        if plain_suffix(path) == ".xlsx":
            return _MOST_IN_A_SHEET // max(1, len(self.rows))
        size = sum(len(line.encode()) + len("1234567;;123:00:00;123:00:00\r\n") for line in row_lines(self.rows, ";"))
        return min(_MOST_LINES // max(1, len(self.rows)), _MOST_BYTES // max(1, size))

    def write(self, path: FilePath, batches: Iterable[Floats]) -> None:
        """Each batch has delays by period, node and day."""
        days, planned = enumerate(self.actual(batches), 1), self.planned()
        if plain_suffix(path) == ".xlsx":
            rows = (
                (day, *row, *times)
                for day, actual in days
                for row, *times in zip(self.rows, planned, actual, strict=True)
            )
            write_table(path, "Records", HEADER, rows)
            return
        # Only the day and the actual time change, and a file of millions of rows need not be held whole.
        gap, mark = ("\t", "") if plain_suffix(path) == ".tsv" else (";", "\ufeff")
        middles = [gap.join(("", *cells, "")) for cells in zip(row_lines(self.rows, gap), planned, strict=True)]
        with writing(path) as file:
            file.write(f"{mark}{gap.join(HEADER)}\r\n".encode())
            for day, actual in days:
                file.write(
                    "".join([f"{day}{cells}{time}\r\n" for cells, time in zip(middles, actual, strict=True)]).encode()
                )


def record_name(line: Id, towards: Id, seconds: float) -> str:
    """Of the train that is planned to set out then."""
    start = _clock(round(seconds if seconds >= 0 else seconds % 86_400)).removesuffix(":00")
    return f"{short_route_name(line, towards)} {start}"


def _clocks(seconds: Floats) -> list[str]:
    return list(map(_clock, np.rint(seconds).astype(np.int64).tolist()))


@functools.lru_cache(2**17)
def _clock(seconds: int) -> str:
    return SECONDS.time_of_day(seconds, with_seconds=True)
