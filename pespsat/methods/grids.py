"""Long periods with constraints, travel time or violations: the search anneals on grids, and lifts all that it finds.

Each grid passes through the best timetable so far, so every stage rounds differently, and none loses what is known.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pespsat.cost_tables.levels import CoarseInstance, Coarsening, needs_grid
from pespsat.cost_tables.tied.ties import Equation
from pespsat.lifting.breeding import LiftingBreeder
from pespsat.lifting.lifter import LIFT_CONFLICTS, Lifter
from pespsat.lifting.neighbourhoods import NeighbourhoodSearch
from pespsat.methods.first_timetable import find_timetable
from pespsat.methods.run import Run
from pespsat.methods.search import SideTask, Space, search_space, symmetry_passes
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.runtime.supervision import run_together
from pespsat.search.population import Individual
from pespsat.search.strategy import SearchStage, TimetableSearch
from pespsat.values import Ints

SpaceMaker = Callable[[Run, Sequence[Equation]], Space]


class _Stage(NamedTuple):
    share: float
    is_on_grid: bool
    """If not, it searches neighbourhoods at the true resolution."""


# The first grid settles the outline, which decides most.
_STAGES = (
    _Stage(0.55, True),
    _Stage(0.04, False),
    _Stage(0.17, True),
    _Stage(0.04, False),
    _Stage(0.12, True),
    _Stage(0.08, False),
)
_FINEST_GRID = 480
_STEPS_BEFORE_FINER_GRID = 1000
"""After a stage with so many search steps, the next can afford a grid that is twice as fine."""
_ASSUMED_SECONDS = 120
_LEAST_SETUPS = 4
"""A stage on a grid is worth so many times what it takes to build."""
_SETUP_SECONDS_PER_ACTIVITY = 1.5e-5


def grid_steps(run: Run) -> int | None:
    """Those of the first grid; None where the true tables serve better."""
    if not needs_grid(run.instance) or run.objective == "feasibility":
        return None
    steps = Coarsening(run.instance, run.objective).search_steps()
    return steps if steps < run.instance.period else None


def search_on_grids(run: Run, steps: int, space: SpaceMaker, budget: Budget, side_task: SideTask | None = None) -> None:
    """Until the budget or the work limit ends."""
    if run.best is None:
        find_timetable(run, budget)
    for wishes, part in symmetry_passes(run, budget) if run.best else ():
        try:
            _GridSearch(run, steps, space, wishes, part).go(side_task)
        except OutOfTimeError:
            return
        side_task = None


class _GridSearch:
    def __init__(self, run: Run, steps: int, space: SpaceMaker, wishes: bool, budget: Budget) -> None:
        self._run, self._steps, self._space, self._wishes, self._budget = run, steps, space, wishes, budget
        self._likely = run.asked.likely_equations(self._best_times, wishes)
        self._lifter = Lifter(run.differences(self._likely, budget), run.settings.seed)
        self._levels = Coarsening(run.instance, run.objective)
        self._parents: list[Ints] = []
        self._rngs = np.random.default_rng([run.settings.seed, 5]).spawn(run.settings.workers)

    @property
    def _best_times(self) -> Ints:
        assert self._run.best is not None
        return self._run.best.times

    def go(self, side_task: SideTask | None) -> None:
        run, budget = self._run, self._budget
        if lifted := self._lifter.lift(self._best_times, run.instance.period // self._steps, LIFT_CONFLICTS, budget):
            run.offer(lifted.times, "search")
        length = _ASSUMED_SECONDS
        while not (budget.expired or run.settled):
            is_endless = budget.remaining == math.inf and run.settings.work_limit is None
            self._pass_stages(budget.part(length if is_endless else math.inf), side_task)
            if not is_endless:
                return
            length, side_task = 2 * length, None

    def _pass_stages(self, budget: Budget, side_task: SideTask | None) -> None:
        """A stage that is too short for its grid leaves its time to the next."""
        run, left, share = self._run, 1.0, 0.0
        least_seconds = _LEAST_SETUPS * _SETUP_SECONDS_PER_ACTIVITY * len(run.instance.activities)
        for stage in _STAGES:
            share = left if stage is _STAGES[-1] else share + stage.share
            part = budget.part(math.inf if run.settings.work_limit else budget.remaining * share / left)
            if part.expired or run.settled:
                return
            if stage.is_on_grid and part.remaining >= least_seconds:
                self._anneal(part, SearchStage((), left, left - share), side_task)
                side_task = None
            elif stage is _STAGES[-1] or (not stage.is_on_grid and share == stage.share):
                self._search_neighbourhoods(part, share)
            else:
                continue
            left, share = left - share, 0.0

    def _anneal(self, budget: Budget, stage: SearchStage, side_task: SideTask | None) -> None:
        run, period = self._run, self._run.instance.period
        level = CoarseInstance(self._levels, self._steps, "nearest", self._best_times)
        on_grid = Run(level.instance, run.objective, budget, run.settings, run.hard_in(level.instance))
        space = self._space(on_grid, on_grid.asked.likely_equations(level.project(self._best_times), self._wishes))
        breeder = LiftingBreeder(
            space.breeder,
            lambda times: level.rounding.to_times(space.restore(times)),
            partial(self._lifter.lift, tolerance=period // level.steps // 2, conflicts=LIFT_CONFLICTS, budget=budget),
        )
        lifting = Space(breeder, lambda times: space.project(level.project(times)), breeder.restore, self._likely)
        members = (Individual(breeder.cost(times), times) for times in map(lifting.project, self._parents))
        parents = [member for member in members if member.cost < math.inf]
        search = search_space(run, lifting, budget, run.settings.workers, side_task, stage._replace(parents=parents))
        assert isinstance(search, TimetableSearch)
        self._parents = [breeder.restore(member.times) for member in search.heirs()]
        if search.steps >= _STEPS_BEFORE_FINER_GRID and level.steps < _FINEST_GRID:
            self._steps = min(self._levels.even_steps(2 * level.steps), period)

    def _search_neighbourhoods(self, budget: Budget, share: float) -> None:
        run = self._run
        if (start := self._lifter.lift(self._best_times, 0, LIFT_CONFLICTS, budget)) is None:
            return
        search, work_limit = NeighbourhoodSearch(self._lifter, start), run.settings.work_limit
        steps = iter(range(math.ceil(share * work_limit) if work_limit else 2**62))

        def work(rng: np.random.Generator) -> None:
            while not budget.expired and next(steps, None) is not None:
                search.step(rng, budget)

        run_together([partial(work, rng) for rng in self._rngs], budget)
        run.offer(search.best.times, "search")
