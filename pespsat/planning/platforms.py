"""Stations with named tracks: each train gets one that it can use, and a train that turns may wait in a siding."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

from pespsat.constraints import Alternative, Choices, Claim, Gap, Rivalry
from pespsat.errors import InputError
from pespsat.infrastructure import Station
from pespsat.planning.couples import Couples, not_coupled
from pespsat.planning.draft import Draft, Repetition
from pespsat.planning.handovers import never, one_vehicle_each, successors
from pespsat.planning.winding import Clause, one_after_the_other
from pespsat.railway.claims import PICK_UP, SET_DOWN, SIDING, STAY, kinds_for, usable_tracks
from pespsat.values import Id, Span


class _Holding(NamedTuple):
    """A claim holds its track from `lead` after the gap begins until `lag` after it ends."""

    gap: Gap
    lead: int = 0
    lag: int = 0


class _Visit(NamedTuple):
    """A train at a call. One that turns there stays until its vehicle has left."""

    train: Repetition
    call: int
    alternatives: tuple[Alternative, ...]
    holdings: dict[Claim, _Holding]

    @property
    def is_forced(self) -> bool:
        return len(self.alternatives) == 1 and not self.alternatives[0].needs


def add_platforms(draft: Draft, couples: Couples) -> None:
    visits: dict[Id, list[_Visit]] = defaultdict(list)
    for train in draft.trains:
        for position, call in enumerate(train.route.calls):
            station = draft.plan.stations[call.stop]
            if station.platforms and (position > 0 or train.route_key not in draft.turns.before):
                is_turn = position == len(train.route.legs) and train in draft.waits
                visits[call.stop].append(
                    _turn(draft, station, train) if is_turn else _call(draft, station, train, position)
                )
    for stop, there in visits.items():
        draft.require_room(len(there) ** 2)
        station = draft.plan.stations[stop]
        rivalries = list(_rivalries(draft, couples, station, there))
        for turning in draft.turns:
            if turning.is_chosen and (arriving := draft.trains_of(turning.arriving))[0].route.calls[-1].stop == stop:
                rivalries += one_vehicle_each(arriving)
        text = f"{station.name} has {station.tracks} track{'s' * (station.tracks != 1)}, each for certain trains"
        choices = tuple(visit.alternatives for visit in there)
        draft.constraints.append(Choices(choices, tuple(rivalries), **draft.label("station", text, row=station.row)))


def _call(draft: Draft, station: Station, train: Repetition, position: int) -> _Visit:
    line, route = train.line, train.route
    first = train.arrivals[position - 1] if position else train.departures[0]
    dwell = route.calls[position].dwell if 0 < position < len(route.legs) else None
    gap = Gap(first, train.departures[position], *dwell) if dwell else Gap(first, first, 0, 0)
    holding, needs = _within_period(draft, _Holding(gap))
    tracks = usable_tracks(
        station, *line.neighbours(route, position), [line.id], kinds_for(line.serves(route, position))
    )
    alternatives = tuple(Alternative(((Claim(STAY, first), track),), needs) for track in tracks)
    return _visit(draft, station, _Visit(train, position, alternatives, {Claim(STAY, first): holding}), "use")


def _turn(draft: Draft, station: Station, train: Repetition) -> _Visit:
    wait, time, clearance = (
        draft.waits[train],
        draft.plan.infrastructure.platform_time,
        draft.plan.infrastructure.clearance,
    )
    arrival, leaves = wait[:2]
    stay, set_down, siding, pick_up = (Claim(role, arrival) for role in (STAY, SET_DOWN, SIDING, PICK_UP))
    at_platform, stay_needs = _within_period(draft, _Holding(wait))
    in_siding, siding_needs = _within_period(draft, _Holding(wait, time, -time))
    # To set down and pick up on one track, it must have cleared that in between.
    _, same_track_needs = _within_period(draft, _Holding(wait, 2 * time + clearance), draft.period - clearance)
    origin, alternatives = train.route.calls[-2].stop, []
    for following, (takes, needs) in successors(draft, train):
        goal, lines = following.route.calls[1].stop, (train.line.id, following.line.id)
        kinds_in, kinds_out = kinds_for(train.line.has_passengers), kinds_for(following.line.has_passengers)
        for track in usable_tracks(station, origin, goal, lines, min(kinds_in, kinds_out, key=len)):
            alternatives.append(Alternative(((stay, track), *takes), (*needs, *stay_needs)))
        for first, middle, last in product(
            usable_tracks(station, origin, None, lines[:1], kinds_in),
            ()
            if train.line.ring or time + clearance > draft.period
            else usable_tracks(station, origin, goal, lines, ("siding",)),
            usable_tracks(station, None, goal, lines[1:], kinds_out),
        ):
            tracks = (set_down, first), (siding, middle), (pick_up, last)
            own = (*needs, *siding_needs, *(same_track_needs if first == last else ()))
            alternatives.append(Alternative((*tracks, *takes), own))
    holdings = {
        stay: at_platform,
        set_down: _Holding(Gap(arrival, arrival, 0, 0), 0, time),
        siding: in_siding,
        pick_up: _Holding(Gap(leaves, leaves, 0, 0), -time, 0),
    }
    return _visit(draft, station, _Visit(train, len(train.route.legs), tuple(alternatives), holdings), "turn on")


def _within_period(draft: Draft, holding: _Holding, most: int | None = None) -> tuple[_Holding, tuple[Gap, ...]]:
    """The holding as it must be: no shorter than nothing, and over before it comes again, or else after at `most`.

    With the gaps that this needs.
    """
    gap, trimmed = holding.gap, holding.lead - holding.lag
    longest = min(gap.upper or 0, gap.lower + draft.period - 1)
    most = draft.period - draft.plan.infrastructure.clearance + trimmed if most is None else most
    least, most = max(gap.lower, trimmed), min(longest, most)
    narrowed = gap._replace(lower=least, upper=max(least, most))
    needs = (never(gap.from_event),) if most < least else () if (least, most) == (gap.lower, longest) else (narrowed,)
    return holding._replace(gap=narrowed), needs


def _visit(draft: Draft, station: Station, visit: _Visit, verb: str) -> _Visit:
    """Without the holdings that no alternative has."""
    if not visit.alternatives:
        train = visit.train
        origin, goal = train.line.neighbours(train.route, visit.call)
        way = "".join(f" {word} {draft.station_name(end)}" for word, end in (("from", origin), ("to", goal)) if end)
        raise InputError(
            f"{station.row}: {station.name} has no track that {train.line.name} can {verb}, coming{way}; "
            "add one, or widen the columns from, to, lines or kind of the table Platforms"
        )
    claimed = {claim for option in visit.alternatives for claim, _ in option.takes}
    return visit._replace(holdings={claim: holding for claim, holding in visit.holdings.items() if claim in claimed})


def _rivalries(draft: Draft, couples: Couples, station: Station, visits: list[_Visit]) -> Iterator[Rivalry]:
    tracks: dict[Claim, set[Id]] = defaultdict(set)
    for claim, track in (taking for visit in visits for option in visit.alternatives for taking in option.takes):
        tracks[claim].add(track)
    stated: set[object] = set()
    for one, other in combinations(visits, 2):
        coupled = couples.at_call(one.train, one.call, other.train, other.call)
        for (mine, holding), (theirs, rival) in product(one.holdings.items(), other.holdings.items()):
            if coupled and {mine.role, theirs.role} <= {STAY, SET_DOWN}:
                yield Rivalry(
                    mine, theirs, tuple((not_coupled(gap, draft.period),) for gap in coupled), when_apart=True
                )
            if tracks[mine].isdisjoint(tracks[theirs]):
                continue
            clauses = [(*coupled, *clause) for clause in _apart(draft, holding, rival)]
            if one.is_forced and other.is_forced and not coupled:
                # The trains of a route are a fixed time apart, so other pairs of them ask the same.
                later = (other.train.offset - one.train.offset) % draft.period
                key = one.train.route_key, one.call, mine.role, other.train.route_key, other.call, theirs.role, later
                clauses = [] if key in stated else _after_adding_activities(draft, clauses, station.row)
                stated.add(key)
            if clauses:
                yield Rivalry(mine, theirs, tuple(clauses))


def _apart(draft: Draft, one: _Holding, other: _Holding) -> list[Clause]:
    clearance = draft.plan.infrastructure.clearance
    between, back = clearance + one.lag - other.lead, clearance + other.lag - one.lead
    return one_after_the_other(one.gap, other.gap, between, back, draft.period)


def _after_adding_activities(draft: Draft, clauses: list[Clause], row: str) -> list[Clause]:
    """A clause of one gap becomes an activity, which every method takes. Gives the others."""
    for gap in (clause[0] for clause in clauses if len(clause) == 1):
        draft.add("station", gap.from_event, gap.to_event, Span(gap.lower, gap.upper or 0), 0, row)
    return [clause for clause in clauses if len(clause) != 1]
