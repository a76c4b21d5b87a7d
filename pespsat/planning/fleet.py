"""The round trips of the vehicles, which count them."""

from fractions import Fraction
from itertools import chain, pairwise

from pespsat.constraints import Gap, Round, Total
from pespsat.plan import Line
from pespsat.planning.draft import Draft, Repetition, repeats
from pespsat.planning.turns import RouteKey
from pespsat.values import to_rational


def add_fleet(draft: Draft) -> None:
    if rounds := tuple(_round(draft, routes) for routes in draft.turns.circulations):
        draft.constraints.append(Total(rounds, price=draft.plan.vehicle_cost, **draft.label("fleet", "the vehicles")))


def describe_lone_turns(draft: Draft) -> None:
    """A line that does not come back, or is another operator's, has no round. But it may still turn."""
    counted = {key for routes in draft.turns.circulations for key in routes}
    lone = (own.arriving for own in draft.turns if not own.is_chosen and own.arriving[0] not in counted)
    gaps = [_turn(draft, draft.trains_of(arriving)[0]) for arriving in lone]
    draft.describe("turn", "the turns of lines that do not come back", gaps)


def is_countable(draft: Draft, line: Line) -> bool:
    """With uneven gaps, each of two turns may seem nearly a unit short, and together they must not hide an interval."""
    is_chosen = draft.turns.after[line.id, line.routes[0].direction].is_chosen
    return line.ring or is_chosen or 2 * (1 - Fraction(1, line.interval.denominator)) < line.interval


def rounds_of(draft: Draft, line: Line) -> list[Round]:
    """One for each way round a ring, and one for another line and those that it shares vehicles with.

    There are none if its trains do not come back.
    """
    own = {(line.id, route.direction) for route in line.routes}
    circulations = [routes for routes in draft.turns.circulations if not own.isdisjoint(routes)]
    return [_round(draft, routes) for routes in circulations] if own.issubset(chain(*circulations)) else []


def _round(draft: Draft, routes: list[RouteKey]) -> Round:
    """Without a choice, the first train of each route stands for all."""
    chosen = [turning for key in routes if (turning := draft.turns.after[key]).is_chosen and key == turning.arriving[0]]
    trains = draft.trains_of(routes) if chosen else [draft.trains_of([key])[0] for key in routes]
    gaps = tuple(gap for train in trains for gap in (*_trip(train), _turn(draft, train)))
    jumps = tuple(
        (draft.waits[train].to_event, following.departures[0])
        for turning in chosen
        for train, following in zip(draft.trains_of(turning.arriving), draft.trains_of(turning.leaving), strict=True)
    )
    return Round(gaps, draft.period if chosen else to_rational(trains[0].line.interval), jumps=jumps)


def _trip(train: Repetition) -> list[Gap]:
    spans = [
        span
        for leg, call in zip(train.route.legs, train.route.calls[1:], strict=True)
        for span in (leg.run, call.dwell)
    ]
    return [Gap(*ends, *span) for ends, span in zip(pairwise(train.event_ids()), filter(None, spans), strict=False)]


def _turn(draft: Draft, train: Repetition) -> Gap:
    turning = draft.turns.after[train.route_key]
    if turning.is_chosen:
        return draft.waits[train]._replace(upper=None)
    onward = draft.trains_of(turning.leaving)
    following = onward[draft.trains_of(turning.arriving).index(train)]
    return Gap(train.arrivals[-1], following.departures[0], turning.pause.least, None, repeats(onward))
