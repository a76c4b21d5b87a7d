"""What keeps trains apart between stations: headways without overtaking, and crossings on single track."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import combinations
from typing import NamedTuple

from pespsat.constraints import Gap, Round, Total, Windows
from pespsat.plan import Leg, Span
from pespsat.planning.couples import Couples
from pespsat.planning.draft import Draft, Train
from pespsat.values import Id


class Move(NamedTuple):
    """A train on one of its legs."""

    train: Train
    position: int

    @property
    def leg(self) -> Leg:
        return self.train.route.legs[self.position]

    @property
    def origin(self) -> Id:
        return self.train.route.calls[self.position].stop

    @property
    def departure(self) -> int:
        return self.train.departures[self.position]

    @property
    def arrival(self) -> int:
        return self.train.arrivals[self.position]

    @property
    def run(self) -> Gap:
        return Gap(self.departure, self.arrival, self.leg.run.least)


def add_headways(draft: Draft, couples: Couples) -> None:
    tracks = [moves for moves in _moves_by_track(draft) if any(move.leg.headway or move.leg.single for move in moves)]
    draft.require_room(sum(len(moves) ** 2 // 4 for moves in tracks))
    for move in (move for moves in tracks for move in moves if move.leg.headway > draft.period):
        # It follows itself too closely.
        keep_apart(draft, "headway", move.departure, move.departure, move.leg.headway, 0, move.leg.track_row)
    wishes: dict[tuple[frozenset[Hashable], Id], tuple[str, list[tuple[Gap, ...]]]] = {}
    for one, other in (pair for moves in tracks for pair in combinations(moves, 2)):
        headway, keys = _headway(one.leg, other.leg), frozenset((one.leg.key, other.leg.key))
        if (
            one.origin != other.origin
            or not headway
            or _spaced_by_frequency(one, other, headway)
            or keys in draft.plan.side_by_side
        ):
            continue
        if keys in draft.plan.wished_apart:
            gap = Gap(one.departure, other.departure, lead(one.leg, other.leg), draft.period - lead(other.leg, one.leg))
            text = f"{_pair(draft, one, other)} keep their headway and order, or need a second track or a loop there"
            wishes.setdefault((keys, one.origin), (text, []))[1].append((gap,))
        else:
            _add_headway(draft, one, other, couples.on_leg(*one, *other))
    for (keys, _), (text, clauses) in wishes.items():
        draft.constraints.append(Windows(tuple(clauses), **draft.label("headway", text, draft.plan.wished_apart[keys])))


def _add_headway(draft: Draft, one: Move, other: Move, coupled: Gap | None) -> None:
    headway, period, row = _headway(one.leg, other.leg), draft.period, one.leg.track_row
    after, before = lead(one.leg, other.leg), lead(other.leg, one.leg)
    gaps = [(one.departure, other.departure, after, before)]
    if any(move.leg.run.least < move.leg.run.most for move in (one, other)):
        gaps.append((one.arrival, other.arrival, headway, headway))
    if coupled:
        clauses = tuple((coupled, Gap(tail, head, after, period - before)) for tail, head, after, before in gaps)
        draft.constraints.append(
            Windows(clauses, **draft.label("headway", f"{_pair(draft, one, other)} keep their headway unless coupled"))
        )
    else:
        for gap in gaps:
            keep_apart(draft, "headway", *gap, row)
    for ahead, behind, least in ((one, other, after), (other, one, before)):
        # Only then could it be passed unseen between the ends.
        if ahead.leg.run.most - behind.leg.run.least >= least + headway:
            along = ahead.run, Gap(ahead.arrival, behind.arrival, headway)
            against = Gap(ahead.departure, behind.departure, least), behind.run
            label = draft.label("headway", f"{_pair(draft, ahead, behind)} keep their order")
            draft.constraints.append(Total((Round(along, period, against),), 0, unless=coupled, **label))


def add_crossings(draft: Draft) -> None:
    for moves in _moves_by_track(draft):
        for one, other in combinations([move for move in moves if move.leg.single], 2):
            if one.origin != other.origin:
                _add_crossing(draft, one, other)


def _moves_by_track(draft: Draft) -> list[list[Move]]:
    moves: dict[Hashable, list[Move]] = defaultdict(list)
    for train in draft.trains:
        for index, leg in enumerate(train.route.legs):
            moves[leg.track].append(Move(train, index))
    return list(moves.values())


def _pair(draft: Draft, one: Move, other: Move) -> str:
    ends = (draft.station_name(call.stop) for call in one.train.route.calls[one.position : one.position + 2])
    return f"from {' to '.join(ends)}, {one.train.line.name} and {other.train.line.name}"


def _spaced_by_frequency(one: Move, other: Move, headway: int) -> bool:
    """Where only departures are spaced, one train may be slower than the next."""
    line, run = one.train.line, one.leg.run
    closest = line.interval - (run.most - run.least if line.departures else 0)
    return one.train.route is other.train.route and one.position == other.position and closest >= headway


def _headway(one: Leg, other: Leg) -> int:
    """On single track, not even buses pass each other."""
    return max(one.headway, other.headway, int(one.single))


def lead(first: Leg, second: Leg) -> int:
    """The least time after one train at which the next can leave, and still arrive a headway after it."""
    return _headway(first, second) + max(0, first.run.least - second.run.most)


def _add_crossing(draft: Draft, one: Move, other: Move) -> None:
    """The two runs and the waits at both ends must go round the period once: twice would be a collision."""
    least, most = (ends + others for ends, others in zip(one.leg.run, other.leg.run, strict=True))
    waits = [
        Gap(arriving.arrival, leaving.departure, _clearance(draft, arriving, leaving))
        for arriving, leaving in ((one, other), (other, one))
    ]
    for wait, opposite in (waits, waits[::-1]):
        keep_apart(
            draft, "crossing", wait.from_event, wait.to_event, wait.lower, least + opposite.lower, one.leg.track_row
        )
    if most >= 2 * least + waits[0].lower + waits[1].lower:  # Otherwise the waits' bounds leave no time for twice.
        label = draft.label(
            "crossing", f"{_pair(draft, one, other)} do not meet on the single track", row=one.leg.track_row
        )
        draft.constraints.append(Total((Round((one.run, waits[0], other.run, waits[1]), draft.period),), 1, **label))


def _clearance(draft: Draft, arriving: Move, leaving: Move) -> int:
    """A vehicle that turns round does not have to wait for itself."""
    train, following, time = arriving.train, leaving.train, draft.plan.crossing_time
    if train is following and leaving.position == arriving.position + 1:
        return 0
    goes_on = train.line is following.line and (train.route is following.route) == train.line.ring
    turns = goes_on and (arriving.position + 1, leaving.position) == (len(train.route.legs), 0)
    return min(time, following.route.turn.least) if turns else time


def keep_apart(draft: Draft, kind: str, tail: Id, head: Id, after: int, before: int, row: str) -> None:
    """`head` comes at least `after` after `tail`, and at least `before` before the next `tail`."""
    period = draft.period
    if after + before <= period:
        draft.add(kind, tail, head, Span(after, period - before), 0, row)
    elif 0 < min(after, before) <= max(after, before) < period:
        # No time satisfies both. Two activities say so, and `explain` then names the trains.
        draft.add(kind, tail, head, Span(after, period - 1), 0, row)
        draft.add(kind, head, tail, Span(before, period - 1), 0, row)
    else:
        draft.add(kind, tail, head, Span(1, 1), 0, row)
        draft.add(kind, head, tail, Span(0, 0), 0, row)
