"""The day on which no dispatcher steps in: all trains keep their order and their tracks, and wait for closed ones.

Without closures, that is the day which `simulate` gives; but the headways are the plan's, which a network may lengthen.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import heapify, heappop, heappush, heapreplace
from itertools import pairwise

from pespsat.dispatching.day.duties import PASS, Berth, Duties, Halt, Moment, Schedule
from pespsat.dispatching.day.places import Hold, Place, Places, SectionTrack
from pespsat.errors import InputError
from pespsat.infrastructure import Key
from pespsat.railway.claims import SIDING

_Arc = tuple[Moment, Moment, int]
"""The second moment comes at least so long after the first."""


def kept_order(duties: Duties, places: Places) -> Schedule:
    lanes = {drive: duties.own_lane(drive, drive.ways[0]) for drive in duties.drives}
    planned = Schedule(duties.planned, lanes, {halt: halt.planned for halt in duties.halts} | _pooled(duties))
    arcs = list(_own_times(duties, planned))
    # A vehicle waits outside a station until it can count on its siding; but at the platform if that would deadlock.
    shunted = (halt for halt, berth in planned.berths.items() if len(berth) > 1)
    outside = [(halt.moments(SIDING)[0], halt.arrival, -duties.platform_time) for halt in shunted]
    for own in (arcs + outside, arcs):
        if times := _Propagation(duties, places, planned, own).run():
            return planned._replace(times=times)
    raise InputError("a delay lengthens a step that takes no time, so trains wait for each other in a circle; move it")


def _pooled(duties: Duties) -> dict[Halt, Berth]:
    """Where tracks are only counted, each train takes the one that the timetable has had free for longest.

    If a closure names one of them, the trains keep those of the timetable instead.
    """
    numbered, planned = {closure.station for closure in duties.closures if closure.track}, duties.planned
    stays = (pair for use in duties.day.stations for pair in enumerate(use.stays))
    ranks = {event: rank for rank, stay in stays for event in (stay.first, stay.last)}

    def tie(halt: Halt) -> int:
        """At equal times, the trains come and go in the order in which `simulate` takes them."""
        return min(ranks.get(train.pattern[position].first_event.id, len(ranks)) for train, position in halt.calls)

    groups: dict[Key, list[list[Halt]]] = defaultdict(list)
    for halt in sorted(duties.halts, key=lambda halt: (planned[halt.arrival], tie(halt))):
        station = duties.infrastructure.stations[halt.station]
        if station.tracks and not station.platforms and halt.station not in numbered:
            recent = groups[halt.station][-station.tracks - 1 :] if halt.party else ()
            meets = (own for own in recent if any(_share(halt, other, planned) for other in own))
            if group := next(meets, None):
                group.append(halt)
            else:
                groups[halt.station].append([halt])
    berths: dict[Halt, Berth] = {}
    for key, own in groups.items():
        count = duties.infrastructure.stations[key].tracks or 0
        free = [(-math.inf, 0, track) for track in range(1, count + 1)]
        for group in own:
            end = max(planned[halt.departure] for halt in group)
            *_, track = heapreplace(free, (end, min(map(tie, group)), free[0][2]))
            berths |= {halt: ((halt.planned[0][0], track),) for halt in group}
    return berths


def _share(halt: Halt, other: Halt, planned: list[int]) -> bool:
    return bool(halt.party & other.party) and planned[halt.arrival] <= planned[other.departure]


class _Propagation:
    """Passes lateness on in the planned order of the moments, and again wherever it has to go back."""

    def __init__(self, duties: Duties, places: Places, planned: Schedule, arcs: Iterable[_Arc]) -> None:
        self._duties, self._times = duties, list(duties.earliest)
        self._arcs: dict[Moment, list[tuple[Moment, int]]] = defaultdict(list)
        for tail, head, least in arcs:
            self._arcs[tail].append((head, least))
        closures: dict[Place, list[Hold]] = defaultdict(list)
        for closure in places.closures:
            closures[closure.place].append(closure)
        self._queues: dict[Moment, list[tuple[list[Hold], int, int]]] = defaultdict(list)
        """By the end of a hold: the holds of its place, its position among them, and the longest gap there."""
        self._closed: dict[Moment, list[tuple[Hold, Hold]]] = defaultdict(list)
        for place, holds in places.holds(planned).items():
            reach = place.reach(holds)
            for position, hold in enumerate(holds):
                if not isinstance(place, SectionTrack):  # The order at its ends is that along it.
                    self._queues[hold.end].append((holds, position, reach))
                self._closed[hold.end] += [(hold, closure) for closure in closures[place]]

    def run(self) -> list[int] | None:
        """The times, or None if there are none."""
        planned, times = self._duties.planned, self._times
        # Each moment has at most one longest way into it from each other, so only a circuit takes more steps.
        steps, waiting = [0] * len(times), set(range(len(times)))
        queue = [(time, moment) for moment, time in enumerate(planned)]
        heapify(queue)
        while queue:
            waiting.remove(moment := heappop(queue)[1])
            for other, time in self._demands(moment):
                if time > times[other]:
                    times[other], steps[other] = time, steps[moment] + 1
                    if steps[other] > len(times) * (1 + len(self._duties.closures)):
                        return None
                    if other not in waiting:
                        waiting.add(other)
                        heappush(queue, (planned[other], other))
        return times

    def _demands(self, moment: Moment) -> Iterator[tuple[Moment, int]]:
        planned, time = self._duties.planned, self._times[moment]
        for head, least in self._arcs[moment]:
            yield head, time + least
        for holds, position, reach in self._queues[moment]:
            ahead = holds[position]
            for later in range(position + 1, len(holds)):
                behind = holds[later]
                if planned[behind.start] >= time + reach:
                    break
                if behind.vehicle != ahead.vehicle and (gap := ahead.place.gap(ahead.kind, behind.kind)) is not None:
                    yield behind.start, time + gap
        for hold, closure in self._closed[moment]:
            if time > planned[closure.start]:
                yield hold.start, planned[closure.end]


def _own_times(duties: Duties, schedule: Schedule) -> Iterator[_Arc]:
    """The least times between the moments of each vehicle."""
    platform_time = duties.platform_time
    for halts in duties.by_vehicle:
        for halt, following in pairwise(halts):
            if drive := halt.after:
                stood, stands = (schedule.berths[own][0][0] != PASS for own in (halt, following))
                yield drive.leaves, drive.arrives, drive.least + stood * drive.starting + stands * drive.stopping
            else:
                yield halt.departure, following.arrival, halt.rest
    for halt, berth in schedule.berths.items():
        yield halt.arrival, halt.departure, halt.least
        if berth[0][0] == PASS:
            yield halt.departure, halt.arrival, 0
        elif len(berth) > 1:
            into, out_of = halt.moments(SIDING)
            yield from ((halt.arrival, into, platform_time), (out_of, halt.departure, platform_time))
            yield into, out_of, max(halt.least - 2 * platform_time, 0)
