"""What ties an instance to the plan that it was built from, so that its timetables are replayed there."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pespsat.checking.plans.rows import Row
from pespsat.checking.plans.verdict import faults
from pespsat.instance import Assigned, DayPlan, Instance, Plan
from pespsat.plan import LinePlan
from pespsat.planning.netzgrafik import times as netzgrafik_times
from pespsat.planning.netzgrafik.reader import DrawnPlan
from pespsat.railway.operations import Operations
from pespsat.railway.trains import named_calls
from pespsat.timetable import Timetable
from pespsat.values import Id, Rational

if TYPE_CHECKING:
    from pespsat.planning.gtfs.periodic_day import PeriodicDay


@dataclass(frozen=True, eq=False, repr=False)
class PlanReplay(Plan):
    """Where a station's tracks or a line's vehicles are assigned at all, those count in place of our own."""

    plan: LinePlan

    @property
    def has_rules(self) -> bool:
        plan = self.plan
        return bool(plan.rules or plan.vehicle_cost or any((item.tracks or 0) > 1 for item in plan.stations.values()))

    def known_timetable(self, instance: Instance) -> Timetable | None:
        return netzgrafik_times.known_timetable(self.plan, instance) if isinstance(self.plan, DrawnPlan) else None

    def faults(
        self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None = None
    ) -> list[tuple[Id, Id, str]]:
        found = faults(self.plan, self.rows(instance, timetable, assigned))
        calls = [call for call in named_calls(instance) if call.station is not None] if found else []
        return [(calls[one].event.id, calls[other].event.id, text) for one, other, text in found]

    def rows(self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None) -> list[Row]:
        start = next((timetable[event.id] for event in instance.events if event.type == "clock"), 0)
        times = {event: (time - start) % instance.period for event, time in timetable.items()}
        operations = Operations(instance, times)
        calls = [call for call in named_calls(instance) if call.station is not None]
        events = [call.event for call in calls]
        tracks, vehicles = assigned or ({}, {})
        stops = {event.stop for event in events if event.id in tracks}
        lines = {event.line for event in events if event.id in vehicles}
        return [
            Row(
                *(event.line, event.direction, call.train, event.stop),
                arrival=call.arrival and times[call.arrival.id],
                departure=call.departure and times[call.departure.id],
                track=(tracks if event.stop in stops else operations.track_of).get(event.id),
                vehicle=(vehicles if event.line in lines else operations.vehicle_of).get(event.id),
            )
            for call, event in zip(calls, events, strict=True)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class FeedReplay(PlanReplay, DayPlan):
    today: "PeriodicDay"

    def known_timetable(self, instance: Instance) -> Timetable:
        return self.today.timetable(instance)

    def faults(
        self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None = None
    ) -> list[tuple[Id, Id, str]]:
        return super().faults(instance, timetable, assigned) or self.today.faults(timetable)

    def has_day_of(self, other: DayPlan) -> bool:
        return isinstance(other, FeedReplay) and self.today.has_runs_of(other.today)

    def journey_time(self, timetable: Mapping[Any, int]) -> Rational:
        return self.today.journey_time(timetable)

    def retime(self, run: Any) -> None:
        from pespsat.planning.gtfs.retiming.method import retime

        retime(run, self.today)


def day_of(instance: Instance) -> "PeriodicDay | None":
    """For an instance that was read from a feed."""
    return instance.plan.today if isinstance(instance.plan, FeedReplay) else None
