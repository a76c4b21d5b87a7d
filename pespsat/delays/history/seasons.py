"""What many trains share: the trend, the weekday, and each day's own level, such as its weather."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from pespsat.delays.history.dates import day_name
from pespsat.delays.history.days import Days, Delays, Indices
from pespsat.delays.history.findings import DayLevel
from pespsat.delays.history.steps import Steps

FEWEST_TRAINS = 5
"""With fewer, the level of a day would be little else than the delays that are compared."""
_DAYS_PER_KNOT = 40
_DAYS_FOR_WEEKDAYS = 42
_DAYS_FOR_CURVES = 60
_HOURS_AROUND = 1
_FEWEST_STEPS_AROUND = 200

Columns = NDArray[np.float64]


class Seasons:
    def __init__(self, days: Days, steps: Steps) -> None:
        self._trend, self._weekdays = _trend(days.numbers), _weekdays(days.numbers)
        self._days, self._means = days, _mean(steps.delays)
        self.has_levels = len(np.unique(days.codes["train"])) >= FEWEST_TRAINS
        ranks = np.nan_to_num(_centred_ranks(steps.gains))
        self.level = _standard(ranks.sum(axis=0) / np.maximum(np.sum(~np.isnan(steps.gains), axis=0), 1))
        self.level *= self.has_levels
        levels = [self.level, _standard(_mean(np.log1p(np.maximum(steps.gains, 0) / 60)))]
        if len(days.numbers) >= _DAYS_FOR_CURVES:
            levels += [np.maximum(level - np.quantile(level, 0.8), 0) for level in levels]
        self._shared = np.column_stack([self._trend, self._weekdays, *(levels if self.has_levels else [])])
        self._hours = days.planned // 3600
        self._around = {
            hour: _standard(ranks[near].mean(axis=0))
            for hour in np.unique(self._hours).tolist()
            if _FEWEST_STEPS_AROUND <= (near := np.abs(self._hours - hour) <= _HOURS_AROUND).sum() < len(near)
        }

    def columns(self, event: int) -> Columns:
        """A row for each day. What these columns explain is removed from an event's delays, by least squares."""
        around = self._around.get(int(self._hours[event]))
        return self._shared if around is None else np.column_stack([self._shared, around])

    def decomposition(self) -> tuple[DayLevel, ...]:
        run = ~np.all(np.isnan(self._days.delays), axis=0)
        trend, weekdays, means = self._trend[run], self._weekdays[run], self._means[run] / 60
        weekdays = weekdays - weekdays.mean(axis=0)
        weights = np.linalg.lstsq(np.column_stack([trend, weekdays]), means)[0]
        parts = (means, trend @ weights[: trend.shape[1]], weekdays @ weights[trend.shape[1] :])
        return tuple(map(DayLevel, map(day_name, self._days.numbers[run].tolist()), *(part.tolist() for part in parts)))


def _trend(numbers: Indices) -> Columns:
    """Tents, whose sums are the lines that bend every few weeks. They include the constant."""
    knots = np.quantile(numbers, np.linspace(0, 1, 1 + len(numbers) // _DAYS_PER_KNOT))
    return np.column_stack([np.interp(numbers, knots, tent) for tent in np.eye(len(knots))])


def _weekdays(numbers: Indices) -> Columns:
    others = np.unique(numbers % 7)[1:] if len(numbers) >= _DAYS_FOR_WEEKDAYS else np.zeros(0)
    return np.asarray(numbers[:, None] % 7 == others, np.float64)


def _centred_ranks(values: Delays) -> Delays:
    """Within each row, from -1/2 to 1/2."""
    ranks = np.empty_like(values)
    for start in range(0, len(values), 1000):
        block = values[start : start + 1000]
        known = ~np.isnan(block)
        places = rankdata(np.where(known, block, np.inf), axis=1) / (known.sum(axis=1, keepdims=True) + 1)
        ranks[start : start + 1000] = np.where(known, places - 0.5, np.nan)
    return ranks


def _mean(values: Delays) -> Columns:
    return np.asarray(np.nansum(values, axis=0, dtype=np.float64) / np.maximum(np.sum(~np.isnan(values), axis=0), 1))


def _standard(values: NDArray[np.floating]) -> Columns:
    return np.asarray((values - values.mean()) / (values.std() or 1), np.float64)
