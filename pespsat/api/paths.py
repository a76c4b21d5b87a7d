"""Lets the long functions of the solver, which knows no line plans, take a path in place of an instance."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

from pespsat.instance import Instance
from pespsat.planning.inputs import InstanceLike, brings_a_timetable, to_instance
from pespsat.runtime.limits import to_budget

Options = ParamSpec("Options")
Outcome_co = TypeVar("Outcome_co", covariant=True)


class TakesPath(Protocol[Options, Outcome_co]):
    def __call__(self, instance: InstanceLike, *args: Options.args, **options: Options.kwargs) -> Outcome_co: ...


def taking_a_path(function: Callable[Concatenate[Instance, Options], Outcome_co]) -> TakesPath[Options, Outcome_co]:
    """Reading counts towards the time limit, and towards the seconds of the result."""
    parameters = inspect.signature(function).parameters

    @functools.wraps(function)
    def read_and_call(instance: InstanceLike, *args: Any, **options: Any) -> Any:
        budget = to_budget(options.get("time_limit", parameters["time_limit"].default))
        must_finish = "start" in parameters and brings_a_timetable(instance, options.get("start"))
        instance = to_instance(instance, function.__name__, None if must_finish else budget)
        options["time_limit"], reading_seconds = budget.remaining, budget.elapsed
        result: Any = function(instance, *args, **options)
        return replace(result, seconds=reading_seconds + result.seconds)

    read_and_call.__module__ = "pespsat"  # Where pickle looks for it, as when a pool of processes is to call it.
    return read_and_call
