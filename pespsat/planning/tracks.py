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
from pespsat.railway.separations import Blocking, blocking_of, headway, lead_time, pair_headway, separations
from pespsat.values import Id, Span


class TrainLeg(NamedTuple):
    """A train on one of its legs, and on one of the ways that it may take there."""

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
    sections = list(filter(_has_headways, _moves_by_section(draft)))
    draft.require_room(sum(len(moves) ** 2 // 4 for moves in sections))
    for move in (move for moves in sections for move in moves if least_behind(move, move) > draft.period):
        # It follows itself too closely.
        keep_apart(draft, "headway", move.departure, move.departure, least_behind(move, move), 0, move.section.row)
    wishes: dict[tuple[frozenset[Hashable], Id], tuple[str, list[tuple[Gap, ...]]]] = {}
    for one, other in (pair for moves in sections for pair in combinations(moves, 2)):
        if not _keep_headway(draft, one, other) or _spaced_by_frequency(one, other):
            continue
        if (keys := frozenset((one.leg.key, other.leg.key))) in draft.plan.wished_apart:
            gap = Gap(one.departure, other.departure, lead(one, other), draft.period - lead(other, one))
            text = f"{_pair(draft, one, other)} keep their headway and order, or need a second track or a loop there"
            wishes.setdefault((keys, one.origin), (text, []))[1].append((gap,))
        else:
            _add_headway(draft, one, other, couples.on_leg(one.train, one.position, other.train, other.position))
    for (keys, _), (text, clauses) in wishes.items():
        draft.constraints.append(Windows(tuple(clauses), **draft.label("headway", text, draft.plan.wished_apart[keys])))


def _add_headway(draft: Draft, one: TrainLeg, other: TrainLeg, coupled: Gap | None) -> None:
    period, after, before = draft.period, lead(one, other), lead(other, one)
    gaps = [(one.departure, other.departure, after, before)]
    if not (one.has_fixed_run and other.has_fixed_run):
        gaps.append((one.arrival, other.arrival, least_behind(one, other), least_behind(other, one)))
    if coupled:
        clauses = tuple((coupled, Gap(tail, head, after, period - before)) for tail, head, after, before in gaps)
        draft.constraints.append(
            Windows(clauses, **draft.label("headway", f"{_pair(draft, one, other)} keep their headway unless coupled"))
        )
    else:
        for gap in gaps:
            keep_apart(draft, "headway", *gap, _headway_row(one, other))
    for ahead, behind, least in ((one, other, after), (other, one, before)):
        # Only then could it be passed unseen between the ends.
        if ahead.leg.run.most - behind.leg.run.least >= least + least_behind(behind, ahead):
            along = ahead.run, Gap(ahead.arrival, behind.arrival, least_behind(ahead, behind))
            against = Gap(ahead.departure, behind.departure, least), behind.run
            label = draft.label("headway", f"{_pair(draft, ahead, behind)} keep their order")
            draft.constraints.append(Total((Round(along, period, against),), 0, unless=coupled, **label))


def _headway_row(one: TrainLeg, other: TrainLeg) -> str:
    """That of the longer headway, where the table Headways has one for the two."""
    orders = ((one.blocking, other.blocking), (other.blocking, one.blocking)) if one.section.pair_headways else ()
    stated = [row for pair in orders if (row := pair_headway(one.section, one.origin, *pair))]
    return max(stated, key=lambda row: row.least).row if stated else one.section.row


def describe_implied_headways(draft: Draft) -> None:
    """No activity is needed where a line's interval, or two fixed running times, keep trains apart. Late trains do."""
    gaps = []
    for service in draft.services:
        for train, following in zip(service, service[1:] + service[:1], strict=True):
            for ahead, behind in zip(_moves(draft, train), _moves(draft, following), strict=True):
                if least := least_behind(ahead, behind):
                    gaps += [Gap(ahead.departure, behind.departure, least), Gap(ahead.arrival, behind.arrival, least)]
    for moves in _moves_by_section(draft):
        fixed = [move for move in moves if move.has_fixed_run] if _has_headways(moves) else []
        for ahead, behind in permutations(fixed, 2):
            if _keep_headway(draft, ahead, behind) and not _are_repetitions(ahead, behind):
                gaps.append(Gap(ahead.arrival, behind.arrival, least_behind(ahead, behind)))
    draft.describe("headway", "the headways that follow from intervals and fixed running times", gaps)


def add_crossings(draft: Draft) -> None:
    for moves in _moves_by_section(draft):
        for one, other in combinations([move for move in moves if move.section.single], 2):
            if one.origin != other.origin:
                _add_crossing(draft, one, other)


def on_way(draft: Draft, train: Repetition, position: int, way: Hashable) -> TrainLeg:
    section = draft.plan.infrastructure.sections[way]
    return TrainLeg(train, position, section, blocking_of(section, train.route.legs[position], train.line))


def _moves(draft: Draft, train: Repetition) -> Iterator[TrainLeg]:
    """Those on which it has only one way. `ways.py` has the others."""
    legs = enumerate(train.route.legs)
    return (on_way(draft, train, position, leg.section) for position, leg in legs if not leg.other_ways)


def _moves_by_section(draft: Draft) -> list[list[TrainLeg]]:
    moves: dict[Hashable, list[TrainLeg]] = defaultdict(list)
    for move in (move for train in draft.trains for move in _moves(draft, train)):
        moves[move.leg.section].append(move)
    return list(moves.values())


def _has_headways(moves: list[TrainLeg]) -> bool:
    return bool(moves[0].section.pair_headways) or any(least_behind(move, move) for move in moves)


def _pair(draft: Draft, one: TrainLeg, other: TrainLeg) -> str:
    ends = (draft.station_name(call.stop) for call in one.train.route.calls[one.position : one.position + 2])
    return f"from {' to '.join(ends)}, {one.train.line.name} and {other.train.line.name}"


def _keep_headway(draft: Draft, one: TrainLeg, other: TrainLeg) -> bool:
    if one.origin != other.origin or not (least_behind(one, other) or least_behind(other, one)):
        return False
    return frozenset((one.leg.key, other.leg.key)) not in draft.plan.side_by_side


def _are_repetitions(one: TrainLeg, other: TrainLeg) -> bool:
    return one.train.route is other.train.route and one.position == other.position


def _spaced_by_frequency(one: TrainLeg, other: TrainLeg) -> bool:
    """Where only departures are spaced, one train may be slower than the next."""
    line, run = one.train.line, one.leg.run
    closest = line.interval - (run.most - run.least if line.departures else 0)
    return _are_repetitions(one, other) and closest >= least_behind(one, other)


def least_behind(ahead: TrainLeg, behind: TrainLeg) -> int:
    return headway(ahead.section, ahead.blocking, behind.blocking, ahead.origin)


def lead(ahead: TrainLeg, behind: TrainLeg) -> int:
    return lead_time(least_behind(ahead, behind), ahead.leg, behind.leg)


def _add_crossing(draft: Draft, one: TrainLeg, other: TrainLeg) -> None:
    """The two runs and the waits at both ends must go round the period once: twice would be a collision."""
    least, most = (ends + others for ends, others in zip(one.leg.run, other.leg.run, strict=True))
    waits = [
        Gap(arriving.arrival, leaving.departure, crossing_wait(draft, arriving, leaving))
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


def crossing_wait(draft: Draft, arriving: TrainLeg, leaving: TrainLeg) -> int:
    """A vehicle that turns round does not have to wait for itself."""
    train, following = arriving.train, leaving.train
    (crossing,) = separations(draft.plan.infrastructure, arriving.section, arriving, leaving)
    if train is following and leaving.position == arriving.position + 1:
        return 0
    turning = draft.turns.after.get(train.route_key)
    pause = turning.pauses.get((train.route_key, following.route_key)) if turning else None
    if pause and (arriving.position + 1, leaving.position) == (len(train.route.legs), 0):
        return min(crossing.least, pause.least)
    return crossing.least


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
