"""The trains that run already: those of a line plan under a timetable, through a day."""

import logging
from dataclasses import replace
from os import PathLike
from typing import NamedTuple

from pespsat.checking.checker import check
from pespsat.errors import InputError, NoAnswerError
from pespsat.instance import Assigned, Instance
from pespsat.plan import plan_of
from pespsat.planning.inputs import to_running
from pespsat.railway.names import Names
from pespsat.railway.service import Service, require_few_calls
from pespsat.runtime.budget import Budget
from pespsat.slots.numbering import NumberedRailway
from pespsat.timetable import Timetable, TimetableLike, assigned_in, from_times, to_times

MAX_CALLS = 5_000_000
SOLVING_STEPS = 20


class Planned(NamedTuple):
    """A plan as it is run. Its instance lacks the trains that the timetable cancels."""

    instance: Instance
    timetable: Timetable
    assigned: Assigned | None

    @property
    def service(self) -> Service:
        return Service.of(*self)


def running_trains(
    railway: NumberedRailway, timetable: TimetableLike | None, budget: Budget, seed: int, encoding: str | None
) -> Planned | None:
    """By the timetable, by a plan that brings its own times, or else by a short search. None without a plan."""
    instance, assigned = railway.instance, None
    if instance is None:
        if timetable is not None:
            raise _refusal(timetable, f"needs a line plan, but {railway.name} has no table Lines; add it")
        return None
    if timetable is None:
        times = instance.plan.known_timetable(instance) if instance.plan else None
        if times is None or not check(instance, times, "feasibility").feasible:
            times = _solved(instance, budget, seed)
    else:
        instance, times = to_running(instance, timetable, encoding)
        assigned = assigned_in(times)
        if violations := check(instance, times, "feasibility", assigned=assigned).violations:
            first = Names(instance).violation(violations[0], times)
            cure = "mend what `pespsat check` names, or solve with --start"
            raise _refusal(timetable, f"cannot be run as it is ({first}); {cure}")
    return Planned(instance, from_times(instance, to_times(instance, times)), assigned)


def day_between(service: Service, start: int, end: int) -> Service:
    """With its trains in the order in which they leave."""
    require_few_calls(service.trains, end - start, MAX_CALLS)
    day = service.during(start, end)
    return replace(day, trains=sorted(day.trains, key=lambda train: train.start))


def _refusal(timetable: TimetableLike, cause: str) -> InputError:
    if isinstance(timetable, str | PathLike):
        return InputError.at(timetable, None, cause)
    return InputError(f"the timetable {cause}")


def _solved(instance: Instance, budget: Budget, seed: int) -> Timetable:
    """Limited by work, so that `solve` can give the same timetable again."""
    from pespsat.methods.solving import solve

    seconds = budget.remaining / 2
    result = solve(instance, time_limit=seconds, seed=seed, workers=1, work_limit=SOLVING_STEPS)
    if result.interrupted:
        raise KeyboardInterrupt
    may_cancel = (plan := plan_of(instance)) is not None and any(line.cuts for line in plan.lines)
    if result.status == "infeasible" and may_cancel:
        cure = "let `pespsat solve` choose what to cancel, and give its result as --timetable"
        raise InputError(f"{instance.name} has no timetable in which all its trains run; {cure}")
    if result.status == "infeasible":
        raise InputError(f"{instance.name} has no timetable; `pespsat explain` says why")
    if result.timetable is None:
        raise NoAnswerError(f"no timetable for {instance.name} was found in the time; solve it, and give --timetable")
    again = f"`pespsat solve --workers 1 --work-limit {SOLVING_STEPS} --seed {seed}` gives the same timetable"
    if may_cancel:
        again = "all its trains run"
    logging.getLogger(__name__).info(
        "without --timetable, the plan was solved first; %s",
        again if result.seconds < seconds else "the time limit cut that short, so another run may differ",
    )
    return result.timetable
