"""Records as an operator keeps them: a row for each event of each train on each day."""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pespsat.delays.model import Model
from pespsat.delays.network import DelayNetwork, Kind
from pespsat.delays.nodes import Floats
from pespsat.formats.compression import FilePath, plain_suffix, writing
from pespsat.formats.table_writer import row_lines, write_table
from pespsat.railway.trains import NamedCall

HEADER = ("day", "train", "line", "towards", "station", "event", "planned", "actual")
_MOST_LINES, _MOST_BYTES, _MOST_IN_A_SHEET = 4_999_000, 250 * 2**20, 1_000_000
"""What the reader of tables takes, and a spreadsheet."""


class Step(NamedTuple):
    node: int
    periods: int
    """Since its train began."""


def trains_of(network: DelayNetwork) -> list[list[Step]]:
    """Each node is in one train. On a ring, a new train begins with each round."""
    nodes, onward = network.nodes, dict[int, tuple[int, int]]()
    for arc in np.flatnonzero(network.kinds <= Kind.WAIT).tolist():
        tail = int(network.tails[arc])
        if network.kinds[arc] == Kind.DRIVE or nodes.calls[int(nodes.events[tail])].departure:
            onward.setdefault(tail, (int(network.heads[arc]), int(network.crossings[arc])))
    followers, trains = {head for head, _ in onward.values()}, []
    left = {node for node, event in enumerate(nodes.events.tolist()) if nodes.instance.events[event].role != "clock"}
    for node in sorted(left, key=lambda own: (own in followers, own)):
        train, periods = [], 0
        while node in left:
            left.remove(node)
            train.append(Step(node, periods))
            node, crossings = onward.get(node, (-1, 0))
            periods += crossings
        trains += [train] * bool(train)
    return trains


class Diary:
    """The rows of one day, but for their actual times."""

    def __init__(self, model: Model, network: DelayNetwork) -> None:
        nodes, instance = model.nodes, model.instance
        seconds, length = model.start + network.times * 60 / nodes.units, instance.period * 60 / nodes.units
        runs = [
            (seconds[train[0].node] + first * length, own)
            for train in trains_of(network)
            for first in sorted({at - step.periods for step in train for at in range(model.periods)})
            if (own := [(first + later, node) for node, later in train if 0 <= first + later < model.periods])
        ]
        runs.sort(key=lambda run: run[0])
        self.periods, self.nodes = np.array([step for _, own in runs for step in own], np.int64).reshape(-1, 2).T
        self._planned = seconds[self.nodes] + self.periods * length
        self.rows: list[tuple[object, ...]] = []
        taken: Counter[str] = Counter()
        for start, own in runs:
            first = nodes.calls[int(nodes.events[own[0][1]])]
            name = _train_name(first, start)
            taken[name] += 1
            name += f" ({taken[name]})" * (taken[name] > 1)
            for _, node in own:
                event = instance.events[nodes.events[node]]
                station = nodes.calls[int(nodes.events[node])].station
                kind = "arrival" if nodes.is_arrival[node] else "pass" if event.role == "pass" else "departure"
                self.rows.append((name, *first[:2], f"event {event.id}" if station is None else station, kind))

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
                (day, *row, *times) for day, own in days for row, *times in zip(self.rows, planned, own, strict=True)
            )
            write_table(path, "Records", HEADER, rows)
            return
        # Only the day and the actual time change, and a file of millions of rows need not be held whole.
        gap, mark = ("\t", "") if plain_suffix(path) == ".tsv" else (";", "\ufeff")
        middles = [gap.join(("", *cells, "")) for cells in zip(row_lines(self.rows, gap), planned, strict=True)]
        with writing(path) as file:
            file.write(f"{mark}{gap.join(HEADER)}\r\n".encode())
            for day, own in days:
                file.write(
                    "".join([f"{day}{cells}{time}\r\n" for cells, time in zip(middles, own, strict=True)]).encode()
                )


def _train_name(call: NamedCall, seconds: float) -> str:
    line = call.line if isinstance(call.line, str) else "train" if call.line is None else f"line {call.line}"
    way = (
        ""
        if call.towards is None
        else f" {call.towards}"
        if str(call.towards).startswith("ring via ")
        else f" to {call.towards}"
    )
    return f"{line}{way} {_clock(round(seconds if seconds >= 0 else seconds % 86_400)).removesuffix(':00')}"


def _clocks(seconds: Floats) -> list[str]:
    return list(map(_clock, np.rint(seconds).astype(np.int64).tolist()))


@functools.lru_cache(2**17)
def _clock(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
