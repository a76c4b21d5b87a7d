"""The arcs that depend on how a timetable is operated: the turns of its vehicles, and the order on station tracks."""

import numpy as np

from pespsat.delays.network import ArcRow, Arcs, Kind
from pespsat.delays.nodes import Nodes
from pespsat.railway.roster import Roster
from pespsat.railway.separations import successions
from pespsat.railway.service import Service
from pespsat.values import Id, Ints


class Operations:
    def __init__(self, nodes: Nodes) -> None:
        self._nodes, self._roster = nodes, Roster(nodes.instance)
        # Where events have periods of their own, one event stands for several trains, and the activities pair them.
        self._termini = self._roster.termini if len(nodes) == len(nodes.positions) else []
        self.replaced = {position for terminus in self._termini for position in terminus.activities}
        """The positions of the activities that the turns stand in for."""
        activities = nodes.instance.activities
        self._disturbed: dict[Id, int] = {activities[at].from_event: at for at in sorted(self.replaced)}
        """By arrival, the one of them that takes the turn's disturbance."""

    @property
    def idle(self) -> set[int]:
        """The positions of the activities that no vehicle makes."""
        return self.replaced.difference(self._disturbed.values())

    def arcs(self, times: Ints) -> tuple[Arcs, Arcs]:
        """Those of turns, and those of stations."""
        if not (self._termini or self._roster.stations):
            return Arcs.of([]), Arcs.of([])
        service = Service.timed(self._roster, self._nodes.timetable(times))
        return self._turns(service), self._stations(service, times)

    def _turns(self, service: Service) -> Arcs:
        activities, positions = self._nodes.instance.activities, self._nodes.positions
        least = {activities[at].from_event: terminus.least for terminus in self._termini for at in terminus.activities}
        rows: list[ArcRow] = []
        for arrival, departure, duration, _ in service.turns.values():
            if (activity := self._disturbed.get(arrival)) is not None:
                kind = Kind.TURN if activities[activity].role == "turn" else Kind.WAIT
                rows.append((positions[arrival], positions[departure], least[arrival], duration, kind, activity))
        return Arcs.of(rows)

    def _stations(self, service: Service, times: Ints) -> Arcs:
        positions = self._nodes.positions
        rows: list[ArcRow] = []
        leaving = []
        for use, groups in service.stays():
            for before, after, duration in successions(groups, use.tracks, use.clearance, service.period):
                coming = self._nodes.firsts[positions[after.first]]
                rows.append((positions[before.last], coming, use.clearance, duration, Kind.STATION, -1))
                leaving.append(before.end)
        arcs = Arcs.of(rows)
        return arcs._replace(tails=self._nodes.at(times, arcs.tails, np.array(leaving, np.int64)))
