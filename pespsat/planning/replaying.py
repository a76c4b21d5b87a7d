"""What ties an instance to the plan that it was built from, so that its timetables are replayed there."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pespsat.instance import Assigned, Id, Instance, Rational
from pespsat.planning.plan import LinePlan
from pespsat.planning.replay.rows import Row
from pespsat.planning.replay.verdict import faults
from pespsat.structure.calls import NamedCall, named_calls
from pespsat.structure.operations import Operations

if TYPE_CHECKING:
    from pespsat.planning.gtfs.periodic_day import PeriodicDay


class PlanReplay:
    """Where a station's tracks or a line's vehicles are assigned at all, those count in place of our own."""

    def __init__(self, plan: LinePlan) -> None:
        self.plan = plan
        self._calls: list[NamedCall] = []

    def __call__(
        self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None = None, /
    ) -> list[tuple[Id, Id, str]]:
        found, calls = faults(self.plan, self.rows(instance, timetable, assigned)), self._calls
        return [(calls[one].event.id, calls[other].event.id, text) for one, other, text in found]

    def rows(self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None) -> list[Row]:
        start = next((timetable[event.id] for event in instance.events if event.type == "clock"), 0)
        times = {event: (time - start) % instance.period for event, time in timetable.items()}
        operations = Operations(instance, times)
        self._calls = self._calls or [call for call in named_calls(instance) if call.station is not None]
        events = [call.event for call in self._calls]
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
            for call, event in zip(self._calls, events, strict=True)
        ]


class FeedReplay(PlanReplay):
    def __init__(self, plan: LinePlan, today: "PeriodicDay") -> None:
        super().__init__(plan)
        self.today = today

    def __call__(
        self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None = None, /
    ) -> list[tuple[Id, Id, str]]:
        return super().__call__(instance, timetable, assigned) or self.today.faults(timetable)

    def journey_time(self, timetable: Mapping[Any, int], /) -> Rational:
        return self.today.journey_time(timetable)


def day_of(instance: Instance) -> "PeriodicDay | None":
    """For an instance that was read from a feed."""
    return instance.replay.today if isinstance(instance.replay, FeedReplay) else None
