"""The trains that run already: those of a line plan under a timetable, or those of a feed, through a day."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from os import PathLike
from typing import NamedTuple

from pespsat.checking.checker import check
from pespsat.errors import InputError, NoAnswerError
from pespsat.formats.leftovers import listed, notify
from pespsat.instance import Assigned, Instance
from pespsat.plan import plan_of
from pespsat.planning.inputs import to_running
from pespsat.railway.closures import Closure, closure_name
from pespsat.railway.names import Names
from pespsat.railway.service import Service, passages_of, require_few_calls
from pespsat.railway.trains import Train
from pespsat.runtime.budget import Budget
from pespsat.slots.feeds.railway import FeedRailway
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
        if timetable is not None and isinstance(railway, FeedRailway):
            raise _refusal(timetable, "is for a line plan, and a feed has its own times; name the feed that has yours")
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


def fixed_service(
    railway: NumberedRailway, times: Collection[Fraction], planned: Planned | None, closures: Sequence[Closure]
) -> Service:
    """The period of a plan or the day of a feed, in a unit in which the `times`, which are minutes, are whole."""
    times = {*times, *(time for closure in closures for time in (closure.start, closure.end))}
    if isinstance(railway, FeedRailway):
        return replace(railway.day(times), closures=closures)
    return replace(railway.service(times, planned.service if planned else None), closures=closures)


def name_trains_in_closures(day: Service) -> None:
    for closure in day.closures:
        if names := {day.name_of(train): None for train in day.trains if _runs_through(day, train, closure)}:
            trains = (
                f"{len(names):,} trains of the timetable run" if len(names) > 1 else "a train of the timetable runs"
            )
            cause = f"{trains} through {closure_name(closure, day.infrastructure)}: {listed(names)}"
            cure = (
                "slots keep clear of the planned times, and `pespsat dispatch` finds new ones for a line plan's trains"
            )
            notify(closure.row or day.name, None, f"{cause}; {cure}")


def _runs_through(day: Service, train: Train, closure: Closure) -> bool:
    start, end = (time * day.infrastructure.units_per_minute for time in (closure.start, closure.end))
    if train.pattern[0].arrival + train.shift >= end or train.pattern[-1].departure + train.shift <= start:
        return False
    if closure.section is None:
        calls = (call for call in train.calls if call.station == closure.station)
        return any(
            call.arrival < end and call.departure > start and closure.track in (None, call.track) for call in calls
        )
    first = day.infrastructure.sections[closure.section].first
    return any(
        passage.entry < end and passage.exit > start and closure.track in (None, 1 if passage.origin == first else 2)
        for passage in passages_of(train)
        if passage.section == closure.section
    )


def day_between(service: Service, start: int, end: int) -> Service:
    """With its trains in the order in which they leave."""
    if service.hours is not None:
        trains = [it for it in service.trains if it.calls[0].arrival < end and it.calls[-1].departure >= start]
        return replace(service, trains=trains, hours=range(start, end))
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
