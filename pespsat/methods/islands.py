"""`--scheduler`: a population on each thread of a Dask cluster and one here; at the end their best are merged."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pespsat.errors import InputError, import_extra
from pespsat.instance import Instance, with_plan
from pespsat.methods.run import Run, Settings
from pespsat.methods.search import Space, improve, space_of
from pespsat.runtime.budget import Budget
from pespsat.runtime.dask import POLL_SECONDS, connected, count_threads, task_budget
from pespsat.runtime.supervision import run_together
from pespsat.search.population import Individual, Population
from pespsat.values import Ints

Improve = Callable[[Run, Budget, int], None]

_MERGING_SHARE = 0.15
# Rounds grow, so that results come early and a lost worker costs little, and yet most time goes into long ones.
_ROUND_GROWTH = 3
_SHORTEST_ROUND_SECONDS = 0.5
_DELIVERY_SECONDS = 0.3


@dataclass(frozen=True)
class _Island:
    """One round on one Dask thread. It carries all that it needs, since workers share no files."""

    search: Improve
    instance: Instance
    objective: str
    hard: NDArray[np.bool_]
    settings: Settings
    start: Ints | None
    seconds: float


def improve_on_islands(run: Run, search: Improve = improve, space: Callable[[Run], Space] = space_of) -> None:
    if run.settings.work_limit is not None:
        raise InputError("runs on a cluster do not repeat, so they take no work limit; give a time limit")
    with connected(run.settings.cluster, run.budget) as client:
        apart = run.budget.part((1 - _MERGING_SHARE) * run.budget.remaining)
        found: list[Ints] = []
        here = partial(search, run, apart, run.settings.workers)
        run_together([here, partial(_keep_busy, client, run, search, apart, found)], run.budget)
        if run.best is not None and not run.budget.expired:
            _merge(run, space(run), [*found, run.best.times])
        if not run.budget.expired:  # There was nothing to merge.
            search(run, run.budget, run.settings.workers)


def _keep_busy(client: Any, run: Run, search: Improve, budget: Budget, found: list[Ints]) -> None:
    """Hand out rounds until the budget ends, and gather their timetables."""
    killed_worker = import_extra("distributed", "cluster").KilledWorker
    seeds = np.random.default_rng([run.settings.seed, 1])
    running: list[Any] = []
    try:
        while not budget.expired:
            if client.status != "running":
                raise ConnectionError
            for _ in range(count_threads(client) - len(running) if _round_seconds(budget) else 0):
                settings = replace(run.settings, seed=int(seeds.integers(2**63)), workers=1, cluster=None)
                start = run.best.times if run.best else None
                island = _Island(
                    search,
                    with_plan(run.instance, None),  # Its checker runs here, on what the islands return.
                    run.objective,
                    run.asked.hard,
                    settings,
                    start,
                    _round_seconds(budget),
                )
                running.append(client.submit(partial(_search_island, island), pure=False))
            time.sleep(POLL_SECONDS)
            for future in [future for future in running if future.done()]:
                running.remove(future)
                lost = future.cancelled() or isinstance(future.exception(), killed_worker)
                if not lost and (times := future.result()) is not None:
                    found.append(times)
                    run.offer(times, "cluster")
        client.cancel(running)
    except OSError:
        logging.getLogger(__name__).warning("lost the Dask scheduler; going on with this machine alone")


def _round_seconds(budget: Budget) -> float:
    """0 if too little time is left for another round."""
    left = budget.remaining - _DELIVERY_SECONDS
    seconds = _SHORTEST_ROUND_SECONDS + _ROUND_GROWTH * budget.elapsed
    return 0 if left < _SHORTEST_ROUND_SECONDS else left if left < 2 * seconds else seconds


def _search_island(island: _Island) -> Ints | None:
    with task_budget(island.seconds) as budget:
        run = Run(island.instance, island.objective, budget, island.settings, island.hard)
        if island.start is not None:
            run.offer(island.start, "start")
        island.search(run, run.budget, 1)
        return run.best.times if run.best else None


def _merge(run: Run, space: Space, found: list[Ints]) -> None:
    breeder, budget = space.breeder, run.budget.part()
    population = Population(breeder)
    members = [Individual(breeder.cost(times), times) for times in map(space.project, found) if not budget.expired]
    for member in members:
        population.add(member)
    least = min((member.cost for member in members), default=math.inf)

    def work(rng: np.random.Generator) -> None:
        nonlocal least
        while len(population) > 1 and not budget.expired:
            population.thin(budget.remaining / budget.seconds)
            host, donor = population.pick_two(rng)
            times = breeder.merge(host.times, donor.times, rng, budget)
            child = Individual(breeder.cost(times), times)
            population.succeed(child, host, donor)
            if child.cost < least:
                least = child.cost
                run.offer(space.restore(times), "cluster")

    rngs = np.random.default_rng([run.settings.seed, 2]).spawn(run.settings.workers)
    run_together([partial(work, rng) for rng in rngs], budget)
