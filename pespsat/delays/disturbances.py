"""Primary delays as arrays, drawn with common random numbers.

A draw depends on the seed, the day, the period and the place, and never on a timetable. So two timetables meet the same
bad luck, and the difference between them shows after far fewer days.
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pespsat.delays.delay_table import Delay, fault_in
from pespsat.delays.nodes import Floats, Nodes, require_room, without_repeats
from pespsat.delays.places import NowhereError, Spots
from pespsat.errors import InputError
from pespsat.values import Ints

BLOCK = 32
"""So many days share a random stream."""


class Places(NamedTuple):
    """Where delay arises. Each is a row of the drawn arrays."""

    activities: Ints
    """By position; -1 where it is an event that is late."""
    nodes: Ints
    """The tail, or that event."""
    means: Floats
    """Minutes to expect in a period."""


class _Terms(NamedTuple):
    """Each is one row of the table at one place."""

    rows: Ints
    places: Ints
    scales: Floats


class Disturbances:
    def __init__(
        self, nodes: Nodes, spots: Spots, delays: Sequence[Delay], origins: Sequence[str], periods: int
    ) -> None:
        """`origins` say in messages where each delay was given."""
        self._periods, self._delays = periods, delays
        numbers: dict[tuple[int, int], int] = {}
        terms, unmet = [], []
        for row, (delay, origin) in enumerate(zip(delays, origins, strict=False)):
            try:
                for activity, node, scale in _met(nodes, spots, delay, periods):
                    terms.append((row, numbers.setdefault((activity, node), len(numbers)), scale))
            except InputError as error:
                if isinstance(error, NowhereError) and delay.delay is None:
                    unmet.append(f"{origin}: {error}")  # Records of the past may have lines that run no more.
                    continue
                raise InputError(f"{origin}: {error}") from None
            require_room(len(terms) * periods // 4)
            if (delay.share or 0) > 1:
                notice = "%s: a share of %g is more than the whole least time; for so many per cent, write %g%%"
                logging.getLogger(__name__).warning(notice, origin, *[delay.share] * 2)
        if unmet and not terms:
            raise InputError(unmet[0])
        if unmet:
            more = f"; so are {len(unmet) - 1} more that fit nowhere" * (len(unmet) > 1)
            logging.getLogger(__name__).warning("%s. This distribution is left out%s", unmet[0], more)
        rows, places, scales = np.array(terms, np.float64).reshape(-1, 3).T
        everything = _Terms(rows.astype(np.int64), places.astype(np.int64), scales)
        self._active = np.array([[own.period in (None, at + 1) for own in delays] for at in range(periods)], np.bool_)
        self._chances = np.array([1 if own.chance is None else own.chance for own in delays], np.float64)
        values = [own.values or (1,) for own in delays]
        self._counts = np.array([len(own) for own in values], np.int64)
        self._starts = np.cumsum(self._counts) - self._counts
        self._values = np.array([value for own in values for value in own], np.float64)
        self._is_exponential = np.array([own.delay is None and own.values is None for own in delays], np.bool_)
        is_random = (self._is_exponential | (self._chances < 1) | (self._counts > 1))[everything.rows] & (scales > 0)
        self._random = _Terms(everything.rows[is_random], everything.places[is_random], scales[is_random])
        self.is_random = bool(is_random.any())
        means = self._active * self._chances * np.array([np.mean(own) for own in values])
        by_period = means[:, everything.rows] * scales
        self._fixed = np.array([np.bincount(everything.places, own * ~is_random, len(numbers)) for own in by_period])
        activities, tails = np.array(list(numbers), np.int64).reshape(-1, 2).T
        expected = np.bincount(everything.places, by_period.mean(axis=0), len(numbers))
        self.places = Places(activities, tails, expected.astype(np.float64))
        self._rounds = without_repeats(self._random.places)

    def draw(self, seed: int, days: range) -> Floats:
        """By period, place and day."""
        drawn = np.empty((*self._fixed.shape, len(days)))
        drawn[:] = self._fixed[:, :, None]
        if not self.is_random or not days:
            return drawn
        blocks = range(days.start // BLOCK, (days.stop - 1) // BLOCK + 1)
        streams = [np.random.default_rng([seed, block]) for block in blocks]
        for period, own in enumerate(drawn):
            uniform = np.hstack([stream.random((len(self._random.rows), BLOCK)) for stream in streams])
            amounts = self._amounts(uniform[:, days.start % BLOCK :][:, : len(days)], period)
            for terms in self._rounds:
                own[self._random.places[terms]] += amounts[terms]
        return drawn

    def _amounts(self, uniform: Floats, period: int) -> Floats:
        rows, _, scales = self._random
        amounts = np.empty_like(uniform)
        smooth = self._is_exponential[rows]
        # Beyond the chance, the logarithm is negative.
        rarity = np.log(np.maximum(self._chances[rows[smooth], None], 1e-300) / (1 - uniform[smooth]))
        amounts[smooth] = np.maximum(rarity, 0)
        if len(own := rows[~smooth, None]):
            share = uniform[~smooth] / np.maximum(self._chances[own], 1e-300)
            picked = self._starts[own] + (np.where(share < 1, share, 0) * self._counts[own]).astype(np.int64)
            amounts[~smooth] = self._values[picked] * (share < 1)
        amounts *= (scales * self._active[period, rows])[:, None]
        return amounts


def _met(nodes: Nodes, spots: Spots, delay: Delay, periods: int) -> list[tuple[int, int, float]]:
    """The activity and node of each place, and what a draw is multiplied by there."""
    if fault := fault_in(delay):
        raise InputError(fault)
    if delay.period is not None and delay.period not in range(1, periods + 1):
        raise InputError(f"the period is {delay.period}; give one from 1 to {periods}, or ask for more periods")
    found = []
    for kind, activity, event in spots.meant_by(delay):
        scale = float(next((amount for amount in (delay.delay, delay.mean, delay.share) if amount is not None), 1))
        if delay.share is not None:
            if activity < 0:
                raise InputError(f"a late {kind} has no lower bound to take a share of; give a mean, or the kind drive")
            scale *= (nodes.instance.activities[activity].lower - int(nodes.supplements[activity])) / nodes.units
        found += [(activity, int(nodes.firsts[event]) + copy, scale) for copy in range(nodes.counts[event])]
    return found
