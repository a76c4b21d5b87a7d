"""What `explain` returns."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from pespsat.conflicts.cycles import Cycle
from pespsat.constraints import Constraint
from pespsat.instance import Activity, Instance
from pespsat.timetable import Timetable
from pespsat.values import Id


class Widening(NamedTuple):
    """An activity as it is, and the bounds it should have."""

    activity: Activity
    lower: int
    upper: int


class Change(NamedTuple):
    """What to change, in words. `row` is the place in the user's tables, if there is one."""

    row: str | None
    subject: str
    proposal: str


@dataclass(frozen=True, repr=False)
class Explanation:
    """Whether a timetable exists; if not, a conflict and a repair."""

    status: Literal["feasible", "infeasible", "unknown"]
    activities: tuple[Activity, ...] = ()
    """Activities that cannot hold together; those of a cycle in their order round it."""
    minimal: bool = False
    """Whether any one of them less can hold. False if time ran out before that was proved."""
    cycle: Cycle | None = None
    widenings: tuple[Widening, ...] = ()
    repaired: Instance | None = None
    """The instance with the widenings made. None if time ran out, or the hard activities clash by themselves."""
    timetable: Timetable | None = None
    """A checked timetable of the repaired instance, or of the instance itself if that is feasible."""
    constraints: tuple[Constraint, ...] = ()
    """Those that belong to the conflict, beside the activities."""
    changes: tuple[Change, ...] = ()
    """The repair, where it changes a plan's rows or constraints. `widenings` are then what follows for activities."""
    interrupted: bool = False

    def __repr__(self) -> str:
        mends = len(self.changes or self.widenings)
        kind = "requirements" if self.constraints else "activities"
        found = f", {len(self.conflict)} {kind} clash, {mends} to widen" if self.conflict else ""
        return f"<Explanation: {self.status}{found}>"

    @property
    def conflict(self) -> list[Id]:
        return [item.id for items in (self.activities, self.constraints) for item in items]
