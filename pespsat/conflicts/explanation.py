"""What `explain` returns."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from pespsat.conflicts.cycles import Cycle
from pespsat.instance import Activity, Id, Instance
from pespsat.timetable import Timetable


class Widening(NamedTuple):
    """An activity as it is, and the bounds it should have."""

    activity: Activity
    lower: int
    upper: int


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

    def __repr__(self) -> str:
        found = f", {len(self.activities)} activities clash, {len(self.widenings)} to widen" if self.activities else ""
        return f"<Explanation: {self.status}{found}>"

    @property
    def conflict(self) -> list[Id]:
        return [activity.id for activity in self.activities]
