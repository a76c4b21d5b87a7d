"""A plan, its timetable, hours, delays and closures, read into the duties of a day."""

import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from pespsat.checking.plans.verdict import Row
from pespsat.delays.delay_table import Delay
from pespsat.delays.model import delay_model
from pespsat.dispatching.day.duties import Duties
from pespsat.dispatching.day.primary import primary_delays
from pespsat.dispatching.day.transfers import Transfer, transfers_of
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, plain_name
from pespsat.formats.table import TableLike
from pespsat.formats.text import code_page
from pespsat.instance import DayPlan, Instance
from pespsat.plan import LinePlan, plan_of
from pespsat.planning.attached import checker_rows, roster_of, usable_assignment
from pespsat.planning.inputs import InstanceLike, to_instance, to_running
from pespsat.planning.loading import from_plan
from pespsat.planning.sources import TABLES, Input, source_of
from pespsat.planning.tables.closures import read_closures
from pespsat.railway.closures import closure_name
from pespsat.railway.day_times import to_hours
from pespsat.railway.service import Service, require_few_calls
from pespsat.timetable import TimetableLike

MAX_CALLS = 200_000


class GivenDay(NamedTuple):
    duties: Duties
    timetable: list[Row]
    """For the checker."""
    transfers: list[Transfer]


def read_day(
    source: InstanceLike,
    timetable: TimetableLike | None,
    hours: str | None,
    delays: FilePath | Iterable[Delay] | None,
    closures: TableLike | None,
    text_encoding: str | None,
) -> GivenDay:
    start, end = to_hours(hours)
    instance = _read_plan(source, {"Delays": delays, "Closures": closures}, text_encoding)
    _plan_with_tracks(instance)
    if timetable is None:
        raise InputError(
            "the timetable is missing; give the one that is to be run with --timetable, as solve writes it"
        )
    instance, times = to_running(instance, timetable, text_encoding)
    plan, model = _plan_with_tracks(instance), delay_model(instance, [], periods=1)
    model.require_runnable(times)
    assigned, units = usable_assignment(instance, times), plan.units_per_minute
    period = Service.operated(roster_of(instance), times, assigned)
    period = replace(period, trains=[train for train in period.trains if train.sections])
    window = math.floor(start * units), math.ceil(end * units)
    require_few_calls(period.trains, window[1] - window[0], MAX_CALLS)
    day = period.during(*window)
    if not day.trains:
        raise InputError(f"no train runs from {' to '.join(map(day.clock.time_of_day, window))}; take other hours")
    with code_page(text_encoding):
        primary = [] if delays is None else primary_delays(model, day, delays)
        closed = () if closures is None else read_closures(closures, plan.infrastructure)
    for closure in (closure for closure in closed if closure.end <= start or closure.start >= end):
        notice = "%s: %s lies outside the hours %s; to plan for it, take other hours"
        name, stated = closure_name(closure, plan.infrastructure), "-".join(map(day.clock.time_of_day, window))
        logging.getLogger(__name__).warning(notice, closure.row, name, stated)
    duties = Duties(plan, period, day, primary, closed)
    rows, _ = checker_rows(instance, times, assigned)
    return GivenDay(duties, rows, transfers_of(duties, model.network(times, assigned)))


def _read_plan(source: InstanceLike, tables: Mapping[str, object], text_encoding: str | None) -> Instance:
    """The day's `tables` may be files in the plan's folder, or sheets of its workbook."""
    if isinstance(source, str | PathLike):
        paths = {title: path for title, path in tables.items() if isinstance(path, str | PathLike)}
        given = Input(
            source,
            others=[title if Path(path) == Path(source) else plain_name(path).stem for title, path in paths.items()],
        )
        with code_page(text_encoding):
            if source_of(given) is TABLES:
                return from_plan(TABLES.read(given))
    return to_instance(source, "dispatch", text_encoding=text_encoding)


def _plan_with_tracks(instance: Instance) -> LinePlan:
    name, plan = instance.name or "the instance", plan_of(instance)
    if isinstance(instance.plan, DayPlan):
        cure = "write its line plan with `pespsat import`, add the tracks, and name that"
        raise InputError(f"{name} is a feed, which says nothing of tracks; {cure}")
    if plan is None:
        raise InputError(f"{name} has no line plan, and so no tracks; name its plan, or a DISPLIB problem")
    if plan.side_by_side or plan.wished_apart:
        cure = "write the plan as tables, with ways or the rule couple for them"
        raise InputError(f"{name} has trains that run side by side, but does not say on which tracks; {cure}")
    return plan
