"""Primary delays as arrays, drawn with common random numbers.

A draw depends on the seed, the day, the period and the place, and never on a timetable. So two timetables meet the same
bad luck, and the difference between them shows after far fewer days.
"""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pespsat.delays.delay_table import AMOUNTS, Delay, fault_in
from pespsat.delays.nodes import Floats, Nodes, require_room, without_repeats
from pespsat.delays.places import NowhereError, Spot, Spots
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
    supplements: Floats | None = None
    """By place, the minutes of its lower bound that the table lets a late train make up; None if it states none."""

    def __init__(
        self, nodes: Nodes, spots: Spots, delays: Sequence[Delay], origins: Sequence[str], periods: int
    ) -> None:
        """`origins` say in messages where each delay was given."""
        self._periods, self._delays = periods, delays
        meant = spots.by_platform(delays, _spots_of_rows(spots, delays, origins, periods))
        supplements = table_supplements(nodes, delays, meant)
        numbers: dict[tuple[int, int], int] = {}
        terms = []
        for row, (delay, row_spots) in enumerate(zip(delays, meant, strict=True)):
            for _, activity, event in row_spots:
                scale = _scale(nodes, delay, activity, supplements.get(activity, 0))
                for node in range(nodes.firsts[event], nodes.firsts[event] + nodes.counts[event]):
                    terms.append((row, numbers.setdefault((activity, node), len(numbers)), scale))
            # A delay in one period is one number, where a distribution is drawn in each.
            require_room(len(terms) * (periods if delay.period is None else 1) // 4)
        if supplements:
            self.supplements = np.array([supplements.get(activity, 0) for activity, _ in numbers], np.float64)
        rows, places, scales = np.array(terms, np.float64).reshape(-1, 3).T
        everything = _Terms(rows.astype(np.int64), places.astype(np.int64), scales)
        in_period = np.array([own.period or 0 for own in delays], np.int64)
        self._active = (in_period == 0) | (in_period == np.arange(1, periods + 1)[:, None])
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
        """By period, place and day. A supplement is taken off, so that a draw may be negative."""
        return next(self.draw_in_parts(seed, days, self._periods))

    def draw_in_parts(self, seed: int, days: range, length: int) -> Iterator[Floats]:
        """As `draw`, `length` periods at a time."""
        blocks = range(days.start // BLOCK, (days.stop - 1) // BLOCK + 1)
        streams = [np.random.default_rng([seed, block]) for block in blocks]
        for first in range(0, self._periods, length):
            fixed = self._fixed[first : first + length]
            drawn = np.empty((*fixed.shape, len(days)))
            drawn[:] = (fixed if self.supplements is None else fixed - self.supplements)[:, :, None]
            for period, own in enumerate(drawn if self.is_random and days else (), first):
                uniform = np.hstack([stream.random((len(self._random.rows), BLOCK)) for stream in streams])
                amounts = self._amounts(uniform[:, days.start % BLOCK :][:, : len(days)], period)
                for terms in self._rounds:
                    own[self._random.places[terms]] += amounts[terms]
            yield drawn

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


def _spots_of_rows(spots: Spots, delays: Sequence[Delay], origins: Sequence[str], periods: int) -> list[list[Spot]]:
    meant, unmet = [], []
    for delay, origin in zip(delays, origins, strict=False):
        try:
            if delay.time is not None:
                raise InputError("only dispatch picks a train by its time of day; give its train and period instead")
            meant.append(spots_of(spots, delay, periods))
        except InputError as error:
            if not isinstance(error, NowhereError) or delay.delay is not None:
                raise InputError(f"{origin}: {error}") from None
            unmet.append(f"{origin}: {error}")  # Records of the past may have lines that run no more.
            meant.append([])
        if meant[-1] and (delay.share or 0) > 1:
            notice = "%s: a share of %g is more than the whole least time; for so many per cent, write %g%%"
            logging.getLogger(__name__).warning(notice, origin, *[delay.share] * 2)
    if unmet and not any(meant):
        raise InputError(unmet[0])
    if unmet:
        more = f"; so are {len(unmet) - 1} more that fit nowhere" * (len(unmet) > 1)
        logging.getLogger(__name__).warning("%s. This distribution is left out%s", unmet[0], more)
    return meant


def spots_of(spots: Spots, delay: Delay, periods: int) -> list[Spot]:
    """The InputError does not say which row it is."""
    if fault := fault_in(delay):
        raise InputError(fault)
    if delay.period is not None and delay.period not in range(1, periods + 1):
        raise InputError(f"the period is {delay.period}; give one from 1 to {periods}, or ask for more periods")
    meant = spots.meant_by(delay)
    for kind, activity, _ in meant:
        if delay.share is not None and activity < 0:
            raise InputError(f"a late {kind} has no lower bound to take a share of; give a mean, or the kind drive")
        if delay.supplement is not None and kind not in ("drive", "wait"):
            raise InputError(
                f"only a run or a stop has a supplement, and this is a {kind}; give the kind drive or wait"
            )
    return meant


def table_supplements(nodes: Nodes, delays: Sequence[Delay], meant: Sequence[list[Spot]]) -> dict[int, float]:
    """In minutes of the lower bound, by activity. The last row counts, and the instance's own supplement before all."""
    supplements = {}
    for delay, spots in zip(delays, meant, strict=True):
        for _, activity, _ in spots:
            if delay.supplement is not None and not nodes.supplements[activity]:
                item = nodes.instance.activities[activity]
                planned = lower = item.lower / nodes.units
                if delay.planned is not None:
                    # The supplement may lie in the activity's range already, and must not count twice.
                    planned = min(max(item.upper / nodes.units, delay.planned), delay.planned_max or delay.planned)
                supplements[activity] = max(lower - max(planned - delay.supplement, 0), 0)
    return supplements


def _scale(nodes: Nodes, delay: Delay, activity: int, supplement: float) -> float:
    """What a draw of the row is multiplied by at a place."""
    if delay.share is not None:
        lower = nodes.instance.activities[activity].lower - int(nodes.supplements[activity])
        return delay.share * (lower / nodes.units - supplement)
    if all(getattr(delay, name) is None for name in AMOUNTS):
        return 0
    return float(next((amount for amount in (delay.delay, delay.mean) if amount is not None), 1))
