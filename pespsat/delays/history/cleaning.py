"""Sets aside the delays that cannot be true, or are too large to be ordinary, and bridges gaps."""

import numpy as np

from pespsat.delays.history.days import START, Days, Delays

_EARLIEST = -20 * 60
_ROUNDING = 120


def remove_outliers(days: Days, longest: float) -> int:
    """Makes them gaps, and gives their number. `longest` is in seconds."""
    delays, known = days.delays, int(np.sum(~np.isnan(days.delays)))
    delays[(delays > longest) | (delays < _EARLIEST)] = np.nan
    # A train stands for no less than no time, and does not run at twice its planned speed.
    most_gained = np.where(days.is_run, days.durations / 2, days.durations) + _ROUNDING
    events, columns = np.nonzero(
        (days.before(delays) - delays > most_gained[:, None]) & (days.previous != START)[:, None]
    )
    earlier = days.previous[events]
    too_late = np.abs(delays[earlier, columns]) > np.abs(delays[events, columns])
    delays[np.where(too_late, earlier, events), columns] = np.nan
    return known - int(np.sum(~np.isnan(delays)))


def bridged(days: Days, delays: Delays) -> Delays:
    """A gap takes the train's delay at the event before, or else 0."""
    filled = delays.copy()
    for depth, events in enumerate(days.layers):
        filled[events] = np.where(
            np.isnan(filled[events]), filled[days.previous[events]] if depth else 0, filled[events]
        )
    return filled
