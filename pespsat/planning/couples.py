"""Where trains may run as one: two that a rule couples do so if they leave the start of their common way together."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pespsat.constraints import Gap
from pespsat.errors import InputError
from pespsat.plan import Rule
from pespsat.planning.draft import Draft, Repetition
from pespsat.values import Span


class CommonWay(NamedTuple):
    """The legs that two services have in common, from these positions on. `one` runs no more often than `other`."""

    one: list[Repetition]
    other: list[Repetition]
    start: int
    other_start: int
    length: int

    def events(self, train: Repetition, partner: Repetition) -> list[tuple[int, int]]:
        """Those that coincide when the two are coupled, beginning with their departures."""
        pairs = [
            (own[self.start + step], its[self.other_start + step])
            for step in range(self.length)
            for own, its in ((train.departures, partner.departures), (train.arrivals, partner.arrivals))
        ]
        return list(dict.fromkeys(pairs))

    def equal_durations(self, train: Repetition, partner: Repetition, period: int) -> Iterator[Gap]:
        """Times that coincide could still hide a run or a dwell that is a whole period longer than the partner's."""
        for (ends, span), (other_ends, other_span) in zip(
            _steps(train, self.start, self.length), _steps(partner, self.other_start, self.length), strict=True
        ):
            (low, _), (high, most) = sorted((span, other_span))
            if low < high and most >= low + period:
                yield Gap(*(ends if span.least == high else other_ends), high, low + period - 1)


def _steps(train: Repetition, start: int, length: int) -> Iterator[tuple[tuple[int, int], Span]]:
    for leg in range(start, start + length):
        if leg > start:
            yield (train.arrivals[leg - 1], train.departures[leg]), train.route.calls[leg].dwell or Span(0, 0)
        yield (train.departures[leg], train.arrivals[leg]), train.route.legs[leg].run


class Couples:
    def __init__(self, draft: Draft) -> None:
        stretches = [way for rule in draft.plan.rules if rule.kind == "couple" for way in common_ways(draft, rule)]
        self._guards: dict[frozenset[tuple[Repetition, int]], Gap] = {}
        # Where two rules cover a leg, trains that are coupled from the earlier start are so from the later one too.
        for stretch in sorted(stretches, key=lambda way: way.start + way.other_start):
            for train, partner in product(stretch.one, stretch.other):
                guard = Gap(*stretch.events(train, partner)[0], 0, 0)
                for step in range(stretch.length):
                    legs = frozenset({(train, stretch.start + step), (partner, stretch.other_start + step)})
                    self._guards[legs] = guard

    def on_leg(self, train: Repetition, leg: int, other: Repetition, other_leg: int) -> Gap | None:
        """What holds when the two are coupled there, if they can be."""
        return self._guards.get(frozenset({(train, leg), (other, other_leg)})) if self._guards else None


def common_ways(draft: Draft, rule: Rule) -> Iterator[CommonWay]:
    """The way out and, if both lines have it, the way back."""
    own, its = draft.services_of(rule.line, rule.directions), draft.services_of(rule.other, rule.other_directions)
    ways = [(one, other, length) for one, other in product(own, its) if (length := _common_end(one, other, rule))]
    if len(ways) != 1:
        cause = (
            "go on together in both directions; say which in `towards`"
            if ways
            else "do not list the same stations from there to a common end; correct the rule or the lines"
        )
        raise InputError(f"{rule.row}: at {draft.station_name(rule.station)}, the two lines {cause}")
    one, other, length = ways[0]
    if one[0].line.interval < other[0].line.interval:
        one, other = other, one
    if one[0].line.interval % other[0].line.interval:
        raise InputError(f"{rule.row}: the intervals of the two lines do not fit; make one a multiple of the other")
    yield CommonWay(one, other, len(one[0].arrivals) - length, len(other[0].arrivals) - length, length)
    for back, other_back in product(draft.services_of(one[0].line.id), draft.services_of(other[0].line.id)):
        stops = _stops(back)
        if back is not one and other_back is not other and rule.station in stops[1:]:
            length = stops.index(rule.station, 1)
            if stops[: length + 1] == _stops(other_back)[: length + 1]:
                yield CommonWay(back, other_back, 0, 0, length)


def _stops(service: list[Repetition]) -> list[object]:
    return [call.stop for call in service[0].route.calls]


def _common_end(one: list[Repetition], other: list[Repetition], rule: Rule) -> int:
    """The number of legs from the rule's station on, if they are the same for both."""
    stops, other_stops = _stops(one), _stops(other)
    lengths = range(1, min(len(stops), len(other_stops)))
    return next((n for n in lengths if stops[-n - 1] == rule.station and stops[-n - 1 :] == other_stops[-n - 1 :]), 0)
