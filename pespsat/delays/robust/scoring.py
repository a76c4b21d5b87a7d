"""The last word on a timetable: its rules and budget rechecked, and its delay on days that no method has seen."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pespsat.checking.budgets import Account
from pespsat.delays.model import Model
from pespsat.delays.nodes import Floats
from pespsat.delays.propagation import Propagation
from pespsat.delays.robust.result import Point
from pespsat.runtime.budget import Budget
from pespsat.timetable import Timetable
from pespsat.values import Rational


class Scored(NamedTuple):
    timetable: Timetable
    account: Account
    days: Floats
    """The mean delay of each."""
    shortfalls: Floats | None


def fresh_days(model: Model, timetable: Timetable, seed: int, runs: int, budget: Budget) -> Floats:
    """Those that `simulate` draws for the seed, as far as the budget lasts; at least one batch."""
    propagation, means = Propagation(model, model.network(timetable, model.stated_in(timetable))), []
    for days in model.batches(range(runs)):
        means.append(propagation.mean_delays(propagation.delays(model.draw(seed, days))))
        if budget.expired:
            break
    return np.concatenate(means)


def to_points(start: Scored, found: dict[Rational, Scored], error: Callable[[Floats], float | None]) -> list[Point]:
    """The start first, all on the same days. A budget that bought more delay than the one before gets its timetable."""
    count = min(len(own.days) for own in (start, *found.values()))
    points, kept, before = [], start, start.account.travel
    for budget, own in [(0, start), *found.items()]:
        kept = own if own.days[:count].mean() <= kept.days[:count].mean() else kept
        timetable, (report, travel, costs), days, shortfalls = kept
        spent = float((travel - before) / max(before, -before)) if before else 0.0
        delays = float(days[:count].mean()), error(days[:count]), error(start.days[:count] - days[:count])
        lack, most = (None, None) if shortfalls is None else (float(shortfalls.sum()), float(shortfalls.max(initial=0)))
        points.append(Point(budget, spent, travel + costs, *delays, lack, most, report.vehicles, timetable))
    return points


def standard_error(values: Floats) -> float | None:
    return float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else None
