"""The primary disturbances of each run, stop and start, as rows of the table that `--delays` takes."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.delays.delay_table import Delay
from pespsat.delays.history.days import START, Days, Delays, Indices, groups, numbered
from pespsat.delays.history.hidden import Law, Sample, fit_laws
from pespsat.delays.history.steps import Steps

_LEAST_SECONDS = 0.3
"""A place with less expected disturbance gets no row."""
_FEWEST_VALUES = 5


class Primary(NamedTuple):
    delays: tuple[Delay, ...]
    supplements: NDArray[np.float32]
    """Estimated, in seconds, for the step to each event."""


def learn_primary(days: Days, steps: Steps, passed: Delays) -> Primary:
    """`passed` is the delay that other trains added at each event."""
    known = days.delays[~np.isnan(days.delays)]
    resolution = min(int(np.gcd.reduce(known.astype(np.int64))), 60)
    supplements = steps.recovered.copy()
    laws: defaultdict[Delay, list[tuple[Law, int]]] = defaultdict(list)
    is_start = days.previous == START
    for kind, chosen in (("drive", days.is_run), ("wait", ~days.is_run & ~is_start), ("departure", is_start)):
        alike = [(events, _sample(days, steps, passed, events)) for events in _alike(days, np.flatnonzero(chosen))]
        alike = [(events, sample) for events, sample in alike if len(sample.after) >= _FEWEST_VALUES]
        for (events, sample), law in zip(alike, fit_laws([sample for _, sample in alike], resolution), strict=True):
            supplements[events] = law.supplement
            laws[_place(days, int(events[0]), kind)].append((law, len(sample.after)))
    # A row holds for all trains of its line. Where most of them pass through, it must not hold them all back.
    for event in np.flatnonzero(~days.is_run & ~is_start).tolist():
        if (start := _place(days, event, "departure")) in laws:
            laws[start].append((Law(0, 0, 0), len(days.numbers)))
    rows = (_row(place, found) for place, found in laws.items())
    return Primary(tuple(row for row in rows if row is not None), supplements)


def _alike(days: Days, events: Indices) -> list[Indices]:
    """Steps of one line at one place and with one planned duration, so probably with one supplement."""
    columns = [days.codes[column][events] for column in ("line", "towards", "station")]
    origins = np.where(days.is_run, days.codes["station"][days.previous], -1)[events]
    return [events[group] for group in groups(numbered(*columns, origins, days.durations[events]))]


def _sample(days: Days, steps: Steps, passed: Delays, events: Indices) -> Sample:
    before, after, added = steps.lasting[events, None] * steps.before[events], steps.delays[events], passed[events]
    known = ~np.isnan(before + after)
    before, after, added = before[known], after[known], added[known]
    # Another train hides a disturbance too, so only the days on which the others pressed least count.
    free = added <= (np.quantile(added, 0.4) if len(added) else 0)
    duration = float(days.durations[events[0]])
    return Sample(
        before[free], np.maximum(after - added, 0)[free], duration / 2 if days.is_run[events[0]] else duration
    )


def _place(days: Days, event: int, kind: str) -> Delay:
    line, towards, station = (days.name(column, event) or None for column in ("line", "towards", "station"))
    if kind == "drive":
        return Delay(line, towards, station=days.name("station", days.previous[event]), to=station, kind=kind)
    return Delay(line, towards, station=station, kind=kind)


def _row(place: Delay, found: list[tuple[Law, int]]) -> Delay | None:
    laws, counts = zip(*found, strict=True)
    chance, expected, _ = np.average(np.array(laws), axis=0, weights=counts).tolist()
    if expected < _LEAST_SECONDS:
        return None
    chance = max(round(chance, 3), 0.001)
    return place._replace(mean=round(expected / chance / 60, 4), chance=min(chance, 1.0))
