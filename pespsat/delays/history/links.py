"""The search for links: events whose delay passes to another train's event at the same station."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pespsat.delays.history.correlation import orthonormal, p_values, scores, threshold
from pespsat.delays.history.days import START, Days, Indices, groups
from pespsat.delays.history.reading import Kind
from pespsat.delays.history.response import Response, fit_response
from pespsat.delays.history.seasons import Seasons
from pespsat.delays.history.steps import Steps

FEWEST_DAYS = 20
MOST_LINKS = 4
"""Into one event."""
_LONGEST_TURN = 2 * 3600
_MOST_CANDIDATES = 200
_WORTH_FITTING = 0.01
_RIVALS = 4


class Link(NamedTuple):
    source: int
    event: int
    p_value: float
    response: Response


class Search:
    def __init__(self, days: Days, steps: Steps, seasons: Seasons, window: float) -> None:
        """`window` is how many seconds before an event another may be planned to be tested against it."""
        self._days, self._steps, self._seasons, self._window = days, steps, seasons, window
        self._known = ~np.isnan(steps.delays)
        self._scores = np.concatenate(
            [scores(block).astype(np.float32) for block in np.array_split(steps.delays, 1 + len(self._known) // 1000)]
        )
        stations = days.codes["station"]
        self._at = {int(stations[at[0]]): at[np.argsort(days.planned[at])] for at in groups(stations)}
        self._times = {station: days.planned[events] for station, events in self._at.items()}
        self._is_last = ~np.isin(np.arange(len(stations)), days.previous)
        self.could_test = bool(self._known.sum(axis=1).max() >= FEWEST_DAYS)
        self.tests = 0

    def links(self, false_share: float, progress: Callable[[float], object]) -> list[Link]:
        """Of those that are given, about `false_share` may be due to chance."""
        found = []
        for event in range(len(self._known)):
            found += self._links_into(event)
            progress(event / len(self._known))
        highest = threshold(np.array([link.p_value for link in found]), self.tests, false_share)
        return _one_way([link for link in found if link.p_value <= highest])

    def _candidates(self, event: int) -> Indices:
        days, previous = self._days, int(self._days.previous[event])
        near = self._just_before(event, max(self._window, _LONGEST_TURN) if previous == START else self._window)
        near = near[(days.planned[event] - days.planned[near] <= self._window) | self._is_last[near]]
        if previous != START and days.kinds[event] == Kind.CALL:  # The step may include the wait at the last station.
            near = np.union1d(near, self._just_before(previous, self._window))
        return near[days.codes["train"][near] != days.codes["train"][event]]

    def _just_before(self, event: int, seconds: float) -> Indices:
        station, time = int(self._days.codes["station"][event]), self._days.planned[event]
        first, last = np.searchsorted(self._times[station], [time - seconds, time + 0.5])
        return self._at[station][max(first, last - _MOST_CANDIDATES) : last]

    def _links_into(self, event: int) -> Iterator[Link]:
        """Takes the source that explains most, and tests the others again on what is left.

        So a train that only shares a cause with this one, or is earlier in a chain, drops out.
        """
        steps, run = self._steps, np.flatnonzero(~np.isnan(self._steps.gains[event]))
        sources = self._candidates(event)
        sources = sources[self._known[sources][:, run].sum(axis=1) >= FEWEST_DAYS]
        gains, carried = steps.gains[event, run].astype(float), steps.carried[event, run].astype(float)
        if not len(sources) or np.ptp(gains) == 0:
            return
        ranked = self._scores[sources][:, run].astype(float)
        varying = np.ptp(ranked, axis=1) > 0
        sources, ranked = sources[varying], ranked[varying]
        self.tests += len(sources)
        own = scores(steps.before[event, run])
        controls = np.column_stack([self._seasons.columns(event)[run], own, np.minimum(own, 1), carried > 0])
        unrest = orthonormal(np.column_stack([np.ones(len(run)), self._seasons.level[run], own]))
        fitting = basis = orthonormal(controls)
        for _ in range(MOST_LINKS):
            if not len(sources) or basis.shape[1] > len(run) * 2 / 3:
                return
            chances = p_values(ranked, scores(np.round(gains)), basis, unrest)
            rivals = [rival for rival in np.argsort(chances)[:_RIVALS] if chances[rival] < _WORTH_FITTING]
            incoming = {rival: steps.filled[sources[rival], run].astype(float) for rival in rivals}
            fits = {rival: fit_response(incoming[rival], carried, gains, fitting) for rival in rivals}
            best = min(rivals, key=lambda rival: fits[rival][1], default=None)
            if best is None or not (response := fits[best][0]).slope:
                return
            yield Link(int(sources[best]), event, float(chances[rivals[0]]), response)
            effect = response.effect(incoming[best], carried)
            gains, carried = gains - effect, carried + effect * response.overlaps
            controls = np.column_stack([controls, ranked[best], scores(effect), effect > 0])
            basis = orthonormal(controls)
            sources, ranked = np.delete(sources, best), np.delete(ranked, best, axis=0)


def _one_way(links: list[Link]) -> list[Link]:
    """Two events of the same minute are tested both ways, and the stronger way stays."""
    chances = {(link.source, link.event): link.p_value for link in links}
    return [link for link in links if link.p_value <= chances.get((link.event, link.source), 1)]
