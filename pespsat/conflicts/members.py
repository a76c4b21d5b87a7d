"""Deciding sets of activities and constraints, and finding a few of them that cannot hold together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from pespsat.constraints import Charge, Constraint, Total, Windows
from pespsat.cost_tables.levels import LONGEST_PLAIN_PERIOD
from pespsat.cost_tables.tied.asked import Requirements
from pespsat.cost_tables.tied.gaps import Key
from pespsat.cost_tables.tied.tables import Tied
from pespsat.encodings.constraints.translation import TiedTranslation
from pespsat.encodings.difference_logic.translation import DifferenceTranslation
from pespsat.instance import Activity, Instance, events_of
from pespsat.maxsat.oracle import Oracle
from pespsat.methods.auto import offer_known
from pespsat.methods.counting import Overload, find_overload
from pespsat.methods.first_timetable import find_timetable
from pespsat.methods.run import Run, Settings
from pespsat.methods.sat import PROMPT_SOLVER
from pespsat.objectives import hard_members
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.timetable import Timetable
from pespsat.values import Id

Member = Activity | Constraint

MOST_SHRUNK_MEMBERS = 45
"""Of an overload. To show that the others fit without one of them is a packing problem, and tells the user nothing."""
_EASY_CONFLICTS, _CORE_CONFLICTS = 3000, 100_000


def musts(instance: Instance) -> list[Member]:
    """The activities and constraints that forbid something."""
    arrays = instance.arrays
    tight = np.flatnonzero(arrays.spans < arrays.moduli - 1).tolist()
    return [*(instance.activities[position] for position in tight), *filter(_is_must, instance.binding)]


def _is_must(item: Constraint) -> bool:
    return item.weight is None and not isinstance(item, Charge) and not (isinstance(item, Total) and item.most is None)


def timetable_of(instance: Instance, budget: Budget) -> Timetable | None:
    """None if there is none. Raises OutOfTimeError if the budget ends first."""
    run = Run(instance, "feasibility", budget, Settings())
    offer_known(run)
    if run.best is None:
        find_timetable(run)
    if not (run.best or run.infeasible):
        raise OutOfTimeError
    return run.best.timetable if run.best else None


def can_hold(instance: Instance, members: Sequence[Member], budget: Budget) -> bool:
    return not members or timetable_of(_only(instance, members), budget) is not None


def _only(instance: Instance, members: Sequence[Member]) -> Instance:
    used = {end for member in members for end in events_of(member)}
    return Instance(
        instance.period,
        tuple(event for event in instance.events if event.id in used or event.type == "clock"),
        tuple(item for item in members if isinstance(item, Activity)),
        constraints=tuple(
            replace(item, price=0) if isinstance(item, Total) else item
            for item in members
            if isinstance(item, Constraint)
        ),
        moduli=instance.moduli,
    )


def overload_of(instance: Instance, budget: Budget) -> Overload | None:
    return find_overload(Requirements(instance, "feasibility", hard_members(instance, "feasibility", ())), budget)


def timetable_or_core(instance: Instance, budget: Budget) -> Timetable | list[Member]:
    """Most clashes are among activities and windows, whose formula is small. So those are tried first."""
    members = musts(instance)
    if overload := overload_of(instance, budget):
        return overload.members
    if instance.period > LONGEST_PLAIN_PERIOD:
        return _core_by_differences(instance, members, budget)
    plain: list[Member] = [item for item in members if isinstance(item, Activity | Windows)]
    if core := _core(instance, plain, True, _EASY_CONFLICTS, budget):
        return core
    if (timetable := timetable_of(instance, budget)) is not None:
        return timetable
    cores = (_core(instance, members, likely, _CORE_CONFLICTS, budget) for likely in (True, False))
    return next(filter(None, cores), members)


def _core_by_differences(instance: Instance, members: list[Member], budget: Budget) -> Timetable | list[Member]:
    """Runs, waits and intervals always hold here, which keeps the formula small. A core gets those of its lines."""
    if (timetable := timetable_of(instance, budget)) is not None:
        return timetable
    part = _only(instance, members)
    is_fixed = [item.role in ("drive", "wait", "sync") for item in part.activities]
    asked = Requirements(part, "violations", np.array(is_fixed + [False] * len(part.binding), np.bool_))
    translation = DifferenceTranslation(asked, (), budget)
    solver = translation.solver(0)
    if solver.solve(budget, [-excuse for excuse, _ in translation.excuses.values()], _CORE_CONFLICTS) is not False:
        return members
    blamed = set(solver.core())
    ids = {name for name, (excuse, _) in translation.excuses.items() if -excuse in blamed}
    tree_of = dict(zip((event.id for event in part.events), translation.unrolling.trees.tolist(), strict=True))
    trees = {tree_of[end] for item in members if item.id in ids for end in events_of(item)}
    ids.update(item.id for item in compress(part.activities, is_fixed) if tree_of[item.from_event] in trees)
    around = [item for item in members if item.id in ids]
    return members if can_hold(instance, around, budget) else around


def _core(instance: Instance, members: list[Member], likely: bool, conflicts: int, budget: Budget) -> list[Member]:
    """Those around the tables and constraints that the solver blames, if they do clash."""
    part = _only(instance, members)
    asked = Requirements(part, "feasibility", hard_members(part, "feasibility", ()))
    tied = Tied(asked, asked.ties(asked.likely_equations() if likely else [], hold_one=True))
    translation = TiedTranslation(tied, "order", budget, optional=True)
    with Oracle(translation.formula.num_variables, budget, PROMPT_SOLVER) as oracle:
        oracle.add(translation.formula.hard)
        if oracle.solve(translation.formula.soft.literals.tolist(), conflicts) is not False:
            return []
        around = _around(tied, members, *translation.blamed(oracle.core()))
    return [] if can_hold(instance, around, budget) else around


def _around(tied: Tied, members: list[Member], keys: list[Key], names: list[Id]) -> list[Member]:
    """With all that ties the events of their nodes, or narrows the tables between them."""
    instance, ties = tied.asked.instance, tied.ties
    node_of = dict(zip([*(event.id for event in instance.events), None], ties.nodes.tolist(), strict=True))
    blamed = {*names, *(name for key in keys for name in tied.sources.get(key, ()))}
    nodes = {0, *(end for key in keys for end in key[:2])}
    nodes |= {node_of[end] for item in members if item.id in blamed for end in events_of(item)}
    arrays = instance.arrays
    never = (ties.place(arrays.tails, arrays.heads).factors == 0) & (arrays.slacks(ties.offsets) > arrays.spans)
    nodes.update(ties.nodes[arrays.tails[never]].tolist())

    def is_inside(item: Member) -> bool:
        if isinstance(item, Windows):
            return any(all(node_of[end] in nodes for gap in clause for end in gap[:2]) for clause in item.clauses)
        return isinstance(item, Activity) and node_of[item.from_event] in nodes and node_of[item.to_event] in nodes

    return [item for item in members if item.id in blamed or is_inside(item)]


def shrinking(instance: Instance, core: list[Member], budget: Budget) -> Iterator[list[Member]]:
    """Ever smaller cores, from the given one on. The last is minimal, unless OutOfTimeError is raised."""
    yield core
    # Rules are kept longest, and of the activities those that a train's own rows state.
    untested = sorted(core, key=lambda item: (isinstance(item, Constraint), item.type in ("drive", "wait", "sync")))
    needed: list[Member] = []
    batch = sum(isinstance(item, Activity) for item in core)
    while untested:
        batch = max(1, min(batch, len(untested)))
        if not can_hold(instance, rest := [*needed, *untested[batch:]], budget):
            untested, batch = untested[batch:], 2 * batch
            kept = {item.id for item in rest}
            yield [item for item in core if item.id in kept]
        elif batch == 1:
            needed.append(untested.pop(0))
        else:
            batch //= 2
