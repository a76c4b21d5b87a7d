"""The transfers of a day. No train is held for one, as in `simulate` without a longest wait."""

from collections import defaultdict
from typing import NamedTuple

from pespsat.delays.network import DelayNetwork, Kind
from pespsat.dispatching.day.duties import Duties, Moment
from pespsat.values import Id


class Transfer(NamedTuple):
    arrival: Moment
    departure: Moment
    least: int
    is_rule: bool

    def is_missed(self, times: list[int]) -> bool:
        return times[self.departure] - times[self.arrival] < self.least


def transfers_of(duties: Duties, network: DelayNetwork) -> list[Transfer]:
    """Those between two trains of the day. The network is that of the plan's timetable."""
    moments: dict[Id, dict[int, Moment]] = defaultdict(dict)
    for (train, position), drive in duties.drive_from.items():
        here, there = train.pattern[position : position + 2]
        moments[here.last_event.id][duties.planned[drive.leaves]] = drive.leaves
        if there.arrival_event:
            moments[there.arrival_event.id][duties.planned[drive.arrives]] = drive.arrives
    ids = [network.nodes.instance.events[event].id for event in network.nodes.events.tolist()]
    columns = network.tails, network.heads, network.minimum, network.duration, network.kinds
    arcs = zip(*(column[network.is_transfer].tolist() for column in columns), strict=True)
    return [
        Transfer(arrival, departure, duties.scale * least, kind == Kind.CONNECTION)
        for tail, head, least, duration, kind in arcs
        for time, arrival in moments[ids[tail]].items()
        if (departure := moments[ids[head]].get(time + duties.scale * duration)) is not None
    ]
