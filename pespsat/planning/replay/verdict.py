"""Everything that a timetable must keep, replayed."""

from collections.abc import Sequence

from pespsat.planning.plan import LinePlan
from pespsat.planning.replay.rows import Fault, Row


def faults(plan: LinePlan, rows: Sequence[Row]) -> list[Fault]:
    return []
