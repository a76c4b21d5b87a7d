"""The least times that hold only under some timetables: at operating stops, and where trains join or part."""

import numpy as np

from pespsat.constraints import Gap, Windows
from pespsat.delays.network import ArcRow, Arcs, Kind
from pespsat.delays.nodes import Nodes
from pespsat.roles import ON_BOARD
from pespsat.timetable import GapTimes
from pespsat.values import Ints


class Conditions:
    """They are clauses of the types `drive` and `couple`, whose last gap is needed if none of the others holds."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes, instance = nodes, nodes.instance
        self._clauses = [
            (item.type == "drive", clause)
            for item in (instance.constraints if len(nodes) == len(nodes.positions) else ())
            if isinstance(item, Windows) and item.type in ("drive", "couple")
            for clause in item.clauses
            if len(clause) > 1 and clause[-1].lower > 0 and all(map(_is_plain, clause))
        ]
        activities = enumerate(instance.activities if self._clauses else ())
        self._on_board = {item[:2]: position for position, item in activities if item.role in ON_BOARD}
        stops = {gap[:2] for is_run, clause in self._clauses if is_run for gap in clause[:-1]}
        self.operating_stops = {position for ends in stops for position in self._of_all_trains(*ends)}
        """The positions of the waits that cost a train the time to stop and start."""

    def applied(self, arcs: Arcs, times: Ints) -> Arcs:
        if not self._clauses:
            return arcs
        instance = self._nodes.instance
        gaps = GapTimes(instance, self._nodes.timetable(times))
        extras = np.zeros(len(instance.activities) + 1, np.int64)  # The last is for arcs of no activity.
        rows: list[ArcRow] = []
        for is_run, (*exceptions, needed) in self._clauses:
            if any(map(gaps.holds, exceptions)) or not gaps.holds(needed):
                continue
            if needed[:2] not in self._on_board:
                rows += self._headways(needed, gaps.duration(needed))
                continue
            for position in self._of_all_trains(*needed[:2]) if is_run else [self._on_board[needed[:2]]]:
                extras[position] = max(extras[position], needed.lower - instance.activities[position].lower)
        # A train that is planned to run through never stands: it is held before the station, as one that passes is.
        passes = np.isin(arcs.activities, list(self.operating_stops)) & (arcs.duration == 0)
        arcs = arcs._replace(
            minimum=np.minimum(arcs.minimum + extras[arcs.activities], arcs.duration),
            kinds=np.where(passes, Kind.COUPLE, arcs.kinds),
        )
        tied = arcs.where(passes)
        return Arcs.joined(arcs, tied._replace(tails=tied.heads, heads=tied.tails), Arcs.of(rows))

    def _headways(self, gap: Gap, duration: int) -> list[ArcRow]:
        """Between two halves, in both orders."""
        one, other = (self._nodes.positions[end] for end in gap[:2])
        period = self._nodes.instance.period
        return [
            (one, other, gap.lower, duration, Kind.HEADWAY, -1),
            (other, one, period - (gap.upper or 0), period - duration, Kind.HEADWAY, -1),
        ]

    def _of_all_trains(self, tail: object, head: object) -> set[int]:
        """The positions of a run or stop of one train, and of the same one of the trains that repeat it."""
        nodes, events = self._nodes, self._nodes.instance.events
        tails, heads = (nodes.spaced[nodes.positions[end]].tolist() for end in (tail, head))
        pairs = ((events[one].id, events[other].id) for one in set(tails) for other in set(heads))
        return {self._on_board[ends] for ends in pairs if ends in self._on_board}


def _is_plain(gap: Gap) -> bool:
    return None not in (gap.from_event, gap.upper) and not gap.mirrored and gap.repeats == (0,)
