"""What keeps trains apart between stations: headways without overtaking, and crossings on single track."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import combinations, permutations
from typing import NamedTuple

from pespsat.constraints import Gap, Round, Total, Windows
from pespsat.infrastructure import Section
from pespsat.plan import Leg
from pespsat.planning.couples import Couples
from pespsat.planning.draft import Draft, Repetition
from pespsat.railway.separations import Blocking, blocking_of, headway, separations
from pespsat.values import Id, Span


class _TrainLeg(NamedTuple):
    """A train on one of its legs."""

    train: Repetition
    position: int
    section: Section
    blocking: Blocking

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
    def has_fixed_run(self) -> bool:
        return self.leg.run.least == self.leg.run.most

    @property
    def run(self) -> Gap:
        return Gap(self.departure, self.arrival, self.leg.run.least)


def add_headways(draft: Draft, couples: Couples) -> None:
    sections = [moves for moves in _moves_by_section(draft) if any(_headway(move, move) for move in moves)]
    draft.require_room(sum(len(moves) ** 2 // 4 for moves in sections))
    for move in (move for moves in sections for move in moves if _headway(move, move) > draft.period):
        # It follows itself too closely.
        keep_apart(draft, "headway", move.departure, move.departure, _headway(move, move), 0, move.section.row)
    wishes: dict[tuple[frozenset[Hashable], Id], tuple[str, list[tuple[Gap, ...]]]] = {}
    for one, other in (pair for moves in sections for pair in combinations(moves, 2)):
        if not _keep_headway(draft, one, other) or _spaced_by_frequency(one, other):
            continue
        if (keys := frozenset((one.leg.key, other.leg.key))) in draft.plan.wished_apart:
            gap = Gap(one.departure, other.departure, _lead(one, other), draft.period - _lead(other, one))
            text = f"{_pair(draft, one, other)} keep their headway and order, or need a second track or a loop there"
            wishes.setdefault((keys, one.origin), (text, []))[1].append((gap,))
        else:
            _add_headway(draft, one, other, couples.on_leg(one.train, one.position, other.train, other.position))
    for (keys, _), (text, clauses) in wishes.items():
        draft.constraints.append(Windows(tuple(clauses), **draft.label("headway", text, draft.plan.wished_apart[keys])))


def _add_headway(draft: Draft, one: _TrainLeg, other: _TrainLeg, coupled: Gap | None) -> None:
    period, after, before = draft.period, _lead(one, other), _lead(other, one)
    gaps = [(one.departure, other.departure, after, before)]
    if not (one.has_fixed_run and other.has_fixed_run):
        gaps.append((one.arrival, other.arrival, _headway(one, other), _headway(other, one)))
    if coupled:
        clauses = tuple((coupled, Gap(tail, head, after, period - before)) for tail, head, after, before in gaps)
        draft.constraints.append(
            Windows(clauses, **draft.label("headway", f"{_pair(draft, one, other)} keep their headway unless coupled"))
        )
    else:
        for gap in gaps:
            keep_apart(draft, "headway", *gap, one.section.row)
    for ahead, behind, least in ((one, other, after), (other, one, before)):
        # Only then could it be passed unseen between the ends.
        if ahead.leg.run.most - behind.leg.run.least >= least + _headway(behind, ahead):
            along = ahead.run, Gap(ahead.arrival, behind.arrival, _headway(ahead, behind))
            against = Gap(ahead.departure, behind.departure, least), behind.run
            label = draft.label("headway", f"{_pair(draft, ahead, behind)} keep their order")
            draft.constraints.append(Total((Round(along, period, against),), 0, unless=coupled, **label))


def describe_implied_headways(draft: Draft) -> None:
    """No activity is needed where a line's interval, or two fixed running times, keep trains apart. Late trains do."""
    gaps = []
    for service in draft.services:
        for train, following in zip(service, service[1:] + service[:1], strict=True):
            for ahead, behind in zip(_moves(draft, train), _moves(draft, following), strict=True):
                if least := _headway(ahead, behind):
                    gaps += [Gap(ahead.departure, behind.departure, least), Gap(ahead.arrival, behind.arrival, least)]
    for moves in _moves_by_section(draft):
        fixed = [move for move in moves if move.has_fixed_run] if any(_headway(move, move) for move in moves) else []
        for ahead, behind in permutations(fixed, 2):
            if _keep_headway(draft, ahead, behind) and not _are_repetitions(ahead, behind):
                gaps.append(Gap(ahead.arrival, behind.arrival, _headway(ahead, behind)))
    draft.describe("headway", "the headways that follow from intervals and fixed running times", gaps)


def add_crossings(draft: Draft) -> None:
    for moves in _moves_by_section(draft):
        for one, other in combinations([move for move in moves if move.section.single], 2):
            if one.origin != other.origin:
                _add_crossing(draft, one, other)


def _moves(draft: Draft, train: Repetition) -> Iterator[_TrainLeg]:
    for position, leg in enumerate(train.route.legs):
        section = draft.plan.infrastructure.sections[leg.section]
        yield _TrainLeg(train, position, section, blocking_of(section, leg))


def _moves_by_section(draft: Draft) -> list[list[_TrainLeg]]:
    moves: dict[Hashable, list[_TrainLeg]] = defaultdict(list)
    for move in (move for train in draft.trains for move in _moves(draft, train)):
        moves[move.leg.section].append(move)
    return list(moves.values())


def _pair(draft: Draft, one: _TrainLeg, other: _TrainLeg) -> str:
    ends = (draft.station_name(call.stop) for call in one.train.route.calls[one.position : one.position + 2])
    return f"from {' to '.join(ends)}, {one.train.line.name} and {other.train.line.name}"


def _keep_headway(draft: Draft, one: _TrainLeg, other: _TrainLeg) -> bool:
    if one.origin != other.origin or not (_headway(one, other) or _headway(other, one)):
        return False
    return frozenset((one.leg.key, other.leg.key)) not in draft.plan.side_by_side


def _are_repetitions(one: _TrainLeg, other: _TrainLeg) -> bool:
    return one.train.route is other.train.route and one.position == other.position


def _spaced_by_frequency(one: _TrainLeg, other: _TrainLeg) -> bool:
    """Where only departures are spaced, one train may be slower than the next."""
    line, run = one.train.line, one.leg.run
    closest = line.interval - (run.most - run.least if line.departures else 0)
    return _are_repetitions(one, other) and closest >= _headway(one, other)


def _headway(ahead: _TrainLeg, behind: _TrainLeg) -> int:
    return headway(ahead.section, ahead.blocking, behind.blocking)


def _lead(ahead: _TrainLeg, behind: _TrainLeg) -> int:
    return lead(ahead.section, ahead.leg, behind.leg)


def lead(section: Section, first: Leg, second: Leg) -> int:
    """The least time after one train at which the next can leave, and still arrive a headway after it."""
    least = headway(section, blocking_of(section, first), blocking_of(section, second))
    return least + max(0, first.run.least - second.run.most)


def _add_crossing(draft: Draft, one: _TrainLeg, other: _TrainLeg) -> None:
    """The two runs and the waits at both ends must go round the period once: twice would be a collision."""
    least, most = (ends + others for ends, others in zip(one.leg.run, other.leg.run, strict=True))
    waits = [
        Gap(arriving.arrival, leaving.departure, _clearance(draft, arriving, leaving))
        for arriving, leaving in ((one, other), (other, one))
    ]
    for wait, opposite in (waits, waits[::-1]):
        keep_apart(
            draft, "crossing", wait.from_event, wait.to_event, wait.lower, least + opposite.lower, one.section.row
        )
    if most >= 2 * least + waits[0].lower + waits[1].lower:  # Otherwise the waits' bounds leave no time for twice.
        label = draft.label(
            "crossing", f"{_pair(draft, one, other)} do not meet on the single track", row=one.section.row
        )
        draft.constraints.append(Total((Round((one.run, waits[0], other.run, waits[1]), draft.period),), 1, **label))


def _clearance(draft: Draft, arriving: _TrainLeg, leaving: _TrainLeg) -> int:
    """A vehicle that turns round does not have to wait for itself."""
    train, following = arriving.train, leaving.train
    (crossing,) = separations(draft.plan.infrastructure, arriving.section, arriving, leaving)
    if train is following and leaving.position == arriving.position + 1:
        return 0
    goes_on = train.line is following.line and (train.route is following.route) == train.line.ring
    turns = goes_on and (arriving.position + 1, leaving.position) == (len(train.route.legs), 0)
    return min(crossing.least, following.route.turn.least) if turns else crossing.least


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
