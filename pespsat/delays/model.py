"""How a day is disturbed and dispatched. Nothing in a model depends on a timetable."""

import datetime
import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pespsat.arguments import to_float
from pespsat.checking.checker import REPLAYED, check
from pespsat.constraints import Choices
from pespsat.delays.delay_table import Delay, HasDelays, given_delays, is_amount, learned_delays
from pespsat.delays.disturbances import BLOCK, Disturbances, Places
from pespsat.delays.links import KINDS, Links
from pespsat.delays.lintim import is_lintim, read_rollout, without_idle
from pespsat.delays.network import DelayNetwork
from pespsat.delays.nodes import Floats, Nodes, require_room
from pespsat.delays.places import Spots
from pespsat.errors import InputError, TooLargeError
from pespsat.formats.compression import FilePath
from pespsat.formats.text import code_page
from pespsat.instance import Assigned, Instance, require_instance
from pespsat.planning.attached import usable_assignment
from pespsat.railway.names import Names
from pespsat.roles import role_of
from pespsat.runtime.limits import to_positive
from pespsat.timetable import to_times

DEFAULT_DISTURBANCE = 0.05
DEFAULT_PERIODS = 8
DEFAULT_RUNS = 1000
DEFAULT_PUNCTUAL = 3
MAX_RUNS = 10**9
MAX_PERIODS = 1000
DAY_START = 6 * 3600
_NEEDED_TO_RUN = (KINDS.keys() - {"change"}) | {"way", "handover", REPLAYED}
_BATCH_CELLS = 2_500_000
_MOST_DAYS_IN_A_BATCH = 4096
PERIODS_AT_ONCE = 8
"""Of a long day, only so many need to be held."""

Delays = FilePath | Iterable[Delay] | HasDelays


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """`delay_model` makes one."""

    instance: Instance
    nodes: Nodes
    periods: int
    max_wait: float
    start: int
    """Of the day, in seconds from midnight."""
    description: str
    """Of the disturbances, as a sentence."""
    _links: Links
    _disturbances: Disturbances

    @property
    def places(self) -> Places:
        return self._disturbances.places

    @property
    def spots(self) -> Spots:
        """To find what further rows of delays mean."""
        return Spots(self.nodes, self._links.undisturbed)

    @property
    def is_random(self) -> bool:
        return self._disturbances.is_random

    @property
    def supplements(self) -> Floats:
        """By place, the minutes of its lower bound that the table of delays lets a late train make up."""
        stated = self._disturbances.supplements
        return np.zeros(len(self.places.nodes)) if stated is None else stated

    def draw(self, seed: int, days: range) -> Floats:
        """The primary delays less the `supplements`, in minutes, by period, place and day.

        A day of a seed is the same in any range.
        """
        return self._disturbances.draw(seed, days)

    def draw_in_parts(self, seed: int, days: range) -> Iterator[Floats]:
        """The same, `PERIODS_AT_ONCE` at a time."""
        return self._disturbances.draw_in_parts(seed, days, PERIODS_AT_ONCE)

    def batches(self, days: range) -> Iterable[range]:
        """Of days whose delays fit in a few arrays of 20 MB."""
        size = self._days_at_once(self.periods)
        return (days[first : first + size] for first in range(0, len(days), size))

    def batches_in_parts(self, days: range) -> Iterator[range]:
        """For `draw_in_parts`. The first is as small as those of `batches`, so that there is soon an answer."""
        first, size = self._days_at_once(self.periods), self._days_at_once(min(self.periods, PERIODS_AT_ONCE))
        yield from filter(None, (days[:first], days[first:size]))
        yield from (days[start : start + size] for start in range(size, len(days), size))

    def _days_at_once(self, periods: int) -> int:
        fitting = _BATCH_CELLS // (periods * max(len(self.nodes), len(self.places.nodes)))
        return min(fitting // BLOCK * BLOCK or max(fitting, 1), _MOST_DAYS_IN_A_BATCH)

    def network(self, timetable: Mapping[Any, int], assigned: Assigned | None = None) -> DelayNetwork:
        """On the ways, named tracks and turns of `assigned`, and on our own choice for the rest."""
        start = self.start * self.nodes.units // 60
        return self._links.network(to_times(self.instance, timetable), assigned, start, self.periods)

    def stated_in(self, timetable: Mapping[Any, int]) -> Assigned | None:
        """What a named timetable states of those. Tracks that are only counted are all alike, and do not matter."""
        has_choices = any(isinstance(item, Choices) for item in self.instance.constraints)
        return usable_assignment(self.instance, timetable) if has_choices else None

    def require_runnable(self, timetable: Mapping[Any, int]) -> None:
        """A broken activity has no planned duration or order to start from. Other broken rules only get a notice."""
        violations = check(self.instance, timetable, "feasibility").violations
        harmful = [item for item in violations if role_of(item.activity.type) in _NEEDED_TO_RUN]
        if not violations:
            return
        first, more = Names(self.instance).violation((harmful or violations)[0], timetable), len(violations) - 1
        text = first + f"; `pespsat check` names {more} more" * (more > 0)
        if harmful:
            raise InputError(f"the timetable cannot be run even without delay ({text}); mend it, or solve with --start")
        logging.getLogger(__name__).warning("the timetable breaks a rule that does not keep it from running: %s", text)


def delay_model(
    instance: Instance,
    delays: Delays | None = None,
    disturbance: float | None = None,
    max_wait: float = 0,
    periods: int | None = None,
    text_encoding: str | None = None,
) -> Model:
    """:param delays: a table of them, LinTim's files, or the rows themselves.
    :param disturbance: in their place, the share of its lower bound that each drive loses on average.
    :param max_wait: the minutes past its planned time for which a departure is held for a transfer.
    """
    require_instance(instance, "a simulation")
    if delays is not None and disturbance is not None:
        raise InputError("give delays or a disturbance, not both; a row with only a share disturbs every drive")
    if disturbance is not None and not is_amount(disturbance, 100):
        raise InputError(f"the disturbance is {disturbance!r}; give a share of the running time, such as 0.05")
    if isinstance(delays, HasDelays):
        delays = learned_delays(delays)
    max_wait = to_minutes(max_wait, "the longest wait")
    nodes, start, transfers, stated = Nodes(instance), DAY_START, None, DEFAULT_PERIODS
    share = DEFAULT_DISTURBANCE if disturbance is None else to_float(disturbance)
    with code_page(text_encoding):
        if isinstance(delays, str | PathLike) and is_lintim(delays):
            rows, origins, stated, start, transfers = read_rollout(delays, nodes)
        else:
            rows, origins = _rows(instance, delays, share)
    links = Links(nodes, transfers)
    if transfers is not None:
        rows, origins = without_idle(rows, origins, {instance.activities[at].id for at in links.undisturbed})
    periods = stated if periods is None else to_positive(periods, "the number of periods")
    if periods > MAX_PERIODS:
        raise TooLargeError(f"{periods:,} periods are past the limit of {MAX_PERIODS:,}; take fewer")
    require_room(periods * len(nodes))
    spots = Spots(nodes, links.undisturbed)
    disturbances = Disturbances(nodes, spots, rows, origins, periods)
    return Model(instance, nodes, periods, max_wait, start, _described(delays, share), links, disturbances)


def to_minutes(minutes: float | datetime.timedelta, what: str) -> float:
    if isinstance(minutes, datetime.timedelta):
        minutes = minutes.total_seconds() / 60
    if not is_amount(minutes, math.inf):
        raise InputError(f"{what} is {minutes!r}; give minutes from 0 up")
    return to_float(minutes)


def to_runs(runs: int | None) -> int:
    if (days := DEFAULT_RUNS if runs is None else to_positive(runs, "the number of runs")) > MAX_RUNS:
        raise TooLargeError(f"{days:,} runs are past the limit of {MAX_RUNS:,}; take fewer")
    return days


def _described(delays: Delays | None, share: float) -> str:
    if delays is None:
        return f"Each run loses {100 * share:g}% of its least time on average."
    return (
        f"The primary delays are those {f'of {Path(delays).name}' if isinstance(delays, str | PathLike) else 'given'}."
    )


def _rows(instance: Instance, delays: FilePath | Iterable[Delay] | None, share: float) -> tuple[list[Delay], list[str]]:
    """With where each was given."""
    if delays is None:
        return [Delay(share=share)] * any(item.role == "drive" for item in instance.activities), ["the disturbance"]
    return given_delays(delays)
