"""The times of the handover events, which a named timetable leaves out: they follow from the turns."""

from collections.abc import Iterator, Mapping

from pespsat.constraints import Choices, Gap
from pespsat.instance import Instance
from pespsat.railway.claims import TURN
from pespsat.timetable import Timetable
from pespsat.values import Id


def with_handovers(instance: Instance, known: Timetable, stated: Mapping[Id, Id]) -> Timetable:
    """:param stated: by a train's last event, the first of the train that it goes on as. The others wait least."""
    handovers = {event.id for event in instance.events if event.role == "handover"}
    if not handovers:
        return known
    times, waits = dict(known), {}
    turns = (activity for activity in instance.activities if activity.role in ("turn", "handover"))
    for activity in (activity for activity in turns if not handovers.isdisjoint(activity[:2])):
        tail, head, lower, upper, _, name, _ = activity
        if activity.role == "turn":
            waits[tail] = Gap(tail, head, lower, upper)
        elif head in handovers:
            times[head] = times[tail] + lower
        else:  # It leaves as the first train that it can reach.
            times[tail] += (times[head] - times[tail]) % instance.moduli.get(name, instance.period)
    for item in (item for item in instance.constraints if isinstance(item, Choices)):
        times |= {
            waits[arrival].to_event: times[departure]
            for arrival, departure in _pairing(item, waits, times, stated, instance.period)
        }
    return {event: time % instance.period for event, time in times.items()}


def _pairing(
    item: Choices, waits: Mapping[Id, Gap], times: Timetable, stated: Mapping[Id, Id], period: int
) -> Iterator[tuple[Id, Id]]:
    """As stated, then within the turnarounds' limits, then with the least waiting, and then with even waits."""
    import networkx as nx

    graph: nx.Graph[tuple[Id, bool]] = nx.Graph()
    worse = (len(item.choices) + 1) * 4 * period**2
    for takes, needs in (option for choice in item.choices for option in choice if option.takes[-1][0].role == TURN):
        arrival, departure = takes[-1][0].event, needs[0].to_event
        _, _, least, most, *_ = next((gap for gap in needs[1:2] if gap.from_event == arrival), waits[arrival])
        slack = (times[departure] - times[arrival] - least) % period
        faults = worse * (stated.get(arrival, departure) != departure) + (least + slack > (most or 0))
        cost = (faults * worse + least + slack) * worse + slack**2
        ends = (arrival, False), (departure, True)
        graph.add_edge(*ends, weight=min(cost, graph.edges[ends]["weight"]) if graph.has_edge(*ends) else cost)
    for pair in nx.min_weight_matching(graph):
        (arrival, _), (departure, _) = sorted(pair, key=lambda end: end[1])
        yield arrival, departure
