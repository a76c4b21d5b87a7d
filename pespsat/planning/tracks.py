"""The activities that keep trains apart: headways without overtaking, and crossings on single track."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import combinations
from typing import NamedTuple

from pespsat.instance import Id
from pespsat.planning.plan import Leg, Span
from pespsat.planning.trains import Draft, Train


class Move(NamedTuple):
    """A train on the legs from `first` to `last`."""

    train: Train
    first: int
    last: int

    @property
    def leg(self) -> Leg:
        return self.train.route.legs[self.first]

    @property
    def origin(self) -> Id:
        return self.train.route.calls[self.first].stop

    @property
    def departure(self) -> int:
        return self.train.departures[self.first]

    @property
    def arrival(self) -> int:
        return self.train.arrivals[self.last]

    @property
    def duration(self) -> Span:
        return self.train.route.duration(self.first, self.last + 1)


def add_headways(draft: Draft) -> None:
    tracks = [moves for moves in _moves_by_track(draft) if any(move.leg.headway or move.leg.single for move in moves)]
    draft.require_room(sum(len(moves) ** 2 // 4 for moves in tracks))
    for moves in tracks:
        for one, other in combinations(moves, 2):
            headway = max(one.leg.headway, other.leg.headway)
            if one.origin != other.origin or not headway or _spaced_by_frequency(one, other, headway):
                continue
            if frozenset((one.leg.key, other.leg.key)) in draft.plan.side_by_side:
                continue
            after, before = lead(one.leg, other.leg), lead(other.leg, one.leg)
            _keep_apart(draft, "headway", one.departure, other.departure, after, before)
            if any(move.leg.run.least < move.leg.run.most for move in (one, other)):
                _keep_apart(draft, "headway", one.arrival, other.arrival, headway, headway)


def add_crossings(draft: Draft) -> None:
    for moves in _moves_by_track(draft):
        for one, other in combinations([move for move in moves if move.leg.single], 2):
            if one.origin != other.origin and not _continues(draft, other, one):
                while _continues(draft, one, other):
                    one, other = one._replace(last=one.last + 1), other._replace(first=other.first - 1)
                _add_crossing(draft, one, other)


def _moves_by_track(draft: Draft) -> list[list[Move]]:
    moves: dict[Hashable, list[Move]] = defaultdict(list)
    for train in draft.trains:
        for index, leg in enumerate(train.route.legs):
            moves[leg.track].append(Move(train, index, index))
    return list(moves.values())


def _spaced_by_frequency(one: Move, other: Move, headway: int) -> bool:
    return one.train.route is other.train.route and one.first == other.first and one.train.line.interval >= headway


def lead(first: Leg, second: Leg) -> int:
    """How long after one train the next may leave, so that with the headway on arrival it cannot overtake."""
    ahead, behind, headway = first.run, second.run, max(first.headway, second.headway)
    return max(headway, headway + ahead.least - behind.most, ahead.most - behind.least - headway + 1)


def _continues(draft: Draft, one: Move, other: Move) -> bool:
    """Whether the single track goes on for both, with no loop, where `one` leaves it and `other` enters."""
    legs, other_legs = one.train.route.legs, other.train.route.legs
    if one.last + 1 == len(legs) or other.first == 0:
        return False
    next_leg = legs[one.last + 1]
    shared = next_leg.single and next_leg.track == other_legs[other.first - 1].track != legs[one.last].track
    return shared and not draft.plan.stations[other.origin].loop


def _add_crossing(draft: Draft, one: Move, other: Move) -> None:
    """The two runs and the waits at both ends must go round the period once: twice would be a collision."""
    least = one.duration.least + other.duration.least
    most = one.duration.most + other.duration.most
    for arriving, leaving in ((one, other), (other, one)):
        after = _clearance(draft, arriving, leaving)
        before = max(least + _clearance(draft, leaving, arriving), most // 2 + 1)
        _keep_apart(draft, "crossing", arriving.arrival, leaving.departure, after, before)


def _clearance(draft: Draft, arriving: Move, leaving: Move) -> int:
    """A vehicle that turns round does not have to wait for itself."""
    route, next_route = arriving.train.route, leaving.train.route
    time = draft.plan.crossing_time
    if arriving.train is leaving.train and leaving.first == arriving.last + 1:
        return 0
    turns = arriving.train.line is leaving.train.line and (arriving.last + 1, leaving.first) == (len(route.legs), 0)
    return min(time, next_route.turn.least) if turns else time


def _keep_apart(draft: Draft, kind: str, tail: int, head: int, after: int, before: int) -> None:
    """`head` comes at least `after` after `tail`, and at least `before` before the next `tail`."""
    period = draft.period
    if after + before <= period:
        draft.add(kind, tail, head, Span(after, period - before))
    elif max(after, before) < period:
        # No time satisfies both. Two activities say so, and `explain` then names the trains.
        draft.add(kind, tail, head, Span(after, period - 1))
        draft.add(kind, head, tail, Span(before, period - 1))
    else:
        draft.add(kind, tail, head, Span(1, 1))
        draft.add(kind, head, tail, Span(0, 0))
