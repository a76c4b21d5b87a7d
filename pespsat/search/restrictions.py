"""For each kind of constraint: what it costs under a timetable, and the windows that keep it so."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespsat.cost_tables.tied.gaps import Option
from pespsat.cost_tables.tied.occupancy import Occupancy, holds
from pespsat.cost_tables.tied.parts import TermArrays
from pespsat.cost_tables.tied.picking import Picker
from pespsat.cost_tables.tied.tables import Floats, Tied
from pespsat.cost_tables.tied.ties import Bools
from pespsat.values import Ints

_KEEPING, _PURSUING = 0.9, 0.5
"""The shares of frames that have a wish that is met, and one that is not."""
_INSISTING = 0.3


class EdgeWindows(NamedTuple):
    """Windows on edges, as `Network.with_activities` takes them."""

    tails: Ints
    heads: Ints
    mirrored: Bools
    factors: Ints
    lower: Ints
    spans: Ints
    failures: Floats

    @classmethod
    def joined(cls, parts: Sequence["EdgeWindows"]) -> "EdgeWindows":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def between(cls, tied: Tied, tails: Ints, heads: Ints, lower: Ints, spans: Ints, failures: Floats) -> "EdgeWindows":
        """On the differences of events."""
        places = tied.ties.place(tails, heads)
        return cls(*places[:4], lower - places.shifts, spans, failures)

    @classmethod
    def of(cls, option: Option, failure: float) -> "EdgeWindows":
        """One for each run of differences that it does not allow."""
        period, before = len(option.allowed), np.roll(option.allowed, 1)
        starts, ends = np.flatnonzero(option.allowed & ~before), np.flatnonzero(before & ~option.allowed)
        spans = (ends[np.searchsorted(ends, starts) - 1] - starts - 1) % period
        tails, heads, mirrored, factors, failures = (np.full(len(starts), item) for item in (*option.key, 1, failure))
        return cls(tails, heads, mirrored, factors, starts, spans, failures)

    def select(self, chosen: Bools) -> "EdgeWindows":
        return EdgeWindows._make(column[chosen] for column in self)

    def touch(self, nodes: Bools) -> Bools:
        return nodes[self.tails] | nodes[self.heads]


def _pursued(weights: Floats, met: Bools, rng: Generator) -> Bools:
    """A wish that is left out of a frame can be broken in several places for the price of one."""
    return rng.random(len(weights)) < np.where(weights == math.inf, 1, np.where(met, _KEEPING, _PURSUING))


class ChoiceRows:
    """In each clause, the option that holds or is nearest to holding."""

    def __init__(self, tied: Tied) -> None:
        self._period = tied.period
        self._weights = np.array([choice.weight for choice in tied.choices])
        clauses = [(number, clause) for number, choice in enumerate(tied.choices) for clause in choice.clauses]
        self._choices = np.array([number for number, _ in clauses])
        options = [option for _, clause in clauses for option in clause]
        self._clauses = np.repeat(np.arange(len(clauses)), [len(clause) for _, clause in clauses])
        self._firsts = np.flatnonzero(np.diff(self._clauses, prepend=-1))
        self._tails, self._heads, self._mirrored = np.array([option.key for option in options], np.int64).T
        self._distances = np.array([_distances(option.allowed) for option in options])
        rows = list(map(EdgeWindows.of, options, self._weights[self._choices[self._clauses]]))
        self._rows, self._options = (
            EdgeWindows.joined(rows),
            np.repeat(np.arange(len(rows)), [len(r.tails) for r in rows]),
        )

    def cost(self, times: Ints) -> float:
        return float(self._weights[~self._met(self._distances_at(times))].sum())

    def rows(self, times: Ints, rng: Generator) -> EdgeWindows:
        distances = self._distances_at(times)
        scores = (distances + (distances > 0)) * rng.uniform(1, 2, len(distances)) + rng.random(len(distances))
        is_best = scores == np.minimum.reduceat(scores, self._firsts)[self._clauses]
        met = self._met(distances)
        pursued = _pursued(self._weights, met, rng)[self._choices[self._clauses]]
        # Meeting a wish may take several moves of which none pays alone, so now and then it is insisted on.
        insisted = (rng.random(len(self._weights)) < _INSISTING / max(1, (~met).sum())) & ~met
        failures = np.where(insisted, math.inf, self._weights)[self._choices[self._clauses[self._options]]]
        return self._rows._replace(failures=failures).select((is_best & pursued)[self._options])

    def _distances_at(self, times: Ints) -> Ints:
        differences = (times[self._heads] + (2 * self._mirrored - 1) * times[self._tails]) % self._period
        return self._distances[np.arange(len(differences)), differences]  # type: ignore[no-any-return]

    def _met(self, distances: Ints) -> Bools:
        return np.bincount(self._choices, np.minimum.reduceat(distances, self._firsts)) == 0  # type: ignore[no-any-return]


def _distances(allowed: Bools) -> Ints:
    """From each difference to the nearest allowed one."""
    period, differences = len(allowed), np.arange(len(allowed))
    members = np.flatnonzero(np.tile(allowed, 3)) - period
    after = np.searchsorted(members, differences)
    return np.minimum(members[after] - differences, differences - members[after - 1])  # type: ignore[no-any-return]


class LimitRows:
    """Each walk gets a share of the limit, and each of its gaps a share of the length that this allows."""

    def __init__(self, tied: Tied) -> None:
        self._tied, limits = tied, tied.limits
        walks = [walk for limit in limits for walk in limit.walks]
        self._terms = TermArrays([term for walk in walks for term in walk.terms], tied.period)
        self._walks = np.repeat(np.arange(len(walks)), [len(walk.terms) for walk in walks])
        self._limits = np.repeat(np.arange(len(limits)), [len(limit.walks) for limit in limits])
        rows = [(w.shortest, w.size.numerator, w.size.denominator, w.grain, w.counts[0], w.counts[-1]) for w in walks]
        columns = np.array(rows, np.int64).reshape(-1, 6).T
        self._shortest, self._numerators, self._denominators, self._grains, self._fewest, self._most_counted = columns
        self._weights = np.array([limit.weight for limit in limits])
        self._prices = np.array([tied.cost(limit.price) for limit in limits])
        self._most = np.array([math.inf if limit.most is None else limit.most for limit in limits])
        self._exceptions = {number: limit.unless for number, limit in enumerate(limits) if limit.unless}

    def cost(self, times: Ints) -> float:
        totals = self._by_limit(self._counts(self._excesses(times)[0]))
        broken = totals > self._most
        broken[self._excepted(times)] = False
        return float(self._weights[broken].sum() + totals @ self._prices)

    def rows(self, times: Ints, rng: Generator) -> EdgeWindows:
        terms, (excesses, repeats) = self._terms, self._excesses(times)
        counts = self._counts(excesses)
        spare = self._most - self._by_limit(counts)
        pursued = _pursued(self._weights, spare >= 0, rng) & (spare < math.inf)
        pursued[excepted := self._excepted(times)] = False
        counts += _shares(np.where(pursued, spare, 0).astype(np.int64), self._limits, self._most_counted - counts, rng)
        counts -= _shares(np.where(pursued, -spare, 0).astype(np.int64), self._limits, counts - self._fewest, rng)
        # Lengths come in grains, so the gaps may together take all but the last unit of one more.
        grains = counts * self._numerators // (self._denominators * self._grains) + 1
        room = (grains * self._grains - 1 - self._shortest).clip(0)
        caps = np.minimum(excesses, excesses * room[self._walks] // self._by_walk(excesses).clip(1)[self._walks])
        spreads, even = terms.most - terms.least, (room - self._by_walk(caps)) // self._by_walk(caps * 0 + 1).clip(1)
        caps = np.minimum(caps + even[self._walks], spreads)
        caps += _shares(room - self._by_walk(caps), self._walks, spreads - caps, rng)
        lower = terms.lower - repeats + np.where(terms.signs > 0, terms.least, terms.most - caps)
        spans = np.where((terms.signs < 0) & terms.repeated, (caps - excesses).clip(0), caps)
        limits = self._limits[self._walks]
        rows = EdgeWindows.between(self._tied, terms.tails, terms.heads, lower, spans, self._weights[limits])
        exceptions = (EdgeWindows.of(self._exceptions[number], self._weights[number]) for number in excepted)
        return EdgeWindows.joined([rows.select(pursued[limits] & (caps < spreads)), *exceptions])

    def _excesses(self, times: Ints) -> tuple[Ints, Ints]:
        """How much longer than it must each term makes its walk, and the repeat that it takes."""
        terms = self._terms
        slacks, repeats = terms.slacks(self._tied.ties.event_times(times))
        slacks = slacks.clip(terms.least, terms.most)
        return np.where(terms.signs > 0, slacks - terms.least, terms.most - slacks), repeats

    def _counts(self, excesses: Ints) -> Ints:
        return -(-(self._shortest + self._by_walk(excesses)) * self._denominators // self._numerators)

    def _excepted(self, times: Ints) -> list[int]:
        return [number for number, option in self._exceptions.items() if holds(option, times, self._tied.period)]

    def _by_walk(self, values: Ints) -> Ints:
        return np.bincount(self._walks, values, len(self._limits)).astype(np.int64)

    def _by_limit(self, values: Ints) -> Floats:
        return np.bincount(self._limits, values, len(self._weights))  # type: ignore[return-value]


def _shares(amounts: Ints, owners: Ints, wanted: Ints, rng: Generator) -> Ints:
    """Each owner's members take what they want of its amount, in a random order. `owners` is sorted."""
    order, wanted = np.argsort(owners + rng.random(len(owners)) / 2), wanted.clip(0)
    before = np.cumsum(wanted[order]) - wanted[order]
    shares = np.empty_like(wanted)
    shares[order] = (amounts[owners] - before + before[np.searchsorted(owners, owners)]).clip(0, wanted[order])
    return shares


class StationRows:
    """Each stay gets a track, and the stays on one track keep apart, in any order."""

    def __init__(self, tied: Tied) -> None:
        self._tied, self._occupancy = tied, Occupancy(tied)
        self._weights = np.array([station.weight for station in tied.stations])

    def cost(self, times: Ints) -> float:
        occupied, total = self._occupancy.under(times), 0.0
        for number in self._occupancy.in_doubt(occupied):
            if total < math.inf and self._occupancy.exact_tracks(number, occupied) is None:
                total += self._weights[number]
        return total

    def rows(self, times: Ints, rng: Generator) -> EdgeWindows:
        occupancy, period = self._occupancy, self._tied.period
        stays, occupied, clearances = occupancy.stays, occupancy.under(times, rng), occupancy.clearances
        failures, shortest = self._weights[occupancy.stations], stays.lower + stays.least
        durations = occupied.durations.clip(shortest, stays.lower + stays.most)
        longest = np.minimum(durations + rng.integers((period + 2) // 3, size=len(durations)), period - clearances)
        longest = np.minimum(longest, stays.lower + stays.most)
        lower = shortest - occupied.repeats
        own = EdgeWindows.between(self._tied, stays.tails, stays.heads, lower, (longest - shortest).clip(-1), failures)
        parts = [own.select(stays.repeated | (longest < stays.lower + stays.most))]

        # Two stays and the two waits between them must go round the period once. The waits' upper bounds are cut
        # so that twice is out of reach, but not below what the waits are now.
        ones, others = occupancy.ones[occupied.together], occupancy.others[occupied.together]
        clearance, least = clearances[ones], shortest[ones] + shortest[others]
        span = period - 2 * clearance - least
        cuts = (longest[ones] + longest[others] - 2 * least - 2 * clearance + 1).clip(0)
        room, other_room = (
            span - (occupied.starts[later] - occupied.starts[earlier] - durations[earlier] - clearance) % period
            for earlier, later in ((ones, others), (others, ones))
        )
        cut = (cuts // 2).clip(cuts - other_room, room).clip(0, cuts)
        for earlier, later, spans in ((ones, others, span - cut), (others, ones, span - cuts + cut)):
            ends, lower = (stays.heads[earlier], stays.tails[later]), clearance + occupied.repeats[earlier]
            parts.append(EdgeWindows.between(self._tied, *ends, lower, spans.clip(-1), failures[ones]))
        for pair in np.flatnonzero(occupied.coupled).tolist():
            if guard := occupancy.guard_that_holds(pair, times):
                parts.append(EdgeWindows.of(guard, failures[occupancy.ones[pair]]))
        return EdgeWindows.joined(parts)


class SelectionRows:
    """Each choice takes the alternative that suits the times, and each clause that this brings its nearest gap."""

    def __init__(self, tied: Tied) -> None:
        self._ties, self._weights = tied.ties, np.array([selection.weight for selection in tied.selections])
        self._picker = picker = Picker([selection.choices for selection in tied.selections], tied.asked.locate)
        failures = self._weights[picker.constraint_of_gap]
        self._rows = rows = EdgeWindows.between(tied, picker.tails, picker.heads, picker.lower, picker.spans, failures)
        # The trains of a line repeat the same windows.
        alike = np.column_stack([*rows[:4], rows.lower % tied.period, rows.spans, failures])
        _, firsts, kinds = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        self._first_alike = firsts[kinds.ravel()]

    def cost(self, times: Ints) -> float:
        return float(self._weights[self._picker.pick(self._ties.event_times(times)).broken].sum())

    def rows(self, times: Ints, rng: Generator) -> EdgeWindows:
        is_needed = np.full(len(self._first_alike), False)
        is_needed[self._first_alike[self._picker.pick(self._ties.event_times(times), rng).gaps]] = True
        return self._rows.select(is_needed)


def resting_handovers(tied: Tied) -> EdgeWindows:
    """Windows that end each turn as early as it may end, so that it is then given a train that leaves soon after."""
    instance, arrays = tied.asked.instance, tied.asked.instance.arrays
    is_handover = np.array([event.role == "handover" for event in instance.events], np.bool_)
    turns = [at for at in np.flatnonzero(is_handover[arrays.heads]).tolist() if instance.activities[at].role == "turn"]
    spans, failures = np.zeros(len(turns), np.int64), np.full(len(turns), math.inf)
    return EdgeWindows.between(tied, arrays.tails[turns], arrays.heads[turns], arrays.lower[turns], spans, failures)
