"""Making the choices of a constraint under one timetable, exactly: ways, named tracks and turns."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from pespsat.constraints import Alternative, Choices, Gap, Taking
from pespsat.railway.claims import TURN

_MOST_CONFLICTS = 20_000
"""Choices that can be made are found with far fewer, and to prove that they cannot would change nothing."""


def pick(item: Choices, ranked: Sequence[Sequence[Alternative]], holds: Callable[[Gap], bool]) -> list[Alternative]:
    """For each choice, one of its `ranked` alternatives, and an early one where that is simple.

    If they cannot all fit, the picks clash as little as first fit lets them, and no two vehicles get one train.
    """
    rivals: dict[Taking, set[Taking]] = defaultdict(set)
    for rivalry in item.rivalries:
        if not all(any(map(holds, clause)) for clause in rivalry.clauses):
            for one, other in item.meetings(rivalry):
                rivals[one].add(other)
                rivals[other].add(one)
    is_open = [[all(map(holds, option.needs)) for option in choice] for choice in ranked]
    picks: dict[int, Alternative] = {}
    taken: set[Taking] = set()

    def harm(option: Alternative, opens: bool) -> tuple[bool, bool, int]:
        clashes = [claim for taking in option.takes for claim, _ in rivals[taking] & taken]
        return any(claim.role == TURN for claim in clashes), not opens, len(clashes)

    fits = True
    for number in sorted(range(len(ranked)), key=lambda number: sum(is_open[number]) or len(ranked) ** 4):
        harms = list(map(harm, ranked[number], is_open[number]))
        picks[number] = ranked[number][harms.index(min(harms))]
        taken.update(picks[number].takes)
        fits &= not any(min(harms))
    possible = [
        [option for option, opens in zip(*own, strict=True) if opens] for own in zip(ranked, is_open, strict=True)
    ]
    return (None if fits else _by_sat(possible, rivals)) or [picks[number] for number in range(len(ranked))]


def _by_sat(choices: list[list[Alternative]], rivals: dict[Taking, set[Taking]]) -> list[Alternative] | None:
    from pysat.solvers import Minisat22

    if not all(choices):
        return None
    things = dict.fromkeys(thing for choice in choices for option in choice for thing in (option, *option.takes))
    variable = {thing: number for number, thing in enumerate(things, 1)}
    with Minisat22() as solver:
        for choice in choices:
            solver.add_clause([variable[option] for option in choice])
            for option in choice:
                solver.append_formula([-variable[option], variable[taking]] for taking in option.takes)
        for one in filter(variable.__contains__, rivals):
            solver.append_formula([-variable[one], -variable[other]] for other in rivals[one] if other in variable)
        solver.set_phases([variable[choice[0]] for choice in choices])
        solver.conf_budget(_MOST_CONFLICTS)
        if not solver.solve_limited(expect_interrupt=True):
            return None
        model = set(solver.get_model())
    return [next(option for option in choice if variable[option] in model) for choice in choices]
