"""Where trains may run as one: two that a rule couples do so if they leave the start of their common way together."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pespsat.constraints import Gap
from pespsat.plan import Rule
from pespsat.planning.coupled_stretches import coupled_stretches, halves_apart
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
        self._plan = draft.plan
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

    def at_call(self, train: Repetition, call: int, other: Repetition, other_call: int) -> list[Gap]:
        """One of these holds if they leave as one train, or come in as one. A turning train is the one that came in."""
        gaps = (self.on_leg(train, call - back, other, other_call - back) for back in (0, 1))
        return list(dict.fromkeys(filter(None, gaps)))

    def joining_and_parting(
        self, way: CommonWay, train: Repetition, partner: Repetition, least: int
    ) -> Iterator[tuple[Gap, ...]]:
        """Clauses for two trains that are coupled: at each end of the way, both stand for the `least` time, and they
        come or leave a headway apart. That does not apply where another rule keeps them coupled.
        """
        period, sections = self._plan.period, self._plan.infrastructure.sections
        for step, beyond in ((0, -1), (way.length, 0)):
            calls = (train, way.start + step), (partner, way.other_start + step)
            going_on = [(own, call) for own, call in calls if 0 < call < len(own.route.legs)]
            still = self.on_leg(train, calls[0][1] + beyond, partner, calls[1][1] + beyond)
            unless = (still,) if still else ()
            for own, call in going_on:
                shortest, longest = own.route.calls[call].dwell or Span(0, 0)
                standing = Gap(own.arrivals[call - 1], own.departures[call], least, min(longest, shortest + period - 1))
                if shortest < least:
                    yield (*unless, standing) if least <= (standing.upper or 0) else unless
            apart = halves_apart(sections, [own.route.legs[call + beyond] for own, call in going_on])
            if len(going_on) == 2 and apart:
                one, other = (own.arrivals[call - 1] if beyond else own.departures[call] for own, call in going_on)
                yield (*unless, Gap(one, other, apart, period - apart)) if 2 * apart <= period else unless


def not_coupled(guard: Gap, period: int) -> Gap:
    return guard._replace(lower=1, upper=period - 1)


def common_ways(draft: Draft, rule: Rule) -> Iterator[CommonWay]:
    """The way out and, if both lines have it, the way back."""
    lines = {line.id: line for line in draft.plan.lines}
    stretches = coupled_stretches(lines[rule.line], lines[rule.other], rule, draft.station_name(rule.station))
    for route, other_route, start, other_start, length in stretches:
        one, other = (
            draft.trains_of([key]) for key in ((rule.line, route.direction), (rule.other, other_route.direction))
        )
        if one[0].line.interval < other[0].line.interval:
            yield CommonWay(other, one, other_start, start, length)
        else:
            yield CommonWay(one, other, start, other_start, length)
