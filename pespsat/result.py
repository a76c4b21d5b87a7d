"""What `check` and `solve` return."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pespsat.instance import Activity, Id, Rational
from pespsat.timetable import Timetable

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Violation(NamedTuple):
    """An activity that does not hold."""

    activity: Activity
    duration: int
    """The least duration, from the lower bound up, that the times allow."""
    excess: int
    """How far the nearer bound must move for the activity to hold."""


@dataclass(frozen=True)
class Report:
    """A timetable, checked."""

    objective: str
    value: Rational
    violations: tuple[Violation, ...]
    slack: Rational
    """The weighted slack of the activities that hold."""

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def violated(self) -> list[Id]:
        return [violation.activity.id for violation in self.violations]


@dataclass(frozen=True)
class Result:
    """The best that a run has found and proved. None means not known."""

    status: Status
    objective: str
    value: Rational | None
    lower_bound: Rational | None
    seconds: float
    found_by: str | None = None
    interrupted: bool = False
    timetable: Timetable | None = field(default=None, repr=False)
    violations: tuple[Violation, ...] = field(default=(), repr=False)

    @property
    def violated(self) -> list[Id]:
        return [violation.activity.id for violation in self.violations]

    @property
    def gap(self) -> float | None:
        """The share of the value that is not proved necessary."""
        if self.value is None or self.lower_bound is None:
            return None
        return float((self.value - self.lower_bound) / self.value) if self.value else 0.0
