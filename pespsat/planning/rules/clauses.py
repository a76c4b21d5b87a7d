"""For each kind of rule, the function that adds one of its rows to a draft as constraints."""

from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple, NoReturn

from pespsat.constraints import Gap, Total, Windows
from pespsat.errors import InputError
from pespsat.plan import Line, Rule
from pespsat.planning.couples import Couples, common_ways
from pespsat.planning.draft import Draft, Repetition, even_interval, repeats
from pespsat.planning.fleet import is_countable, rounds_of

Clause = tuple[Gap, ...]


class _RouteAtStation(NamedTuple):
    """A service at one of its calls."""

    service: list[Repetition]
    position: int

    def arrivals(self) -> list[int]:
        return [train.arrivals[self.position - 1] for train in self.service]

    def departures(self) -> list[int]:
        return [train.departures[self.position] for train in self.service]

    @property
    def next_stop(self) -> object:
        return self.service[0].route.calls[self.position + 1].stop


def _add(draft: Draft, rule: Rule, clauses: list[Clause], remark: str = "") -> None:
    draft.constraints.append(
        Windows(tuple(clauses), **draft.label(rule.kind, rule.text + remark, rule.weight, rule.row))
    )


def _fail(rule: Rule, cause: str) -> NoReturn:
    raise InputError(f"{rule.row}: {cause}")


def _visits(
    draft: Draft, rule: Rule, arriving: bool, of_other: bool = False, passing: bool = True
) -> list[list[_RouteAtStation]]:
    """For each direction meant that arrives at the station, or leaves it, the calls at which it does."""
    services = draft.services_of(*((rule.other, rule.other_directions) if of_other else (rule.line, rule.directions)))
    found = []
    for service in services:
        calls = service[0].route.calls
        positions = range(1, len(calls)) if arriving else range(len(calls) - 1)
        stopping = [at for at in positions if passing or service[0].line.serves(service[0].route, at)]
        found.append([_RouteAtStation(service, at) for at in stopping if calls[at].stop == rule.station])
    if not any(found):
        verb = (
            ("arrive at" if arriving else "leave")
            if passing
            else ("bring passengers to" if arriving else "take passengers from")
        )
        way = " in that direction" * (len(rule.other_directions if of_other else rule.directions) == 1)
        _fail(
            rule,
            f"{services[0][0].line.name} does not {verb} {draft.station_name(rule.station)}{way}; correct the rule",
        )
    return list(filter(None, found))


def add_connection(draft: Draft, rule: Rule) -> None:
    least = int(rule.least or 0)
    feeders = [visit for visits in _visits(draft, rule, True, passing=False) for visit in visits]
    clauses = [
        tuple(Gap(arrival, visit.departures()[0], least, rule.most, repeats(visit.service)) for visit in leaving)
        for feeder, leaving in product(feeders, _visits(draft, rule, False, of_other=True, passing=False))
        for arrival in feeder.arrivals()
    ]
    _add(draft, rule, clauses)


def add_spacing(draft: Draft, rule: Rule) -> None:
    own, its = (
        [visit for visits in _visits(draft, rule, False, of_other) for visit in visits] for of_other in (False, True)
    )
    both_stated = len(rule.directions) == len(rule.other_directions) == 1
    pairs = [(one, other) for one, other in product(own, its) if both_stated or one.next_stop == other.next_stop]
    if not pairs:
        _fail(
            rule, "the two lines leave there for different stations; name their directions in towards and other_towards"
        )
    clauses: list[Clause] = []
    for one, other in pairs:
        least = (
            _most_even(repeats(one.service), repeats(other.service), draft.period)
            if rule.least is None
            else int(rule.least)
        )
        clauses += [
            (Gap(*ends, least, draft.period - least),) for ends in product(one.departures(), other.departures())
        ]
    _add(draft, rule, clauses)


def _most_even(offsets: tuple[int, ...], others: tuple[int, ...], period: int) -> int:
    """Half the longest stretch of shifts at which no two trains coincide."""
    coinciding = sorted({(one - other) % period for one in offsets for other in others})
    return max(later - earlier for earlier, later in zip(coinciding, [*coinciding[1:], period], strict=True)) // 2


def add_window(draft: Draft, rule: Rule, arriving: bool) -> None:
    clauses = []
    for visits in _visits(draft, rule, arriving):
        events = [(visit.arrivals() if arriving else visit.departures())[0] for visit in visits]
        least, offsets = int(rule.least or 0), repeats(visits[0].service)
        clauses.append(tuple(Gap(None, event, least, rule.most, offsets) for event in events))
    _add(draft, rule, clauses)


def _lines(draft: Draft, rule: Rule) -> list[Line]:
    return [line for line in draft.plan.lines if rule.line in (None, line.id)]


def add_symmetry(draft: Draft, rule: Rule) -> None:
    """A must is stated line by line, so that a conflict can name the line."""
    by_line = {line.name: clauses for line in _lines(draft, rule) if (clauses := list(_mirrors(draft, rule, line)))}
    if not by_line:
        _fail(rule, "symmetry needs a line with two directions; correct the rule")
    if rule.weight is None and rule.line is None:
        for name, clauses in by_line.items():
            _add(draft, rule, clauses, f", and so is {name}")
    else:
        _add(draft, rule, [clause for clauses in by_line.values() for clause in clauses])


def _mirrors(draft: Draft, rule: Rule, line: Line) -> Iterator[Clause]:
    """Where the way back is the way out reversed, a call mirrors its own twin; otherwise any at its station."""
    services, total = draft.services_of(line.id), int(2 * (rule.least or 0))
    for there, back in permutations(services, 2):
        stops, stops_back = ([call.stop for call in own[0].route.calls] for own in (there, back))
        for position, stop in enumerate(stops[1:], 1):
            twins = [index for index, other in enumerate(stops_back[:-1]) if other == stop]
            if stops == stops_back[::-1]:
                twins = [len(stops) - 1 - position]
            for arrival in (
                _RouteAtStation(there, position).arrivals()[: 1 if even_interval(line) else None] if twins else ()
            ):
                yield tuple(
                    Gap(arrival, back[0].departures[twin], total, total, repeats(back), mirrored=True) for twin in twins
                )


def limit_vehicles(draft: Draft, rule: Rule) -> None:
    lines = [line for line in _lines(draft, rule) if line.is_counted] or _lines(draft, rule)
    rounds = [rounds_of(draft, line) for line in lines]
    for line in (line for line, own in zip(lines, rounds, strict=True) if not own):
        cause = "it does not come back" if line.is_counted else "it belongs to no fleet"
        _fail(rule, f"the vehicles of {line.name} cannot be counted, since {cause}; limit the other lines")
    for line in (line for line in lines if not is_countable(draft, line)):
        _fail(rule, f"{line.name} runs too often to count its vehicles in this time unit; use a finer one")
    walks = tuple(dict.fromkeys(walk for own in rounds for walk in own))
    draft.constraints.append(Total(walks, rule.most, **draft.label(rule.kind, rule.text, rule.weight, rule.row)))


def add_couple(draft: Draft, rule: Rule) -> None:
    couples = Couples(draft)
    joining: list[Clause] = []
    meeting: list[Clause] = []
    staying: list[Clause] = []
    for stretch in common_ways(draft, rule):
        for train in stretch.one[: 1 if even_interval(stretch.one[0].line) else None]:
            meeting += [(Gap(*ends, 0, 0, repeats(stretch.other)),) for ends in stretch.events(train, stretch.other[0])]
        for train, partner in product(stretch.one, stretch.other):
            start, *others = stretch.events(train, partner)
            alike = [*(Gap(*ends, 0, 0) for ends in others), *stretch.equal_durations(train, partner, draft.period)]
            apart = Gap(*start, 1, draft.period - 1)
            staying += [(apart, gap) for gap in alike]
            ends = couples.joining_and_parting(stretch, train, partner, int(rule.least or 0))
            joining += [(apart, *clause) for clause in ends]
    _add(draft, rule, meeting)
    _add(draft, rule._replace(weight=None), staying, ", and trains that have coupled stay together")
    if joining:
        _add(draft, rule._replace(weight=None), joining, ", and the halves come and go a headway apart")
