"""A line plan's turns as its vehicles make them.

Its `turn` activities only say that some train leaves in time, and pair the trains off by their numbers.
"""

from collections import Counter, defaultdict

from pespsat.checking.circulation import Circulation, Place, turns_of
from pespsat.constraints import Gap
from pespsat.delays.network import Arcs, Kind
from pespsat.delays.nodes import Nodes
from pespsat.planning.loading import plan_of
from pespsat.values import Id, Ints


class Vehicles:
    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        instance, plan = nodes.instance, plan_of(nodes.instance)
        places = {event.id: (event.line, event.direction) for event in instance.events}
        rounds = instance.fleet.rounds if instance.fleet and len(nodes) == len(places) else ()
        least = {places[gap.to_event]: gap.lower for walk in rounds for gap in turns_of(walk)}
        if plan:
            least = {(line.id, route.direction): route.turn.least for line in plan.lines for route in line.routes}
        ends = set({(event.line, event.direction, event.repetition): event.id for event in instance.events}.values())
        groups: dict[tuple[Place, Place], list[int]] = defaultdict(list)
        for position, activity in enumerate(instance.activities) if least else ():
            if activity.role in ("turn", "wait") and activity.from_event in ends and places[activity.to_event] in least:
                groups[places[activity.from_event], places[activity.to_event]].append(position)
        self.replaced = {position for group in groups.values() for position in group}
        """The positions of the activities that `arcs` stand in for."""
        self.activities: dict[Id, int] = {instance.activities[own].from_event: own for own in sorted(self.replaced)}
        """By arrival, the one of them that takes the disturbance."""
        self._turns = []
        for (_, onward), group in groups.items():
            first = instance.activities[group[0]]
            is_plain = max(Counter(instance.activities[own].from_event for own in group).values()) == 1
            self._turns.append(Gap(first.from_event, first.to_event, first.lower if is_plain else least[onward]))

    def arcs(self, times: Ints) -> Arcs:
        if not self._turns:
            return Arcs.of([])
        instance, positions = self._nodes.instance, self._nodes.positions
        circulation = Circulation(instance, dict(zip(positions, times.tolist(), strict=True)))
        rows = []
        for turn in self._turns:
            for run, following, wait in circulation.steps(turn):
                arrival, departure = run.events[-1].id, following.events[0].id
                if (activity := self.activities.get(arrival)) is not None:
                    kind = Kind.TURN if instance.activities[activity].role == "turn" else Kind.WAIT
                    rows.append((positions[arrival], positions[departure], turn.lower, wait, int(kind), activity))
        return Arcs.of(rows)
