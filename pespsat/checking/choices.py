"""Whether all choices of a constraint can be made under one timetable: by first fit, and else by a SAT solver."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import combinations, product

from pespsat.constraints import Choices, Gap, Taking
from pespsat.values import Id

_Open = list[list[tuple[Taking, ...]]]
"""For each choice, what each of its alternatives takes whose needs hold."""
_Excluded = dict[Taking, set[Taking]]


def clash_in(constraint: Choices, holds: Callable[[Gap], bool]) -> tuple[Id, Id] | None:
    """None if the choices can be made. Otherwise the events of a claim in the way, and of one without room."""
    choices = [[item.takes for item in choice if all(map(holds, item.needs))] for choice in constraint.choices]
    for number in (number for number, choice in enumerate(choices) if not choice):
        event = constraint.choices[number][0].takes[0][0].event
        return event, event
    excluded = _excluded(constraint, choices, holds)
    taken: set[Taking] = set()
    for choice in sorted(choices, key=len):
        fitting = (takes for takes in choice if all(excluded[taking].isdisjoint(taken) for taking in takes))
        if (takes := next(fitting, None)) is None:
            if not _has_crowd(choices, excluded) and _is_satisfiable(choices, excluded):
                return None
            blocking = [claim.event for taking in choice[0] for claim, _ in excluded[taking] & taken]
            return min(blocking, key=str), choice[0][0][0].event
        taken.update(takes)
    return None


def _excluded(constraint: Choices, choices: _Open, holds: Callable[[Gap], bool]) -> _Excluded:
    resources = defaultdict(set)
    for claim, resource in (taking for choice in choices for takes in choice for taking in takes):
        resources[claim].add(resource)
    excluded: _Excluded = defaultdict(set)
    for one, other, clauses, only, when_apart in constraint.rivalries:
        if not all(any(map(holds, clause)) for clause in clauses):
            for mine, theirs in product(resources[one], resources[other]):
                if (mine != theirs if when_apart else mine == theirs) and only in (None, mine):
                    excluded[one, mine].add((other, theirs))
                    excluded[other, theirs].add((one, mine))
    return excluded


def _has_crowd(choices: _Open, excluded: _Excluded) -> bool:
    """More claims than resources, no two of which can share one. A SAT solver would take long to see that."""
    plain = [
        {takes[0][1]: takes[0] for takes in choice} for choice in choices if len({own[0][0] for own in choice}) == 1
    ]

    def are_rivals(one: dict[int, Taking], other: dict[int, Taking]) -> bool:
        common = one.keys() & other.keys()
        return bool(common) and all(other[resource] in excluded[one[resource]] for resource in common)

    rivals: list[set[int]] = [set() for _ in plain]
    for one, other in (pair for pair in combinations(range(len(plain)), 2) if are_rivals(*(plain[at] for at in pair))):
        rivals[one].add(other)
        rivals[other].add(one)

    def growing(first: int) -> Iterator[int]:
        yield first
        left = set(rivals[first])
        while left:
            yield (newcomer := max(left, key=lambda other: len(left & rivals[other])))
            left &= rivals[newcomer]

    for first in range(len(plain)):
        resources: set[Id] = set()
        for count, member in enumerate(growing(first), 1):
            resources.update(plain[member])
            if count > len(resources):
                return True
    return False


def _is_satisfiable(choices: _Open, excluded: _Excluded) -> bool:
    from pysat.formula import IDPool
    from pysat.solvers import Glucose4

    variable = IDPool().id
    clauses = [[variable((takes,)) for takes in choice] for choice in choices]
    clauses += [[-variable((takes,)), variable(taking)] for choice in choices for takes in choice for taking in takes]
    clauses += [[-variable(one), -variable(other)] for one, others in excluded.items() for other in others]
    with Glucose4(bootstrap_with=clauses) as solver:
        # Unlike `solve`, this leaves the signal handlers alone.
        return bool(solver.solve_limited(expect_interrupt=True))
