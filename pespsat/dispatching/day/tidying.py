"""Taking back changes of way and track that gain nothing. The search has no reason to avoid them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from pespsat.dispatching.day.duties import PASS, Berth, Drive, Duties, Halt, Lane, Schedule
from pespsat.dispatching.day.places import Hold, Place, Places, SectionTrack, rank
from pespsat.railway.claims import STAY


def tidied(duties: Duties, places: Places, schedule: Schedule) -> Schedule:
    """With the same times. All trains go back to their planned tracks, but for those that then clash."""
    lanes = {drive: duties.own_lane(drive, drive.ways[0]) for drive in duties.drives}
    lanes = {drive: lane for drive, lane in lanes.items() if lane != schedule.lanes[drive]}
    berths = {
        halt: berth
        for halt in duties.halts
        if (berth := _planned_berth(halt, schedule.berths[halt])) != schedule.berths[halt]
    }
    if not lanes and not berths:
        return schedule
    owners: dict[Hold, Drive | Halt] = {}
    for drive, lane in lanes.items():
        owners |= dict.fromkeys(places.of_drive(drive, lane).all, drive)
    for halt, berth in berths.items():
        owners |= dict.fromkeys(places.of_halt(halt, berth), halt)
    tried = Schedule(schedule.times, schedule.lanes | lanes, schedule.berths | berths)
    by_place: dict[Place, set[Hold]] = defaultdict(set)
    for hold in (*places.closures, *(hold for holds in places.holds(tried).values() for hold in holds)):
        by_place[hold.place].add(hold)
    changed = {hold.place for hold in owners}
    while changed:
        clashes = (pair for place in changed for pair in _clashes(by_place[place], schedule.times))
        # Of two that have both gone back, the one that comes first may stay.
        losers = {owners.get(second) or owners.get(first) for first, second in clashes}
        changed = set()
        for loser in filter(None, losers):
            planned, chosen = (_holds(places, loser, own.lanes, own.berths) for own in (tried, schedule))
            for hold in planned:
                by_place[hold.place].discard(hold)
                owners.pop(hold, None)
            for hold in chosen:
                by_place[hold.place].add(hold)
                changed.add(hold.place)
            changed.update(hold.place for hold in planned)
            if isinstance(loser, Drive):
                del lanes[loser]
            else:
                del berths[loser]
    return Schedule(schedule.times, schedule.lanes | lanes, schedule.berths | berths)


def _planned_berth(halt: Halt, berth: Berth) -> Berth:
    """A turn in a siding has times of its own, so it goes back there only if it was in one."""
    if halt.joins_or_parts or len(halt.planned) > len(berth):
        return berth
    return halt.planned if len(halt.planned) > 1 else ((PASS if berth[0][0] == PASS else STAY, halt.planned[0][1]),)


def _holds(
    places: Places, owner: Drive | Halt, lanes: Mapping[Drive, Lane], berths: Mapping[Halt, Berth]
) -> list[Hold]:
    return (
        places.of_drive(owner, lanes[owner]).all if isinstance(owner, Drive) else places.of_halt(owner, berths[owner])
    )


def _clashes(holds: Iterable[Hold], times: list[int]) -> Iterator[tuple[Hold, Hold]]:
    ordered = sorted(holds, key=lambda hold: (rank(hold, times), hold.start))
    reach = ordered[0].place.reach(ordered) if ordered else 0
    for position, first in enumerate(ordered):
        place = first.place
        for second in islice(ordered, position + 1, None):
            if times[second.start] >= times[first.end] + reach:
                break
            gap = place.gap(first.kind, second.kind)
            if gap is None or first.vehicle == second.vehicle or times[second.start] >= times[first.end] + gap:
                continue
            if not (isinstance(place, SectionTrack) and place.follows(first, second, times)):
                yield first, second
