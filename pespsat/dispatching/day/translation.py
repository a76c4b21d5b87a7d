"""A day as a DISPLIB problem, with a train for each vehicle and each closed track; and its schedules as solutions."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, product

from pespsat.dispatching.day.duties import PASS, Berth, Drive, Duties, Halt, Lane, Moment, Schedule
from pespsat.dispatching.day.places import Hold, Place, Places, rank
from pespsat.dispatching.day.resources import resources_of
from pespsat.dispatching.day.steps import Step, Token, VehicleSteps, courses_of
from pespsat.dispatching.problem import MAX_OPERATIONS, DispatchProblem, Operation, Penalty, Start, Use
from pespsat.errors import TooLargeError
from pespsat.railway.claims import STAY

_MOST_BLOCKS = 40
_SPARE_BLOCKS = 600
"""For all drives together. On a small day, they give each section room for all its trains."""

_Node = tuple[int, int]
"""A train of the problem, and one of its operations."""


class Translation:
    """The problem's times count from midnight, or from an earlier one if some train sets out by then."""

    def __init__(self, duties: Duties, places: Places, kept: Schedule) -> None:
        """`kept` is the day in planned order, for which the sections get room."""
        self._duties, self._places = duties, places
        day = 24 * 60 * duties.units
        self._offset = max(0, -((min(duties.planned) - 1) // day) * day)
        self.is_exact = True
        """Whether the blocks hold no train back but by their number, so that the problem's bounds are the day's."""
        self._latest = _settle(duties, kept)
        self._blocks = self._count_blocks(kept)
        self._steps = [VehicleSteps(duties, places, self._blocks, at).steps for at in range(len(duties.by_vehicle))]
        self._steps += map(self._closing, places.closures)
        if (count := sum(map(len, self._steps))) > MAX_OPERATIONS:
            raise TooLargeError(
                f"the day has {count:,} operations, past the limit of {MAX_OPERATIONS:,}; take fewer hours"
            )
        self._uses = self._resources()
        self.problem = DispatchProblem(list(map(self._operations, self._steps)), list(self._penalties()))

    def _count_blocks(self, kept: Schedule) -> dict[Lane, int]:
        """No block may take a train longer than the headway, or it would hold up the next."""
        duties, times = self._duties, kept.times
        drives: dict[Lane, list[Drive]] = defaultdict(list)
        for drive in duties.drives:
            for lane in dict.fromkeys(course.lane for course in courses_of(duties, drive)):
                drives[lane].append(drive)
        blocks = {}
        for lane, own in drives.items():
            kinds = {self._places.of_drive(drive, lane).traffic for drive in own}
            pairs = (pair for pair in product(kinds, repeat=2) if pair[0].origin == pair[1].origin)
            headways = {self._places.lanes[lane].headway(*pair) for pair in pairs}
            if headways == {0}:
                blocks[lane] = 1
                continue
            longest = max(drive.least + drive.starting + drive.stopping for drive in own)
            needed = -(-longest // min(headways - {0}))
            self.is_exact &= needed <= _MOST_BLOCKS and 0 not in headways
            there = [drive for drive in own if kept.lanes[drive] == lane]
            changes = sorted([*((times[it.leaves], 1) for it in there), *((times[it.arrives], -1) for it in there)])
            queue = max(accumulate(change for _, change in changes), default=0)
            spare = min(len(own), _SPARE_BLOCKS // len(duties.drives))
            blocks[lane] = max(1, min(needed, _MOST_BLOCKS), queue, spare)
        return defaultdict(lambda: 1, blocks)

    def _closing(self, closure: Hold) -> list[Step]:
        start, end = self._duties.planned[closure.start], self._duties.planned[closure.end]
        lanes = (lane for lane, place in self._places.lanes.items() if place is closure.place)
        blocks = next((range(1, self._blocks[lane] + 1) for lane in lanes), range(1))
        closed = Step([(closure, block) for block in blocks], end - start, start, start, successors=[2])
        return [Step(successors=[1]), closed, Step()]

    def _resources(self) -> dict[Hold, list[Use]]:
        by_place: dict[Place, dict[Hold, None]] = defaultdict(dict)
        for steps in self._steps:
            for hold, _ in (held for step in steps for held in step.holds):
                by_place[hold.place][hold] = None
        uses, names = defaultdict(list), dict[tuple[Place, int], str]()
        for place, holds in by_place.items():
            for hold, number, release in resources_of(place, holds):
                name = names.setdefault((place, number), f"r{len(names)} {place.name}")
                uses[hold].append(Use(name, release))
        return uses

    def _uses_of(self, hold: Hold, block: int) -> Sequence[Use]:
        uses = self._uses.get(hold, ())
        return [Use(f"{use.resource}, block {block}") for use in uses] if block else uses

    def _operations(self, steps: Sequence[Step]) -> list[Operation]:
        operations = []
        for step in steps:
            uses = [use for held in step.holds for use in self._uses_of(*held)]
            uses += map(_token_use, (*step.takes, *step.keeps))
            if len(step.holds) > 1:  # Of a resource that two holds use, the longer release time counts.
                uses = list({use.resource: use for use in sorted(uses)}.values())
            latest = step.latest
            for past in filter(self._latest.__contains__, step.moments):
                latest = self._latest[past] if latest is None else min(latest, self._latest[past])
            earliest, latest = (None if time is None else time + self._offset for time in (step.earliest, latest))
            if step is steps[0] and step.keeps:
                latest = 0
            operations.append(Operation(tuple(step.successors), step.least, earliest or 0, latest, tuple(uses)))
        return operations

    def _penalties(self) -> Iterator[Penalty]:
        planned, weights = self._duties.planned, self._duties.weights
        for train, steps in enumerate(self._steps):
            for operation, step in enumerate(steps):
                for moment in filter(weights.__getitem__, step.moments):
                    yield Penalty(train, operation, planned[moment] + self._offset, weights[moment])

    def to_schedule(self, events: Iterable[Start]) -> Schedule:
        times, lanes = list(self._duties.earliest), dict[Drive, Lane]()
        parts: dict[Halt, dict[str, int | None]] = defaultdict(dict)
        for time, train, operation in events:
            step = self._steps[train][operation]
            lanes.update(step.lanes)
            for moment in step.moments:
                times[moment] = time - self._offset
            if step.part:
                parts[step.part[0]][step.part[1]] = step.part[2]
        for halt in (halt for halt, own in parts.items() if PASS in own):
            times[halt.arrival] = times[halt.departure]
        berths: dict[Halt, Berth] = {halt: tuple(parts[halt].items()) for halt in self._duties.halts}
        return Schedule(times, {drive: lanes[drive] for drive in self._duties.drives}, berths)

    def to_events(self, schedule: Schedule) -> list[Start] | None:
        """With the schedule's choices and orders, and each operation as early as those allow.

        None if the problem has no such solution, as when two trains run through a crossing in the same instant.
        """
        paths = [_path(steps, schedule) for steps in self._steps]
        arcs: dict[_Node, list[tuple[_Node, int]]] = defaultdict(list)
        times, waiting = dict[_Node, int](), defaultdict[_Node, int](int)
        for tail, head, least in self._precedences(paths, schedule.times):
            arcs[tail].append((head, least))
            waiting[head] += 1
        for train, path in enumerate(paths):
            times |= {(train, operation): self.problem.trains[train][operation].start_lb for operation in path}
        order = [node for node in times if not waiting[node]]
        for node in order:
            for head, least in arcs[node]:
                times[head] = max(times[head], times[node] + least)
                waiting[head] -= 1
                if not waiting[head]:
                    order.append(head)
        bounds = ((node, self.problem.trains[node[0]][node[1]].start_ub) for node in order)
        if len(order) < len(times) or any(latest is not None and times[node] > latest for node, latest in bounds):
            return None
        return [Start(times[node], *node) for node in sorted(order, key=times.__getitem__)]

    def _precedences(self, paths: Sequence[list[int]], times: list[int]) -> Iterator[tuple[_Node, _Node, int]]:
        queues: dict[Hashable, list[tuple[tuple[int, ...], int, int, int, int]]] = defaultdict(list)
        for train, path in enumerate(paths):
            for operation, following in pairwise(path):
                step = self._steps[train][operation]
                yield (train, operation), (train, following), step.least
                for hold, block in step.holds:
                    position = rank(hold, times)
                    for name, release in self._uses.get(hold, ()):
                        queues[name, block].append((position, train, operation, following, release))
                for takes, tokens in enumerate((step.keeps, step.takes)):
                    for token in tokens:
                        queues[token].append(((takes,), train, operation, following, 0))
        for queue in queues.values():
            ahead: list[tuple[_Node, int]] = []
            for _, train, operation, following, release in sorted(queue):
                if ahead and ahead[0][0][0] != train:
                    yield from ((end, (train, operation), least) for end, least in ahead)
                    ahead = []
                ahead.append(((train, following), release))


def _settle(duties: Duties, kept: Schedule) -> dict[Moment, int]:
    """Takes away the choices that the dispatcher does not have, and returns the times of what is past.

    What has happened on time before the day's hours stays as it was. Halves that join or part keep their tracks, since
    the problem could not make the choices of two of its trains agree.
    """
    past = {moment: time for moment, time in enumerate(kept.times) if time < duties.hours.start}
    for halt in (halt for halt in duties.halts if halt.joins_or_parts or halt.arrival in past):
        standing: dict[str, Sequence[int | None]] = {} if kept.berths[halt][0][0] == PASS else {STAY: []}
        halt.tracks = standing | {part: [track] for part, track in kept.berths[halt]}
    for drive in (drive for drive in duties.drives if drive.leaves in past):
        del drive.ways[1:]
    return past


def _token_use(token: Token) -> Use:
    return Use(f"vehicle {token.rider + 1} {'is ready for' if token.is_ready else 'may go on after'} {token.moment}")


def _path(steps: Sequence[Step], schedule: Schedule) -> list[int]:
    leads_on = [False] * len(steps)
    for position in reversed(range(len(steps))):
        step = steps[position]
        agrees = all(schedule.lanes[drive] == lane for drive, lane in step.lanes) and (
            step.part is None or step.part[1:] in schedule.berths[step.part[0]]
        )
        leads_on[position] = agrees and (not step.successors or any(leads_on[own] for own in step.successors))
    path = [0]
    while successors := steps[path[-1]].successors:
        path.append(next(successor for successor in successors if leads_on[successor]))
    return path
