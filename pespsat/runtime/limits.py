"""The time limit, seed and workers that the API's functions take, checked."""

import datetime
import math

from pespsat.errors import InputError
from pespsat.runtime.budget import Budget
from pespsat.runtime.system import available_cores
from pespsat.values import to_whole


def to_budget(time_limit: float | datetime.timedelta | None) -> Budget:
    if isinstance(time_limit, datetime.timedelta):
        time_limit = time_limit.total_seconds()
    try:
        seconds = math.inf if time_limit is None else float(time_limit)
    except (TypeError, ValueError):
        seconds = math.nan
    if not seconds >= 0:
        raise InputError(f"the time limit is {time_limit!r}; give seconds from 0 up, or None")
    return Budget(seconds)


def to_seed(seed: int) -> int:
    return to_whole(seed, "the seed") % 2**63


def to_workers(workers: int | None) -> int:
    return available_cores() if workers is None else to_positive(workers, "the number of workers")


def to_positive(number: int, what: str) -> int:
    if (whole := to_whole(number, what)) < 1:
        raise InputError(f"{what} must be at least 1, not {number}")
    return whole
