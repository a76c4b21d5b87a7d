"""The primary disturbances of each run, stop and start, as rows of the table that `--delays` takes."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.delays.delay_table import Delay
from pespsat.delays.history.correlation import Floats
from pespsat.delays.history.days import START, Days, Delays, Indices, groups, numbered
from pespsat.delays.history.hidden import StepDays, fit_laws
from pespsat.delays.history.links import Dependency
from pespsat.delays.history.steps import Steps

_LEAST_SECONDS = 0.3
"""A place with less expected disturbance gets no row."""
_FEWEST_DAYS = 5
_VALUES = 40
_UNLIKE = 0.2
_MARGIN = 20
"""Seconds by which a buffer may be misjudged."""


class Primary(NamedTuple):
    delays: tuple[Delay, ...]
    supplements: NDArray[np.float32]
    """Estimated, in seconds, for the step to each event."""


def learn_primary(days: Days, steps: Steps, links: Sequence[Dependency]) -> Primary:
    before, after = _apart_from_others(steps, links)
    known = days.delays[~np.isnan(days.delays)]
    resolution = min(int(np.gcd.reduce(known.astype(np.int64))), 60)
    supplements = steps.recovered.copy()
    seconds: defaultdict[Delay, list[Floats]] = defaultdict(list)
    is_start = days.previous == START
    for kind, chosen in (("drive", days.is_run), ("wait", ~days.is_run & ~is_start), ("departure", is_start)):
        alike = [(events, _sample(days, before, after, events)) for events in _alike(days, np.flatnonzero(chosen))]
        alike = [(events, sample) for events, sample in alike if len(sample.after) >= _FEWEST_DAYS]
        for (events, sample), law in zip(alike, fit_laws([sample for _, sample in alike], resolution), strict=True):
            supplements[events] = law.supplement
            seconds[_place(days, int(events[0]), kind)].append(law.disturbances(sample))
    # A row holds for all trains of its line. Where most of them pass through, it must not hold them all back.
    for event in np.flatnonzero(~days.is_run & ~is_start).tolist():
        if (start := _place(days, event, "departure")) in seconds:
            seconds[start].append(np.zeros(len(days.numbers)))
    rows = (_row(place, np.concatenate(found)) for place, found in seconds.items())
    return Primary(tuple(row for row in rows if row is not None), supplements)


def _alike(days: Days, events: Indices) -> list[Indices]:
    """Steps of one line at one place and with one planned duration, so probably with one supplement."""
    columns = [days.codes[column][events] for column in ("line", "towards", "station")]
    origins = np.where(days.is_run, days.codes["station"][days.previous], -1)[events]
    return [events[group] for group in groups(numbered(*columns, origins, days.durations[events]))]


def _apart_from_others(steps: Steps, links: Sequence[Dependency]) -> tuple[Delays, Delays]:
    """The delays before and after each step, both counted from the level at which other trains could have held it.

    A hold hides a disturbance just as the planned time does. What other trains add is taken off.
    """
    held, added = np.zeros_like(steps.delays), np.zeros_like(steps.delays)
    for source, event, _, response in links:
        if response.overlaps:
            asked = response._replace(slope=1).effect(steps.filled[source], np.zeros(1))
            held[event] = np.maximum(held[event], np.where(asked > 0, _MARGIN + 1.05 * asked, 0))
        else:
            added[event] += response.effect(steps.filled[source], np.zeros(1))
    # What is added is known only roughly, so only the days with least of it count.
    after = np.where(added <= np.median(added, axis=1, keepdims=True), steps.delays - added, np.nan)
    return steps.lasting[:, None] * steps.before - held, np.maximum(after - held, 0)


def _sample(days: Days, before: Delays, after: Delays, events: Indices) -> StepDays:
    known, duration = ~np.isnan(before[events] + after[events]), float(days.durations[events[0]])
    return StepDays(before[events][known], after[events][known], duration / 2 if days.is_run[events[0]] else duration)


def _place(days: Days, event: int, kind: str) -> Delay:
    line, towards, station = (days.name(column, event) or None for column in ("line", "towards", "station"))
    if kind == "drive":
        return Delay(line, towards, station=days.name("station", days.previous[event]), to=station, kind=kind)
    return Delay(line, towards, station=station, kind=kind)


def _row(place: Delay, seconds: Floats) -> Delay | None:
    """Exponential, unless there are enough disturbances to show that they scatter much more or less."""
    if seconds.mean() < _LEAST_SECONDS:
        return None
    minutes = np.sort(seconds[seconds > 0]) / 60
    place = place._replace(chance=max(round(len(minutes) / len(seconds), 4), 1e-4))
    if len(minutes) < 2 * _VALUES or abs(np.log(max(minutes.std() / minutes.mean(), 1e-9))) < _UNLIKE:
        return place._replace(mean=round(float(minutes.mean()), 4))
    sums = np.interp(
        np.linspace(0, len(minutes), _VALUES + 1), np.arange(len(minutes) + 1), np.append(0, minutes.cumsum())
    )
    return place._replace(values=tuple(np.round(np.diff(sums) * _VALUES / len(minutes), 3).tolist()))
