"""All stays at all stations in arrays: how long they are under a timetable, and which track each takes."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespsat._native.search import colour_each
from pespsat.cost_tables.tied.gaps import Option
from pespsat.cost_tables.tied.parts import TermArrays
from pespsat.cost_tables.tied.tables import Tied
from pespsat.cost_tables.tied.ties import Bools
from pespsat.structure.circular_arcs import colour_arcs
from pespsat.values import Ints

_CLASH = 1e6
_NEARNESS = 1000


def holds(option: Option, times: Ints, period: int) -> bool:
    tail, head, mirrored = option.key
    return bool(option.allowed[(times[head] + (times[tail] if mirrored else -times[tail])) % period])


class Occupied(NamedTuple):
    """The first four have an entry for each stay, the others for each pair of stays at a station."""

    starts: Ints
    durations: Ints
    repeats: Ints
    tracks: Ints
    together: Bools
    """Whether they take the same track, and are not coupled."""
    coupled: Bools
    margins: Ints
    """The time to spare between them; negative if they overlap."""


class Occupancy:
    def __init__(self, tied: Tied) -> None:
        self._tied, stations = tied, tied.stations
        self.stays = TermArrays([stay for station in stations for stay in station.stays], tied.period)
        self._sizes = np.array([len(station.stays) for station in stations], np.int32)
        self._counts = np.array([min(station.tracks, len(station.stays)) for station in stations], np.int32)
        self.firsts = np.cumsum(self._sizes) - self._sizes
        self.stations = np.repeat(np.arange(len(stations)), self._sizes)
        self.clearances = np.array([station.clearance for station in stations], np.int64)[self.stations]
        pairs: list[tuple[int, int]] = []
        self.guards: dict[int, Option] = {}
        """By pair, what holds when the two are coupled."""
        for station, first in zip(stations, self.firsts.tolist(), strict=True):
            for one, other in combinations(range(len(station.stays)), 2):
                if (one, other) in station.shared:
                    self.guards[len(pairs)] = station.shared[one, other]
                pairs.append((first + one, first + other))
        self.ones, self.others = np.array(pairs, np.int64).reshape(-1, 2).T.copy()

    def under(self, times: Ints, rng: Generator | None = None) -> Occupied:
        """Trains that are near each other in time get different tracks, as far as a quick search sees how."""
        period, events = self._tied.period, self._tied.ties.event_times(times)
        starts, (slacks, repeats) = events[self.stays.tails], self.stays.slacks(events)
        durations = self.stays.lower + slacks
        lengths, later = durations + self.clearances, (starts[self.others] - starts[self.ones]) % period
        margins = np.minimum(later - lengths[self.ones], period - later - lengths[self.others])
        nearness = _NEARNESS / (1 + margins.clip(0) * 60 / period)
        if rng:
            nearness *= rng.uniform(0.5, 1.5, len(margins))
        coupled = np.full(len(margins), False)
        coupled[[pair for pair, guard in self.guards.items() if holds(guard, times, period)]] = True
        weights = np.where(margins < 0, _CLASH - margins * _NEARNESS, np.rint(nearness)) * ~coupled
        tracks = colour_each(self._sizes, self._counts, weights, _CLASH).astype(np.int64)
        together = (tracks[self.ones] == tracks[self.others]) & ~coupled
        return Occupied(starts, durations, repeats, tracks, together, coupled, margins)

    def in_doubt(self, occupied: Occupied) -> list[int]:
        """The stations at which these tracks will not do."""
        too_long = np.flatnonzero(occupied.durations + self.clearances > self._tied.period)
        clashing = self.ones[occupied.together & (occupied.margins < 0)]
        return np.unique(self.stations[np.append(too_long, clashing)]).tolist()  # type: ignore[no-any-return]

    def exact_tracks(self, number: int, occupied: Occupied) -> tuple[int, ...] | None:
        station, first = self._tied.stations[number], int(self.firsts[number])
        own = slice(first, first + len(station.stays))
        stays = zip(occupied.starts[own].tolist(), (occupied.durations[own] + station.clearance).tolist(), strict=True)
        pairs = occupied.coupled & (self.stations[self.ones] == number)
        shared = zip((self.ones[pairs] - first).tolist(), (self.others[pairs] - first).tolist(), strict=True)
        return colour_arcs(list(stays), station.tracks, self._tied.period, list(shared))
