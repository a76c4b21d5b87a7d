"""All stays at all stations in arrays: how long they are under a timetable, and which track each takes."""

from collections.abc import Sequence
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
_SLIGHT_OVERLAP, _NEARNESS = 20_000, 1000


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


class StayPairs:
    """All pairs of stays at one station, given how many stays and tracks each station has."""

    def __init__(self, sizes: Sequence[int], counts: Sequence[int], period: int) -> None:
        self._sizes, self._counts = np.array(sizes, np.int32), np.minimum(sizes, counts).astype(np.int32)
        self._period = period
        self.firsts = np.cumsum(self._sizes) - self._sizes
        """By station, the number of its first stay."""
        pairs = [np.add(np.triu_indices(size, 1), first) for size, first in zip(sizes, self.firsts, strict=True)]
        self.ones, self.others = np.hstack([np.zeros((2, 0), np.int64), *pairs])
        self._first_pairs = np.cumsum([0, *(pair.shape[1] for pair in pairs)])

    def number(self, station: int, one: int, other: int) -> int:
        """Of the pair of these two of the station's stays."""
        return int(self._first_pairs[station] + one * (2 * self._sizes[station] - one - 3) // 2 + other - 1)

    def margins(self, starts: Ints, lengths: Ints) -> Ints:
        """The time to spare between the two; negative if they overlap."""
        later = (starts[self.others] - starts[self.ones]) % self._period
        return np.minimum(later - lengths[self.ones], self._period - later - lengths[self.others])  # type: ignore[no-any-return]

    def tracks(self, margins: Ints, coupled: Bools, rng: Generator | None = None, tolerance: int = 0) -> Ints:
        """By stay. Trains that are near each other in time get different tracks, as far as a quick search sees how.

        An overlap within the tolerance is no clash, but worse than any nearness.
        """
        nearness = _NEARNESS / (1 + margins.clip(0) * 60 / self._period)
        if rng:
            nearness *= rng.uniform(0.5, 1.5, len(margins))
        weights = np.where(margins < 0, _SLIGHT_OVERLAP, np.rint(nearness))
        weights = np.where(margins < -tolerance, _CLASH - margins * _NEARNESS, weights) * ~coupled
        return colour_each(self._sizes, self._counts, weights, _CLASH).astype(np.int64)


class Occupancy(StayPairs):
    def __init__(self, tied: Tied) -> None:
        self._tied, stations = tied, tied.stations
        sizes = [len(station.stays) for station in stations]
        super().__init__(sizes, [station.tracks for station in stations], tied.period)
        self.stays = TermArrays([stay for station in stations for stay in station.stays], tied.period)
        self.stations = np.repeat(np.arange(len(stations)), sizes)
        self.clearances = np.array([station.clearance for station in stations], np.int64)[self.stations]
        self.guards = {
            self.number(number, *pair): station.shared[pair]
            for number, station in enumerate(stations)
            for pair in sorted(station.shared)
        }
        """By pair, options of which one holds when the two are coupled."""

    def under(self, times: Ints, rng: Generator | None = None) -> Occupied:
        events = self._tied.ties.event_times(times)
        starts, (slacks, repeats) = events[self.stays.tails], self.stays.slacks(events)
        durations = self.stays.lower + slacks
        margins = self.margins(starts, durations + self.clearances)
        coupled = np.full(len(margins), False)
        coupled[[pair for pair in self.guards if self.guard_that_holds(pair, times)]] = True
        tracks = self.tracks(margins, coupled, rng)
        together = (tracks[self.ones] == tracks[self.others]) & ~coupled
        return Occupied(starts, durations, repeats, tracks, together, coupled, margins)

    def guard_that_holds(self, pair: int, times: Ints) -> Option | None:
        return next((guard for guard in self.guards[pair] if holds(guard, times, self._period)), None)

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
