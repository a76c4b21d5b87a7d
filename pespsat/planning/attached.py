"""A line plan as its instance carries it: with the plan's own checker, and the timetable that came with it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from pespsat.checking.plans.verdict import Row, faults
from pespsat.constraints import Constraint
from pespsat.errors import InputError
from pespsat.formats.leftovers import notify
from pespsat.instance import Activity, Assigned, DayPlan, Instance, Plan
from pespsat.plan import LinePlan
from pespsat.planning.build import build_instance
from pespsat.planning.draft import Draft, repeated_times
from pespsat.planning.overloads import overload_in
from pespsat.planning.timetables.handovers import with_handovers
from pespsat.railway.roster import Roster
from pespsat.railway.service import Service
from pespsat.timetable import Timetable, assigned_in, from_times, to_times
from pespsat.values import Id, Rational

if TYPE_CHECKING:
    from pespsat.planning.gtfs.periodic_day import PeriodicDay


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AttachedPlan(Plan):
    tables: LinePlan

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_roster", "_overload", "_parts")}

    @property
    def has_rules(self) -> bool:
        plan = self.tables
        legs = (leg for line in plan.lines for route in line.routes for leg in route.legs)
        has_choices = any(leg.other_ways or leg.starting or leg.stopping for leg in legs) or any(
            line.fleet for line in plan.lines
        )
        return has_choices or bool(
            plan.rules
            or plan.vehicle_cost
            or plan.cancelled
            or any(item.platforms or (item.tracks or 0) > 1 for item in plan.stations.values())
        )

    def overload(self, instance: Instance) -> tuple[list[Activity | Constraint], str] | None:
        if "_overload" not in vars(self):
            vars(self)["_overload"] = overload_in(self.tables, instance)
        overload: tuple[list[Activity | Constraint], str] | None = vars(self)["_overload"]
        return overload

    def known_timetable(self, instance: Instance) -> Timetable | None:
        if not self.tables.known_times:
            return None
        return repeated_times(instance, zip(self.tables.known_times, Draft(self.tables).services, strict=True))

    def narrower(self, instance: Instance) -> Instance | None:
        """Each line of a fleet keeps its own vehicles."""
        if not any(line.fleet for line in self.tables.lines):
            return None
        lines = tuple(line._replace(fleet="") for line in self.tables.lines)
        try:
            return build_instance(replace(self.tables, lines=lines, demand=()))
        except InputError:  # A line does not come back by itself, or has no track to turn on.
            return None

    def carried_over(self, source: Instance, timetable: Mapping[Any, int], target: Instance) -> Timetable:
        turns = Service.timed(Roster(source), timetable).turns
        calls = {event.id: timetable[event.id] for event in source.events if event.role != "handover"}
        return with_handovers(target, calls, {turn.arrival: turn.departure for turn in turns.values()})

    def faults(
        self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None = None
    ) -> list[tuple[Id, Id, str]]:
        rows, events = checker_rows(instance, timetable, assigned)
        return [(events[one], events[other], text) for one, other, text in faults(self.tables, rows)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AttachedFeed(AttachedPlan, DayPlan):
    today: "PeriodicDay"

    def known_timetable(self, instance: Instance) -> Timetable:
        return self.today.timetable(instance)

    def faults(
        self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None = None
    ) -> list[tuple[Id, Id, str]]:
        return super().faults(instance, timetable, assigned) or self.today.faults(timetable)

    def has_day_of(self, other: DayPlan) -> bool:
        return isinstance(other, AttachedFeed) and self.today.has_runs_of(other.today)

    def journey_time(self, timetable: Mapping[Any, int]) -> Rational:
        return self.today.journey_time(timetable)

    def has_vehicles_for(self, timetable: Mapping[Any, int]) -> bool:
        shifts = self.today.shifts(timetable)
        return not shifts.any() or self.today.has_vehicles_for(shifts)

    def retime(self, run: Any) -> None:
        from pespsat.planning.gtfs.retiming.method import retime

        retime(run, self.today)


def checker_rows(
    instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None
) -> tuple[list[Row], list[Id]]:
    """The checker gets the times as they are given. What is chosen beside them is ours, unless it is assigned.

    With the first event of each row.
    """
    times, stated = from_times(instance, to_times(instance, timetable)), assigned or Assigned({}, {})
    service = Service.operated(roster_of(instance), times, assigned)
    trains, sections = service.trains, service.infrastructure.sections
    calls = [(train, call) for train in trains for call in train.pattern if call.station is not None]
    stated_lines = {train.line for train, call in calls if call.first_event.id in stated.vehicles}
    starting = {train.pattern[0].first_event.id: (train.line, train.direction, train.number) for train in trains}
    rows = []
    for train in (train for train in trains if train.pattern[0].station is not None):
        ways, turn = (None, *(sections[key].way for key in train.sections)), service.turn_after(train)
        for call, way in zip(train.pattern, ways, strict=True):
            event, is_last = call.first_event.id, call is train.pattern[-1]
            row = Row(
                *(train.line, train.direction, train.number, call.station),
                arrival=call.arrival_event and times[call.arrival_event.id],
                departure=call.departure_event and times[call.departure_event.id],
                track=stated.tracks.get(event, call.track) if call.track else None,
                vehicle=stated.vehicles.get(event) if train.line in stated_lines else train.vehicle,
                way=stated.ways.get(event, way),
                siding=stated.sidings.get(event, train.siding) if is_last else None,
                goes_on_as=starting.get(stated.turns.get(event, turn.departure)) if is_last and turn else None,
            )
            rows.append(row)
    return rows, [call.first_event.id for _, call in calls]


def roster_of(instance: Instance) -> Roster:
    """A plan keeps it, since a search asks again for each better timetable."""
    kept: dict[str, Roster] = vars(instance.plan) if instance.plan else {}
    if "_roster" not in kept:
        kept["_roster"] = Roster(instance)
    return kept["_roster"]


def day_of(instance: Instance) -> "PeriodicDay | None":
    """For an instance that was read from a feed."""
    return instance.plan.today if isinstance(instance.plan, AttachedFeed) else None


def usable_assignment(instance: Instance, timetable: Mapping[Any, int]) -> Assigned | None:
    """The tracks, ways and turns that a named timetable states. If they are at fault, a notice says so."""
    try:
        assigned = assigned_in(timetable)
    except InputError as error:
        fault = str(error)
    else:
        if not (assigned and (assigned.tracks or assigned.ways or assigned.turns) and instance.plan):
            return None
        assigned = assigned._replace(vehicles={})
        with_ours = instance.plan.faults(instance, timetable)
        new = [
            text
            for *ends, text in instance.plan.faults(instance, timetable, assigned)
            if (*ends, text) not in with_ours
        ]
        if not new:
            return assigned
        fault = new[0]
    notify(instance.name, None, f"choosing station tracks anew, since those of the timetable will not do: {fault}")
    return None
