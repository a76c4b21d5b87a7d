"""Where the trains of a period cross and overtake each other, and what that takes for granted of the stations."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import permutations, takewhile
from typing import Literal, NamedTuple

from pespsat.formats.leftovers import listed
from pespsat.infrastructure import Key, Station
from pespsat.instance import DayPlan, Instance
from pespsat.plan import plan_of
from pespsat.railway.separations import ENTRY, EXIT, headway
from pespsat.railway.service import Passage, Service, passages_of
from pespsat.railway.trains import Train

UNSTATED, OPPOSITE = "tracks that are not stated", "the other direction's track"


class Meeting(NamedTuple):
    """In a crossing, `first` comes off a single track that `second` then enters. In an overtaking, it is the faster."""

    kind: Literal["crossing", "overtaking"]
    station: Key
    time: int
    """Within the period: when the later of the two gets to the station, or leaves it for `next_station`."""
    first: Train
    second: Train
    assumes: str | None = None
    """`UNSTATED` or `OPPOSITE`, if the meeting needs that."""
    next_station: Key | None = None
    """Where one overtakes the other under way, on another way beside it."""

    @property
    def verb(self) -> str:
        return "crosses" if self.kind == "crossing" else "overtakes"

    def in_words(self, service: Service) -> str:
        stations = service.infrastructure.stations
        place = f"at {stations[self.station].name}"
        if self.next_station is not None:
            place = f"on its way to {stations[self.next_station].name}, after it leaves {stations[self.station].name}"
        first, second = map(service.name_of, (self.first, self.second))
        return f"{first}, {self.verb} {second}, {place} at minute {service.clock.minutes(self.time)}"


class _Visit(NamedTuple):
    """A vehicle at a station, which may leave as another train. It has no passage where it starts or ends for good."""

    coming: Passage | None
    going: Passage | None
    arrival: int
    duration: int

    def has(self, time: int, period: int) -> bool:
        return (time - self.arrival) % period <= self.duration


def has_meetings(instance: Instance) -> bool:
    """Whether they can be told: neither a feed nor a bare network says anything of its tracks."""
    return instance.plan is not None and not isinstance(instance.plan, DayPlan)


def can_state_tracks(instance: Instance) -> bool:
    """Only a plan in tables can. For a drawing or a line concept, a notice would have no cure."""
    plan = plan_of(instance)
    return has_meetings(instance) and plan is not None and any(line.routes[0].legs[0].row for line in plan.lines)


def meetings(service: Service) -> list[Meeting]:
    """Station by station, and in the order of time. Each half of a coupled train counts by itself."""
    legs = {train: passages_of(train) for train in service.trains if train.sections}
    found = list(_overtakings_under_way(service, [leg for own in legs.values() for leg in own]))
    for station, visits in _visits(service, legs).items():
        found += _crossings(service, station, visits)
        found += _overtakings(service, station, visits)
    order = {station: rank for rank, station in enumerate(service.infrastructure.stations)}
    return sorted(found, key=lambda meeting: (order[meeting.station], meeting.time))


def assumptions_in_words(service: Service, found: Sequence[Meeting]) -> Iterator[str]:
    """A notice with its cure for each kind of assumption, however many stations it concerns."""
    cures = {
        UNSTATED: "give `tracks` in the table Stations, such as 2, 1+1 or 2+1",
        OPPOSITE: "if each track serves one direction, write `tracks` in the table Stations as 1+1 or 2+1",
    }
    for assumption, cure in cures.items():
        if own := [meeting for meeting in found if meeting.assumes == assumption]:
            kinds = Counter(meeting.kind for meeting in own)
            counts = " and ".join(f"{count} {kind}{'' if count == 1 else 's'}" for kind, count in sorted(kinds.items()))
            names = listed(dict.fromkeys(service.infrastructure.stations[meeting.station].name for meeting in own))
            verb = "needs" if len(own) == 1 else "need"
            yield f"{counts} at {names} {verb} {assumption}; {cure}, or list the tracks in the table Platforms"


def _visits(service: Service, legs: dict[Train, list[Passage]]) -> dict[Key, list[_Visit]]:
    starting = {train.pattern[0].first_event.id: own[0] for train, own in legs.items()}
    unreached, visits = dict(starting), defaultdict(list)
    for train, own in legs.items():
        for call, coming, going in zip(train.pattern[1:], own, own[1:], strict=False):
            visits[call.station].append(_Visit(coming, going, coming.exit, going.entry - coming.exit))
        onward, duration = None, 0
        if turn := service.turn_after(train):
            onward, duration = starting.get(turn.departure), turn.duration
            unreached.pop(turn.departure, None)
        visits[train.pattern[-1].station].append(_Visit(own[-1], onward, own[-1].exit, duration))
    for going in unreached.values():
        visits[going.origin].append(_Visit(None, going, going.entry, 0))
    return visits


def _crossings(service: Service, station: Key, visits: Sequence[_Visit]) -> Iterator[Meeting]:
    """Two vehicles are there at once, and one leaves by the single track that the other has come by."""
    sections, period = service.infrastructure.sections, service.period
    leaving: dict[Key, list[tuple[int, Passage]]] = defaultdict(list)
    for number, visit in enumerate(visits):
        if visit.going and sections[visit.going.section].single:
            leaving[visit.going.section].append((number, visit.going))
    assumes, seen = _unstated(service.infrastructure.stations[station]), set()
    for number, one in enumerate(visits):
        for other_number, going in leaving.get(one.coming.section, ()) if one.coming else ():
            other, pair = visits[other_number], frozenset((number, other_number))
            times = [late.arrival for early, late in ((other, one), (one, other)) if early.has(late.arrival, period)]
            if one.coming and times and pair not in seen and not _run_as_one(one, other, period):
                seen.add(pair)
                yield Meeting("crossing", station, times[0] % period, one.coming.train, going.train, assumes)


def _run_as_one(one: _Visit, other: _Visit, period: int) -> bool:
    """Whether they come or go at one time on one track, as only coupled trains can. A vehicle runs with itself too."""
    return any(
        own and its and own.section == its.section and (own.entry - its.entry) % period == 0
        for own, its in ((one.coming, other.coming), (one.going, other.going))
    )


def _overtakings(service: Service, station: Key, visits: Sequence[_Visit]) -> Iterator[Meeting]:
    """A train comes from the same station as another and after it, and leaves before it for the same station."""
    directions: dict[Hashable, list[tuple[_Visit, Passage, Passage]]] = defaultdict(list)
    for visit in visits:
        if (coming := visit.coming) and (going := visit.going) and (going.position or going.train.is_ring):
            directions[coming.origin, going.train.pattern[going.position + 1].station].append((visit, coming, going))
    period, stated = service.period, service.infrastructure.stations[station]
    for through in directions.values():
        for (fast, fast_in, fast_out), (slow, slow_in, slow_out) in permutations(through, 2):
            lag = (fast.arrival - slow.arrival) % period
            lead = slow.duration - fast.duration - lag
            if not lag or lead < 0 or not (lead or _draws_ahead(fast_out, slow_out, ENTRY)):
                continue
            shared = [pair for pair in ((slow_in, fast_in), (fast_out, slow_out)) if pair[0].section == pair[1].section]
            if any(_is_road(service, *pair) for pair in shared):
                continue
            assumes = _unstated(stated) if shared else None
            sections = (service.infrastructure.sections[leg.section] for leg in (fast_in, fast_out))
            if shared and stated.tracks and not stated.platforms and not any(section.single for section in sections):
                present = {other.arrival % period for other, _, _ in through if other.has(fast.arrival, period)}
                assumes = OPPOSITE if len(present) >= stated.tracks else None
            yield Meeting("overtaking", station, fast.arrival % period, fast_out.train, slow_out.train, assumes)


def _overtakings_under_way(service: Service, legs: Sequence[Passage]) -> Iterator[Meeting]:
    sections, period = service.infrastructure.sections, service.period
    side_by_side: dict[tuple[Key, Key], list[Passage]] = defaultdict(list)
    for leg in (leg for leg in legs if sections[leg.section].way):
        side_by_side[leg.origin, leg.train.pattern[leg.position + 1].station].append(leg)
    for (origin, goal), own in side_by_side.items():
        for fast, slow in permutations(own, 2):
            lag = (fast.entry - slow.entry) % period
            lead = (slow.exit - slow.entry) - (fast.exit - fast.entry) - lag
            if fast.section != slow.section and lag and lead >= 0 and (lead or _draws_ahead(fast, slow, EXIT)):
                yield Meeting("overtaking", origin, fast.entry % period, fast.train, slow.train, None, goal)


def _draws_ahead(fast: Passage, slow: Passage, end: int) -> bool:
    """For two that are level at this end of their passages, whether the first is ahead when they next differ."""
    if fast.section == slow.section:  # They are coupled.
        return False
    lag = fast.times[end] - slow.times[end]
    onward = (leg.train.pattern[leg.position + 1 :] for leg in (fast, slow))
    for own, its in takewhile(lambda calls: calls[0].station == calls[1].station, zip(*onward, strict=False)):
        if (times := (own.arrival - lag, own.departure - lag)) != (its.arrival, its.departure):
            return times < (its.arrival, its.departure)
    return False


def _is_road(service: Service, ahead: Passage, behind: Passage) -> bool:
    """Without a headway, vehicles pass each other anywhere."""
    return not headway(service.infrastructure.sections[ahead.section], ahead.blocking, behind.blocking, ahead.origin)


def _unstated(station: Station) -> str | None:
    return None if station.tracks or station.has_loop else UNSTATED
