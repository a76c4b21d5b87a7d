"""A dispatching problem in DISPLIB's terms: trains that each take one path through operations, which hold resources."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

MAX_TIME = 2**31
"""No lower bound, duration, release time or threshold is larger."""
MAX_PRICE = 2**20
"""The limit of a coefficient. An increment may be as large as `MAX_TIME`."""
MAX_OPERATIONS = 2_000_000


class Use(NamedTuple):
    """Other trains keep off the resource while the operation lasts, and for `release_time` after it."""

    resource: str
    release_time: int = 0


class Operation(NamedTuple):
    """It ends when the train's next operation starts. The last never ends."""

    successors: tuple[int, ...]
    """The later operations of this train of which one comes next."""
    min_duration: int = 0
    start_lb: int = 0
    start_ub: int | None = None
    resources: tuple[Use, ...] = ()


class Penalty(NamedTuple):
    """If the operation is used and starts at `threshold` or later, it costs `increment`, and `coeff` for each unit."""

    train: int
    operation: int
    threshold: int = 0
    coeff: int = 0
    increment: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class DispatchProblem:
    """Only a train's first operation has no predecessor, and only its last has no successor. No number is negative."""

    trains: Sequence[Sequence[Operation]]
    objective: Sequence[Penalty] = ()


class Start(NamedTuple):
    """A train starts an operation. A solution lists these by time, and their order counts at equal times."""

    time: int
    train: int
    operation: int
