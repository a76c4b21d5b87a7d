"""Lower bounds and proofs, from groups of trains that are solved exactly while all other trains are left out.

The optima of groups that share no train add up to a bound. At first each train is a group. A group that costs less
alone than in the best schedule is merged with one whose trains are in its way, much as in the independence detection
of multi-agent path finding. Once each group costs as much alone as in the best schedule, that schedule is optimal.
A group's own schedule is also put into the best one, which often improves that.
"""

import math
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pespsat._native import dispatching as native
from pespsat.dispatching.network import OperationNetwork
from pespsat.dispatching.schedules import ScheduleView
from pespsat.dispatching.standing import Standing
from pespsat.values import Ints

VISITS_PER_MOVE = 15_000
"""The complete search counts its work in operations visited. So many take about as long as a move of the annealing."""
_NO_LIMIT = 2**62
_TURN = 1_000_000
_FIRST_EFFORT, _EFFORT_GROWTH = 500_000, 4
_VISITS_TO_SET_UP, _VISITS_TO_LOAD = 20_000, 10
"""For making a search, and for each operation of a schedule that is loaded."""
_SHARES_OF_EFFORT = (1, 0.25, 0.25)
"""For the optimum, and then for floors that each lie half as far above the known one."""
_PARTNERS_TRIED = 3
_MOVES_PER_TRAIN_PUT_BACK = 30


@dataclass(eq=False)
class _Group:
    trains: Ints
    floor: int
    """No schedule of these trains costs less."""
    cost: int
    times: Ints
    """With `cost`, the best schedule that is known for these trains alone."""
    parts: Sequence["_Group"]
    """The two or more that it was merged from; none for a single train."""
    tried: dict["_Group", int] = field(default_factory=dict)
    """The groups with which it has been solved, itself included, and at which effort."""

    @property
    def is_solved(self) -> bool:
        return self.floor == self.cost


class Proofs:
    def __init__(self, network: OperationNetwork, standing: Standing, seed: int) -> None:
        self._network, self._standing = network, standing
        self._walk = native.Walk(network.compiled, seed)
        self._group_of: list[_Group] = []
        """By train."""
        self._bound = 0
        self._view: ScheduleView | None = None

    def turns(self) -> Iterator[int]:
        """Works on for ever, and yields the work that it has done since the last time."""
        yield from self._find_first_schedule()
        for train in range(self._network.num_trains):
            self._group_of.append(group := (yield from self._solve(np.array([train]), (), _FIRST_EFFORT)))
            self._raise_bound(group.floor)
        effort = _FIRST_EFFORT
        while True:
            while (yield from self._merge_groups(effort)):
                pass
            for group in self._groups():
                yield from self._put_into_best(group)
            if len(self._groups()) > 1:
                whole = yield from self._solve(np.arange(self._network.num_trains), self._groups(), effort)
                self._standing.prove_bound(whole.floor)
            effort *= _EFFORT_GROWTH
            yield 0

    @property
    def _best(self) -> ScheduleView:
        assert self._standing.best
        _, times = self._standing.best
        if self._view is None or self._view.times is not times:
            self._view = ScheduleView(self._network, times)
        return self._view

    def _find_first_schedule(self) -> Iterator[int]:
        count = self._network.num_trains
        prover = native.Prover(self._network.compiled, [count] * count, [0] * (count + 1))
        while not self._standing.best:
            answer = prover.solve(_NO_LIMIT, _TURN, self._standing.budget)
            if answer:
                self._offer(prover.times())
            elif answer is False:
                self._standing.prove_bound(math.inf)
            yield _TURN

    def _groups(self) -> list[_Group]:
        """The small ones first."""
        return sorted(dict.fromkeys(self._group_of), key=lambda group: len(group.trains))

    def _excess(self, group: _Group) -> int:
        return self._best.cost_of(group.trains) - group.floor

    def _merge_groups(self, effort: int) -> Generator[int, None, bool]:
        """Tries once for each group that is not settled, and tells whether any has grown."""
        has_merged = False
        for group in self._groups():
            if self._group_of[group.trains[0]] is not group or not self._excess(group):
                continue
            if not group.is_solved and group.tried.get(group, 0) < effort:
                group.tried[group], old_floor = effort, group.floor
                yield from self._improve(group, effort)
                self._raise_bound(group.floor - old_floor)
            if group.is_solved and self._excess(group):
                has_merged |= yield from self._merge(group, effort)
        return has_merged

    def _merge(self, group: _Group, effort: int) -> Generator[int, None, bool]:
        """With the first partner that raises the bound, or else with the first that is solved together with it."""
        chosen, gain = None, 0
        for partner in self._partners(group):
            if partner.is_solved and group.tried.get(partner, 0) < effort:
                group.tried[partner] = partner.tried[group] = effort
                merged = yield from self._solve(np.union1d(group.trains, partner.trains), (group, partner), effort)
                gain = merged.floor - group.floor - partner.floor
                if gain or (merged.is_solved and not chosen):
                    chosen = merged
                if gain:
                    break
        if chosen:
            chosen.tried[chosen] = effort
            for train in chosen.trains:
                self._group_of[train] = chosen
            self._raise_bound(gain)
        return bool(chosen)

    def _raise_bound(self, gain: int) -> None:
        self._bound += gain
        self._standing.prove_bound(self._bound)

    def _partners(self, group: _Group) -> list[_Group]:
        """Small groups whose trains are much in the way come first."""
        waiting: Counter[_Group] = Counter()
        for train, amount in self._best.in_the_way(group.trains, group.times).items():
            waiting[self._group_of[train]] += amount
        return sorted(waiting, key=lambda partner: -waiting[partner] / math.sqrt(len(partner.trains)))[:_PARTNERS_TRIED]

    def _solve(self, trains: Ints, parts: Sequence[_Group], effort: int) -> Generator[int, None, _Group]:
        group = _Group(trains, sum(part.floor for part in parts), _NO_LIMIT, np.zeros(0, np.int64), parts)
        yield from self._improve(group, effort)
        return group

    def _improve(self, group: _Group, effort: int) -> Iterator[int]:
        """Lowers its cost and raises its floor. Its trains start as in the best schedule, unless its own is better."""
        network, budget = self._network.part(group.trains), self._standing.budget
        walk = native.Walk(network.compiled, 0)
        walk.load(self._best.times[self._network.ops_of(group.trains)], budget)
        if walk.best_cost < group.cost:
            group.cost, group.times = walk.best_cost, walk.best_times()
        prover = native.Prover(network.compiled, *_hierarchy(group))
        prover.guide(self._guide(group))
        yield _VISITS_TO_SET_UP + _VISITS_TO_LOAD * len(network.ops)
        limit = group.cost
        for share in _SHARES_OF_EFFORT:
            end = prover.work_done + int(share * effort)
            while group.floor < limit and (work_before := prover.work_done) < end:
                answer = prover.solve(limit, min(_TURN, end - work_before), budget)
                if answer:
                    limit, group.cost, group.times = prover.cost, prover.cost, prover.times()
                    if len(group.trains) == self._network.num_trains:
                        self._offer(group.times)
                elif answer is False:
                    group.floor = limit
                yield prover.work_done - work_before
            limit = (group.floor + limit + 1) // 2

    def _guide(self, group: _Group) -> Ints:
        """Its own schedule, but for the parts that cost less alone."""
        times, ops = group.times.copy(), self._network.ops_of(group.trains)
        for part in group.parts if not group.tried else ():
            if part.cost < self._best.cost_of(part.trains):
                times[np.searchsorted(ops, self._network.ops_of(part.trains))] = part.times
        return times

    def _put_into_best(self, group: _Group) -> Iterator[int]:
        """The trains in its way are routed again, and a short descent follows."""
        best, budget = self._best, self._standing.budget
        if group.cost >= best.cost_of(group.trains):
            return
        in_the_way = np.array(list(best.in_the_way(group.trains, group.times)), np.int64)
        times = self._network.leaving_out(in_the_way, best.times)
        times[self._network.ops_of(group.trains)] = group.times
        is_loaded = self._offer(times)
        yield _VISITS_TO_LOAD * len(times)
        for _ in in_the_way if is_loaded else ():
            self._walk.anneal(_MOVES_PER_TRAIN_PUT_BACK, 0, budget)
            self._standing.take_from(self._walk)
            yield _MOVES_PER_TRAIN_PUT_BACK * VISITS_PER_MOVE

    def _offer(self, times: Ints) -> bool:
        if is_loaded := self._walk.load(times, self._standing.budget):
            self._standing.take_from(self._walk)
        return is_loaded


def _hierarchy(whole: _Group) -> tuple[list[int], list[int]]:
    """The parents and floors for the compiled search."""
    groups = [whole]
    for group in groups:
        groups.extend(group.parts)
    groups.reverse()
    count = len(whole.trains)
    numbers = {group: number for number, group in enumerate(groups, count)}
    parents = [0] * (count + len(groups) - 1)
    for group in groups:
        own_train = [] if group.parts else np.searchsorted(whole.trains, group.trains).tolist()
        for child in (*own_train, *(numbers[part] for part in group.parts)):
            parents[child] = numbers[group]
    return parents, [0] * count + [group.floor for group in groups]
