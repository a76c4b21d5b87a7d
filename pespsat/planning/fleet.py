"""The round trips of the vehicles, which count them."""

from fractions import Fraction
from itertools import pairwise

from pespsat.constraints import Gap, Round, Total
from pespsat.plan import Line
from pespsat.planning.draft import Draft, Repetition, repeats
from pespsat.values import to_rational


def add_fleet(draft: Draft) -> None:
    if rounds := tuple(walk for line in draft.plan.lines for walk in rounds_of(draft, line)):
        draft.constraints.append(Total(rounds, price=draft.plan.vehicle_cost, **draft.label("fleet", "the vehicles")))


def describe_lone_turns(draft: Draft) -> None:
    """A line that does not come back has no round, but may still turn at one end."""
    gaps = [
        _trip(service, onward)[-1]
        for line in draft.plan.lines
        for service in draft.services_of(line.id)
        if (onward := draft.onward(service)) and not rounds_of(draft, line)
    ]
    draft.describe("turn", "the turns of lines that do not come back", gaps)


def is_countable(line: Line) -> bool:
    """With uneven gaps, each of two turns may seem nearly a unit short, and together they must not hide an interval."""
    return line.ring or 2 * (1 - Fraction(1, line.interval.denominator)) < line.interval


def rounds_of(draft: Draft, line: Line) -> list[Round]:
    """One for each way round a ring, and one for another line; none if its trains do not come back."""
    services = draft.services_of(line.id)
    trips = [_trip(service, onward) for service in services if (onward := draft.onward(service))]
    if len(trips) < len(services):
        return []
    return [Round(tuple(gaps), to_rational(line.interval)) for gaps in (trips if line.ring else [trips[0] + trips[1]])]


def _trip(service: list[Repetition], onward: list[Repetition]) -> list[Gap]:
    train, following = service[0], onward[0]
    spans = [
        span
        for leg, call in zip(train.route.legs, train.route.calls[1:], strict=True)
        for span in (leg.run, call.dwell)
    ]
    gaps = [Gap(*ends, *span) for ends, span in zip(pairwise(train.event_ids()), filter(None, spans), strict=False)]
    return [*gaps, Gap(train.arrivals[-1], following.departures[0], following.route.turn.least, None, repeats(onward))]
