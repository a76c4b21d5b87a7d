"""The operations of each vehicle, before their holds have become resources.

A resource is released when the next operation starts. So what a train holds at an instant, such as the end of a
section, belongs to an operation that may take no time and ends at that instant. Along a section, a train goes through a
chain of blocks, which keeps it from passing another. Of coupled vehicles, the first makes the drive, and the others
meet it through *tokens*: resources that one vehicle holds from the start of the day until another may go on.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from pespsat.dispatching.day.duties import PASS, Drive, Duties, Halt, Lane, Moment
from pespsat.dispatching.day.places import Hold, Places
from pespsat.railway.claims import PICK_UP, SET_DOWN, SIDING, STAY


class Course(NamedTuple):
    """A lane that a drive may take. The other direction's track is open to it only `during` a closure of its own."""

    lane: Lane
    during: tuple[Moment, Moment] | None = None


class Token(NamedTuple):
    moment: Moment
    rider: int
    is_ready: bool
    """Whether it says that the rider is ready for the moment, or else that the moment has passed."""


@dataclass(eq=False)
class Step:
    holds: list[tuple[Hold, int]] = field(default_factory=list)
    """Each with the number of its block, or 0."""
    least: int = 0
    earliest: int | None = None
    latest: int | None = None
    moments: tuple[Moment, ...] = ()
    """Those that are its start."""
    lanes: list[tuple[Drive, Lane]] = field(default_factory=list)
    part: tuple[Halt, str, int | None] | None = None
    """With `lanes`, what a vehicle has chosen if it takes this step."""
    takes: list[Token] = field(default_factory=list)
    keeps: list[Token] = field(default_factory=list)
    successors: list[int] = field(default_factory=list)


def courses_of(duties: Duties, drive: Drive) -> list[Course]:
    courses = [Course(duties.own_lane(drive, way)) for way in drive.ways]
    for (lane, _), (closure, moments) in product(list(courses), duties.closures.items()):
        if lane == (closure.section, closure.track) and duties.earliest[drive.leaves] < duties.planned[moments[1]]:
            courses.append(Course(Lane(lane.section, 3 - lane.track), moments))
    return courses


class VehicleSteps:
    """`steps` are in topological order, and each is known by its position."""

    def __init__(self, duties: Duties, places: Places, blocks: Mapping[Lane, int], vehicle: int) -> None:
        self._duties, self._places, self._blocks, self._vehicle = duties, places, blocks, vehicle
        self.steps = [Step()]
        self._last = [0]
        """The steps from which the vehicle goes on while it makes no drive of its own."""
        self._coming: dict[tuple[Course, bool], list[int]] = {}
        """By course and by whether the train will stand, the last blocks of the drive at hand."""
        halts = duties.by_vehicle[vehicle]
        for halt, following in zip(halts, [*halts[1:], None], strict=True):
            if halt.vehicle == vehicle:
                leaving = self._halt(halt)
                if halt.after and following and leaving:
                    self._drive(halt.after, halt, following, leaving)
        self._add(Step(), self._last)

    def _add(self, step: Step, predecessors: Iterable[int]) -> int:
        for predecessor in predecessors:
            self.steps[predecessor].successors.append(len(self.steps))
        self.steps.append(step)
        return len(self.steps) - 1

    def _give(self, tokens: Sequence[Token]) -> None:
        """They become free as the vehicle goes on from the steps that it has so far."""
        for step in self.steps if tokens else ():
            step.keeps += tokens

    def _tokens(self, drive: Drive, moment: Moment, is_ready: bool, halt: Halt) -> list[Token]:
        """Those of all riders for the driver, and its own for a rider. There are none where they stay coupled."""
        riders = {self._duties.vehicle_of[train] for train, _ in drive.calls} - {drive.driver}
        if not riders or not halt.joins_or_parts:
            return []
        return [Token(moment, rider, is_ready) for rider in sorted(riders) if self._vehicle in (drive.driver, rider)]

    def _on_track(self, halt: Halt, part: str, track: int | None, earliest: Moment) -> Step:
        holds = [(hold, 0) for hold in self._places.of_part(halt, part, track)]
        return Step(holds, earliest=self._duties.earliest[earliest], part=(halt, part, track))

    def _halt(self, halt: Halt) -> dict[tuple[Course, bool], list[int]]:
        """Returns, by course and by whether the train has stood, the steps that end as it drives off."""
        leaving: dict[tuple[Course, bool], list[int]] = defaultdict(list)
        standing = self._stand(halt) if STAY in halt.tracks else {}
        after, earliest = halt.after, self._duties.earliest
        if after is None:
            free = Step(least=halt.rest)
            if halt.departure != halt.arrival:
                free.moments, free.earliest = (halt.departure,), earliest[halt.departure]
            self._last = [self._add(free, [step for steps in standing.values() for step in steps])]
            return leaving
        ready, passed = (self._tokens(after, after.leaves, is_ready, halt) for is_ready in (True, False))
        if after.driver != self._vehicle:
            self._give(ready)
            waiting = [self._add(self._on_track(halt, *part, after.leaves), steps) for part, steps in standing.items()]
            self._last = [self._add(Step(earliest=earliest[after.leaves], takes=passed), waiting)]
            return leaving
        for course in courses_of(self._duties, after):
            for part, steps in standing.items():
                step = self._with_departure(self._on_track(halt, *part, after.leaves), after, course)
                step.takes += ready
                leaving[course, True].append(self._add(step, steps))
            for track, ((arrived, stands), steps) in product(halt.tracks.get(PASS, ()), self._coming.items()):
                if halt.before and not stands:
                    step = self._with_departure(self._on_track(halt, PASS, track, after.leaves), after, course)
                    leaving[course, False].append(self._add(self._with_arrival(step, halt.before, arrived), steps))
        self._give(passed)
        return leaving

    def _stand(self, halt: Halt) -> dict[tuple[str, int | None], list[int]]:
        """Returns, by the part and the track from which the vehicle leaves, the steps after which it is ready to."""
        before, platform_time = halt.before, self._duties.platform_time
        if before is None:
            return {(STAY, track): self._last for track in halt.tracks[STAY]}
        parts = [(part, track) for part in (STAY, SET_DOWN) for track in halt.tracks.get(part, ())]
        ready, passed = (self._tokens(before, before.arrives, is_ready, halt) for is_ready in (True, False))
        is_driver = before.driver == self._vehicle
        if is_driver:
            arrivals = [
                self._add(self._with_arrival(Step(takes=ready), before, course), steps)
                for (course, stands), steps in self._coming.items()
                if stands
            ]
            self._give(passed)
            coming = dict.fromkeys(parts, arrivals)
        else:
            self._give(ready)
            coming = {part: [self._add(self._on_track(halt, *part, halt.arrival), self._last)] for part in parts}
        standing: dict[tuple[str, int | None], list[int]] = {}
        for (part, track), steps in coming.items():
            step = self._on_track(halt, part, track, halt.arrival)
            step.least = halt.least if part == STAY else platform_time
            step.moments, step.takes = ((halt.arrival,), []) if is_driver else ((), passed)
            standing[part, track] = [self._add(step, steps)]
        shunting = [standing.pop(part)[0] for part in parts if part[0] == SET_DOWN]
        for part, least in ((SIDING, max(halt.least - 2 * platform_time, 0)), (PICK_UP, platform_time)):
            shunted = {}
            for track in halt.tracks.get(part, ()):
                step = self._on_track(halt, part, track, moment := halt.moments(part)[0])
                step.least, step.moments = least, (moment,)
                shunted[part, track] = [self._add(step, shunting)]
            shunting = [steps[0] for steps in shunted.values()]
        return standing | shunted

    def _with_departure(self, step: Step, drive: Drive, course: Course) -> Step:
        step.holds += [(hold, 0) for hold in self._places.of_drive(drive, course.lane).leaving]
        step.lanes.append((drive, course.lane))
        return step

    def _with_arrival(self, step: Step, drive: Drive, course: Course) -> Step:
        holds, earliest = self._places.of_drive(drive, course.lane), self._duties.earliest[drive.arrives]
        step.holds += [(hold, 0) for hold in holds.arriving]
        step.holds.append((holds.along, self._block_numbers(drive, course.lane)[-1]))
        if course.during:
            earliest = max(earliest, self._duties.planned[course.during[0]] + 1)
        step.earliest = earliest if step.earliest is None else max(step.earliest, earliest)
        return step

    def _block_numbers(self, drive: Drive, lane: Lane) -> range:
        numbers = range(1, self._blocks[lane] + 1)
        return numbers if drive.origin == self._duties.infrastructure.sections[lane.section].first else numbers[::-1]

    def _drive(self, drive: Drive, origin: Halt, goal: Halt, leaving: Mapping[tuple[Course, bool], list[int]]) -> None:
        """The least running time is shared out evenly over the blocks."""
        arrivals = [part == STAY for part in (STAY, PASS) if part in goal.tracks]
        chains: dict[tuple[Course, int, int], tuple[set[int], set[bool]]] = defaultdict(lambda: (set(), set()))
        for ((course, stood), steps), stands in product(leaving.items(), arrivals):
            predecessors, modes = chains[course, stood * drive.starting, stands * drive.stopping]
            predecessors.update(steps)
            modes.add(stands)
        self._coming = defaultdict(list)
        for (course, starting, stopping), (predecessors, modes) in chains.items():
            along = self._places.of_drive(drive, course.lane).along
            numbers = self._block_numbers(drive, course.lane)
            share, longer = divmod(drive.least + starting + stopping, len(numbers))
            for index, number in enumerate(numbers):
                step = Step([(along, number)], share + (index < longer))
                if index == 0:
                    step.moments = (drive.leaves,) if STAY in origin.tracks else (origin.arrival, drive.leaves)
                    step.earliest = self._duties.earliest[drive.leaves]
                    step.latest = self._duties.planned[course.during[1]] - 1 if course.during else None
                predecessors = {self._add(step, sorted(predecessors))}
            for stands in sorted(modes):
                self._coming[course, stands] += predecessors
