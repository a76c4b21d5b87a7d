"""`--objective travel-time`: the timetable and the passengers' routes, improved together."""

import numpy as np

from pespsat.checking.routes import total_travel_time
from pespsat.methods.islands import improve_on_islands
from pespsat.methods.run import Run
from pespsat.methods.search import Space, search_space
from pespsat.passengers.breeding import RoutingBreeder
from pespsat.runtime.budget import Budget


def solve_with_routing(run: Run) -> None:
    """From the run's best timetable, if any. The bound is the travel time with every activity at its lower bound."""
    run.prove_bound(total_travel_time(run.instance, [activity.lower for activity in run.instance.activities]))
    if run.budget.expired:
        return
    if run.settings.cluster is None:
        improve_with_routing(run, run.budget, run.settings.workers)
    else:
        improve_on_islands(run, improve_with_routing, _event_space)


def improve_with_routing(run: Run, budget: Budget, workers: int) -> None:
    search_space(run, _event_space(run), budget, workers)


def _event_space(run: Run) -> Space:
    breeder = RoutingBreeder(run.instance)
    return Space(breeder, lambda times: times.astype(np.int32), lambda times: times.astype(np.int64))
