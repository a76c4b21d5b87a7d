"""What `check` and `solve` return."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from pespsat.instance import Activity
from pespsat.timetable import Timetable
from pespsat.values import Id, Rational, to_short_text

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Violation(NamedTuple):
    """An activity that does not hold. For a constraint, it is a gap that fails, under the constraint's id and type."""

    activity: Activity
    duration: int
    """The least duration, from the lower bound up, that the times allow."""
    excess: int
    """How far the nearer bound must move for the activity to hold."""

    @property
    def nearest_duration(self) -> int:
        """The duration that `excess` refers to: a train that is a minute too fast is not a period too slow."""
        too_long = self.duration - self.excess == self.activity.upper
        return self.duration if too_long else self.activity.lower - self.excess


@dataclass(frozen=True, repr=False)
class Report:
    """A timetable, checked."""

    objective: str
    value: Rational
    violations: tuple[Violation, ...]
    slack: Rational
    """The weighted slack of the activities that hold."""
    unmet: tuple[Violation, ...] = ()
    """The wishes that are not met."""
    vehicles: int | None = None

    def __repr__(self) -> str:
        verdict = f"{len(self.violations):,} violated" if self.violations else "feasible"
        return f"<Report: {verdict}, {self.objective} {to_short_text(self.value)}>"

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def violated(self) -> list[Id]:
        return [violation.activity.id for violation in self.violations]


@dataclass(frozen=True, repr=False)
class Result:
    """The best that a run has found and proved. None means not known."""

    status: Status
    objective: str
    value: Rational | None
    lower_bound: Rational | None
    seconds: float
    found_by: str | None = None
    interrupted: bool = False
    timetable: Timetable | None = None
    violations: tuple[Violation, ...] = ()
    unmet: tuple[Violation, ...] = ()
    vehicles: int | None = None

    def __repr__(self) -> str:
        parts: list[str] = [self.status]
        if self.value is not None:
            parts.append(f"{self.objective} {to_short_text(self.value)}")
        if self.vehicles is not None:
            parts.append(f"vehicles {self.vehicles}")
        if self.gap:
            parts.append(f"gap {self.gap:.2%}")
        return f"<Result: {', '.join(parts)}, {self.seconds:.1f} s{', interrupted' * self.interrupted}>"

    @property
    def violated(self) -> list[Id]:
        return [violation.activity.id for violation in self.violations]

    @property
    def gap(self) -> float | None:
        """The share of the value that is not proved necessary."""
        if self.value is None or self.lower_bound is None:
            return None
        return float((self.value - self.lower_bound) / self.value) if self.value else 0.0
