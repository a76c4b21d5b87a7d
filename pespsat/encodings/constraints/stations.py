"""Station tracks: when each stay keeps others out, which stays overlap, and a track for each."""

from functools import lru_cache
from itertools import combinations

import numpy as np

from pespsat.cost_tables.tied.gaps import Option
from pespsat.cost_tables.tied.occupancy import Occupancy, Occupied
from pespsat.cost_tables.tied.parts import Term, TrackLimit
from pespsat.cost_tables.tied.tables import Tied
from pespsat.encodings.constraints.circuit import Circuit
from pespsat.maxsat.formula import Model
from pespsat.values import Ints


def count_literals(tied: Tied) -> int:
    """At most, and roughly."""
    return sum(tied.period * len(item.stays) * (20 + 2 * len(item.stays)) for item in tied.stations)


class StationClauses:
    """The trains of a line are tied, so most of their variables are the same ones, turned round the period."""

    def __init__(self, circuit: Circuit, tied: Tied) -> None:
        self._circuit, self._ties, self._period = circuit, tied.ties, tied.period
        self._occupancy = Occupancy(tied)
        self._under = lru_cache(1)(self._occupied)
        self._times = np.arange(tied.period)
        self._busy: dict[tuple[object, ...], Ints] = {}
        self._overlaps: dict[tuple[int, int, int], int] = {}
        self._exactly: dict[int, Ints] = {}

    def add(self, number: int, station: TrackLimit) -> None:
        circuit, stays, count = self._circuit, station.stays, min(station.tracks, len(station.stays))
        tracks = circuit.new(len(stays) * count).reshape(len(stays), count)
        # Tracks are alike, so they may be numbered by their first stays.
        tracks[np.triu_indices(len(stays), 1, count)] = -circuit.true
        circuit.choose(lambda model, times: self._take_tracks(model, times, number, tracks))
        excuse = circuit.excuse(station.id, station.weight)
        circuit.derive(*tracks.T, excuse)
        for stay in stays:
            if (most := self._period - station.clearance - stay.placed.gap.lower) < stay.most:
                circuit.derive(circuit.holds(Option(stay.placed.key, stay.placed.slacks <= most)), excuse)
        if len(stays) > count:
            pairs = list(combinations(range(len(stays)), 2))
            coupled = np.zeros((max(map(len, station.shared.values()), default=1), len(pairs), 1), np.int64)
            for place, pair in enumerate(pairs):
                for row, option in enumerate(station.shared.get(pair, ())):
                    coupled[row, place] = circuit.holds(option)
            overlaps = self._overlapping([self._busy_times(stay, station.clearance) for stay in stays], pairs)
            ones, others = np.array(pairs).T
            circuit.require(-overlaps[:, None], *coupled, -tracks[ones], -tracks[others])

    def _overlapping(self, busy: list[tuple[Ints, int]], pairs: list[tuple[int, int]]) -> Ints:
        found, rows = [], []
        for one, other in pairs:
            (first, start), (second, other_start) = sorted((busy[one], busy[other]), key=lambda item: item[0][0])
            later = (other_start - start) % self._period
            if (known := (first[0], second[0], later)) not in self._overlaps:
                self._overlaps[known] = int(self._circuit.new(1)[0])
                rows.append((-first, -second[self._times - later], np.full(self._period, self._overlaps[known])))
            found.append(self._overlaps[known])
        if rows:
            self._circuit.derive(*np.array(rows).transpose(1, 0, 2))
        return np.array(found)

    def _busy_times(self, stay: Term, clearance: int) -> tuple[Ints, int]:
        """The variables "it keeps others out at time t", and the time that the first of them is for."""
        tail, head, _, lower, repeats = stay.placed.gap
        nodes, signs, offsets = self._ties.nodes, self._ties.signs, self._ties.offsets
        start, ends = int(offsets[tail]), np.sort((offsets[head] - offsets[tail] + repeats) % self._period)
        known = nodes[tail], signs[tail], nodes[head], signs[head], lower, clearance, *ends
        if known not in self._busy:
            self._busy[known] = busy = self._circuit.new(self._period)
            self._mark(tail, 0, stay.shortest + clearance, busy)
            if len(ends) == 1 and stay.least < stay.most:
                self._mark(head, ends[0] - stay.shortest, stay.shortest + clearance, busy)
            if stay.most - stay.least > (stay.shortest + clearance if len(ends) == 1 else 0):
                self._circuit.derive(-self._waiting(stay, ends), busy[(self._times + clearance - 1) % self._period])
        return self._busy[known], start

    def _mark(self, event: int, first: int, length: int, variables: Ints) -> None:
        """Forces those for so many times, from `first` after that of the event without its offset."""
        latest = self._times - first
        firsts = latest - length + 1 if self._ties.signs[event] > 0 else -latest
        for outside in self._circuit.outside(int(self._ties.nodes[event]), firsts, length):
            self._circuit.derive(*outside, variables)

    def _waiting(self, stay: Term, ends: Ints) -> Ints:
        """The variables "the stay could have ended by time t, and has not before". Each leads to the next."""
        circuit, ties, period = self._circuit, self._ties, self._period
        tail, head = stay.placed.gap[:2]
        waiting = circuit.new(period)

        def wait(model: Model, times: Ints) -> None:
            ready, end = (ties.signs[event] * times[ties.nodes[event]] for event in (tail, head))
            ready += stay.shortest
            model[waiting[(ready + np.arange(((end + ends - ready) % period).min() + 1)) % period] - 1] = True

        circuit.choose(wait)
        self._mark(tail, stay.shortest, 1, waiting)
        exactly = self._exactly_at(int(ties.nodes[head]))
        leaves = (exactly[ties.signs[head] * (self._times - end) % period] for end in ends)
        circuit.require(-waiting, np.roll(waiting, -1), *leaves)
        return waiting

    def _exactly_at(self, node: int) -> Ints:
        """Variables that are true only if the node has time t."""
        circuit = self._circuit
        if node not in self._exactly:
            self._exactly[node] = exactly = circuit.new(self._period)
            circuit.choose(lambda model, times: model.put(exactly[times[node]] - 1, True))
            circuit.require(-exactly, circuit.at_most(node, self._times))
            circuit.require(-exactly, -circuit.at_most(node, self._times - 1))
        return self._exactly[node]

    def _occupied(self, times: bytes) -> tuple[Occupied, list[int]]:
        occupied = self._occupancy.under(np.frombuffer(times, np.int64))
        return occupied, self._occupancy.in_doubt(occupied)

    def _take_tracks(self, model: Model, times: Ints, number: int, variables: Ints) -> None:
        """Where they will not do, the stays that clash get none."""
        (occupied, in_doubt), occupancy = self._under(times.tobytes()), self._occupancy
        first = occupancy.firsts[number]
        exact = occupancy.exact_tracks(number, occupied) if number in in_doubt else None
        tracks = exact or occupied.tracks[first : first + len(variables)].tolist()
        clashing = set() if exact else set(occupancy.others[occupied.together & (occupied.margins < 0)] - first)
        numbers: dict[int, int] = {}
        for stay, track in enumerate(tracks):
            model[variables[stay, numbers.setdefault(track, len(numbers))] - 1] = stay not in clashing
