"""What the public functions take for an instance and for a timetable: an object, or the path of one."""

from os import PathLike
from typing import Any

from pespsat.errors import InputError
from pespsat.instance import DayPlan, Instance
from pespsat.runtime.budget import Budget
from pespsat.runtime.cancelling import in_time
from pespsat.timetable import Timetable, TimetableLike, timetable_of

InstanceLike = Instance | str | PathLike[str]


def to_instance(given: InstanceLike, function: str, budget: Budget | None = None, **reading: Any) -> Instance:
    """A path is read within the budget, and `reading` has the keywords of `read`."""
    if isinstance(given, Instance):
        return given
    if not isinstance(given, str | PathLike):
        raise InputError(f"{function} takes an Instance or the path of one, not {type(given).__name__}")
    from pespsat.planning.loading import read  # Programs that build their instances need no readers.

    return in_time(budget or Budget(), lambda: read(given, **reading), f"{given} was being read")


def to_timetable(
    given: TimetableLike | None, instance: Instance, *, fill: bool = False, text_encoding: str | None = None
) -> Timetable:
    """For a feed, None stands for its own times. The keywords are those of `read_timetable`."""
    if isinstance(given, str | PathLike):
        from pespsat.planning.loading import read_timetable

        return read_timetable(given, instance, fill=fill, text_encoding=text_encoding)
    if given is None and isinstance(instance.plan, DayPlan):
        given = instance.plan.known_timetable(instance)
    return timetable_of(given, instance)


def to_running(
    instance: Instance, given: TimetableLike | None, text_encoding: str | None = None
) -> tuple[Instance, Timetable]:
    """As `to_timetable`, and before it the instance without the trains that the timetable cancels."""
    if given is None or instance.plan is None:
        return instance, to_timetable(given, instance, text_encoding=text_encoding)
    from pespsat.planning.loading import as_run

    is_path = isinstance(given, str | PathLike)
    return as_run(instance, to_timetable(given, instance, text_encoding=text_encoding) if is_path else given)


def brings_a_timetable(instance: InstanceLike, start: object) -> bool:
    """With a start or a feed there is an answer as soon as the input is read, which is worth waiting for."""
    if start is not None or not isinstance(instance, str | PathLike):
        return start is not None
    from pespsat.planning.gtfs.files.archive import is_feed

    return is_feed(instance)
