"""The choice among the ways that lie side by side between two stations. All trains of a route take the same one."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, product

from pespsat.constraints import Alternative, Choices, Claim, Gap, Rivalry
from pespsat.planning.couples import Couples, not_coupled
from pespsat.planning.draft import Draft, Repetition
from pespsat.planning.handovers import never
from pespsat.planning.tracks import TrainLeg, crossing_wait, lead, least_behind, on_way
from pespsat.planning.winding import Clause, at_most_once, one_after_the_other
from pespsat.railway.claims import WAY, way_numbers
from pespsat.values import Id

_RouteLeg = tuple[list[Repetition], int]


def add_ways(draft: Draft, couples: Couples) -> None:
    """Trains whose ways are both fixed are kept apart by activities."""
    by_ends: dict[frozenset[Id], list[_RouteLeg]] = defaultdict(list)
    for service in draft.services:
        calls = service[0].route.calls
        for position in range(len(calls) - 1):
            by_ends[frozenset((calls[position].stop, calls[position + 1].stop))].append((service, position))
    numbers = way_numbers(draft.plan.infrastructure)
    for legs in by_ends.values():
        ways = [service[0].route.legs[position].ways for service, position in legs]
        if len(set().union(*ways)) == 1:
            continue
        claims = [Claim(WAY, service[0].departures[position]) for service, position in legs]
        choices = tuple(
            tuple(Alternative(((claim, numbers[way]),), _needs(draft, leg, way) if own[1:] else ()) for way in own)
            for leg, claim, own in zip(legs, claims, ways, strict=True)
        )
        rivalries = []
        for one, other in combinations(range(len(legs)), 2):
            shared = [way for way in ways[one] if way in ways[other]] if ways[one][1:] or ways[other][1:] else []
            for way in shared:
                if clauses := tuple(_clauses(draft, couples, legs[one], legs[other], way)):
                    rivalries.append(Rivalry(claims[one], claims[other], clauses, numbers[way]))
            if uncoupled := tuple(_uncoupled(draft, couples, legs[one], legs[other])):
                rivalries.append(Rivalry(claims[one], claims[other], uncoupled, when_apart=True))
        section = draft.plan.infrastructure.sections[ways[0][0]]
        ends = " and ".join(map(draft.station_name, (section.first, section.second)))
        text = f"between {ends}, each line has a way on which it keeps clear of the others"
        draft.constraints.append(Choices(choices, tuple(rivalries), **draft.label("way", text, row=section.row)))


def _needs(draft: Draft, leg: _RouteLeg, way: Id) -> tuple[Gap, ...]:
    """A route's own trains are a fixed time apart, so they fit on a way or do not."""
    service, position = leg
    first = on_way(draft, service[0], position, way)
    offsets = [*(train.offset for train in service), draft.period]
    closest = min(later - earlier for earlier, later in pairwise(offsets))
    return (never(first.departure),) if closest < least_behind(first, first) else ()


def _distinct_pairs(draft: Draft, one: _RouteLeg, other: _RouteLeg) -> list[tuple[Repetition, Repetition]]:
    """Pairs of trains that are equally far apart ask the same."""
    pairs = product(one[0][::-1], other[0][::-1])
    return list({(second.offset - first.offset) % draft.period: (first, second) for first, second in pairs}.values())


def _clauses(draft: Draft, couples: Couples, one: _RouteLeg, other: _RouteLeg, way: Id) -> Iterator[Clause]:
    for train, rival in _distinct_pairs(draft, one, other):
        first, second = on_way(draft, train, one[1], way), on_way(draft, rival, other[1], way)
        if first.origin == second.origin:
            coupled = couples.on_leg(train, one[1], rival, other[1])
            yield from (clause if coupled is None else (coupled, *clause) for clause in _in_order(draft, first, second))
        elif first.section.single:
            waits = crossing_wait(draft, first, second), crossing_wait(draft, second, first)
            yield from one_after_the_other(_run(first), _run(second), *waits, draft.period)


def _in_order(draft: Draft, first: TrainLeg, second: TrainLeg) -> list[Clause]:
    """They keep their headways at both ends, and neither passes the other."""
    period, after, before = draft.period, least_behind(first, second), least_behind(second, first)
    if not after:
        return []
    if lead(first, second) + lead(second, first) > period:
        return [()]
    leaving = Gap(second.departure, first.departure, lead(second, first), period - lead(first, second))
    if first.has_fixed_run and second.has_fixed_run:
        return [(leaving,)]
    arriving = Gap(first.arrival, second.arrival, after, period - before)
    # With one of them ahead, a walk along its run and back along the other's goes round twice if it is overtaken.
    first_ahead = _run(first), arriving, _backwards(second, period), leaving
    second_ahead = _run(second), _rest(arriving, period), _backwards(first, period), _rest(leaving, period)
    return [(leaving,), (arriving,), *at_most_once(first_ahead, period), *at_most_once(second_ahead, period)]


def _rest(gap: Gap, period: int) -> Gap:
    """From its end to its next start."""
    return Gap(gap.to_event, gap.from_event, period - (gap.upper or 0), period - gap.lower)


def _backwards(move: TrainLeg, period: int) -> Gap:
    least, most = move.leg.run
    return Gap(move.arrival, move.departure, -min(most, least + period - 1), -least)


def _run(move: TrainLeg) -> Gap:
    return Gap(move.departure, move.arrival, *move.leg.run)


def _uncoupled(draft: Draft, couples: Couples, one: _RouteLeg, other: _RouteLeg) -> Iterator[Clause]:
    for train, rival in _distinct_pairs(draft, one, other):
        if coupled := couples.on_leg(train, one[1], rival, other[1]):
            yield (not_coupled(coupled, draft.period),)
