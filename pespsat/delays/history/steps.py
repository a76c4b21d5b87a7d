"""What a train's own earlier delay explains of its delay at an event, and what it has gained beyond that."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pespsat.delays.history.cleaning import bridged
from pespsat.delays.history.days import START, Days, Delays

_QUANTILES = np.array([0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1])
_FEWEST_LATE_DAYS = 10
_NEARLY_ALL = 0.93


@dataclass
class Steps:
    """A step leads to an event from the train's previous one. Early counts as on time. Times are seconds."""

    delays: Delays
    filled: Delays
    """The same with the gaps bridged."""
    before: Delays
    """At the previous event; NaN where that is a gap."""
    recovered: NDArray[np.float32]
    """For each event, what a late train usually makes up on the step."""
    lasting: NDArray[np.float32]
    """For each event, the share of a further minute of delay that is still there after the step."""
    carried: Delays
    gains: Delays
    """The delay less what was carried; NaN if either end of the step is a gap."""


def find_steps(days: Days) -> Steps:
    delays = np.maximum(days.delays, 0)
    before = days.before(delays)
    lasting = _lasting(days, delays, before)
    recovered = np.zeros(len(delays), np.float32)
    for event in np.flatnonzero(days.previous != START):
        known = ~np.isnan(before[event] + delays[event])
        if known.any():
            recovered[event] = _recovered(lasting[event] * before[event, known], delays[event, known])
    filled = bridged(days, delays)
    carried = np.maximum(lasting[:, None] * days.before(filled) - recovered[:, None], 0)
    gains = np.where(np.isnan(before), np.nan, np.round(delays - carried))
    return Steps(delays, filled, before, recovered, lasting, carried, gains)


def _recovered(before: Delays, after: Delays) -> float:
    """Leaves the gains most alike. Where nothing else happens to the train, that makes them exactly 0."""
    tried = np.maximum(np.sort(before - after)[(_QUANTILES * (len(before) - 1)).astype(int)], 0)
    gains = np.sort(after - np.maximum(before - tried[:, None], 0), axis=1)
    return float(tried[np.argmin(np.abs(gains - gains[:, [len(before) // 2]]).sum(axis=1))])


def _lasting(days: Days, delays: Delays, before: Delays) -> NDArray[np.float32]:
    """Late drivers may hurry in proportion. One figure for all runs and one for all stops, as late days are few."""
    lasting = np.ones(len(delays), np.float32)
    for kind in (days.is_run, ~days.is_run & (days.previous != START)):
        slopes = []
        for event in np.flatnonzero(kind)[:: 1 + len(kind) // 2000]:
            late = (before[event] > 0) & (delays[event] > 0)
            order = np.argsort(before[event, late])[-max(2 * _FEWEST_LATE_DAYS, int(late.sum()) // 4) :]
            earlier, later = before[event, late][order], delays[event, late][order]
            if (half := len(order) // 2) >= _FEWEST_LATE_DAYS:
                rises = earlier[-half:] - earlier[:half]
                slopes += ((later[-half:] - later[:half])[rises > 0] / rises[rises > 0]).tolist()
        if slopes and (slope := float(np.median(slopes))) < _NEARLY_ALL:
            lasting[kind] = max(slope, 0)
    return lasting
