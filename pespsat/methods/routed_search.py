"""`--objective travel-time`: the timetable and the passengers' routes, improved together."""

from collections.abc import Sequence
from functools import partial

from pespsat.checking.routes import total_travel_time
from pespsat.constraints import Total, least_count
from pespsat.cost_tables.tied.ties import Equation
from pespsat.methods.grids import grid_steps, search_on_grids
from pespsat.methods.islands import improve_on_islands
from pespsat.methods.proofs import bounding_seconds, prove_by_relaxation
from pespsat.methods.run import Run
from pespsat.methods.search import Space, search_tied
from pespsat.passengers.breeding import RoutingBreeder
from pespsat.passengers.relaxation import relaxed_routes
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together

_BOUNDING_SHARE = 0.05


def solve_with_routing(run: Run) -> None:
    """From the run's best timetable, if any. The first bound has every activity at its lower bound."""
    instance = run.instance
    totals = (item for item in instance.constraints if isinstance(item, Total) and item.price)
    priced = sum(total.price * sum(map(least_count, total.rounds)) for total in totals)
    run.prove_bound(total_travel_time(instance, [activity.lower for activity in instance.activities]) + priced)

    def raise_bound() -> None:
        budget = run.budget.part(bounding_seconds(run, _BOUNDING_SHARE))
        if relaxed := relaxed_routes(instance, priced, budget):
            prove_by_relaxation(run, relaxed, budget)

    if run.budget.expired:
        return
    if run.settings.cluster is None and (steps := grid_steps(run)):
        search_on_grids(run, steps, _event_space, run.budget, raise_bound)
    elif run.settings.cluster is None:
        search_tied(run, _event_space, run.budget, run.settings.workers, raise_bound)
    else:
        run_together([partial(improve_on_islands, run, improve_with_routing, _event_space), raise_bound], run.budget)


def improve_with_routing(run: Run, budget: Budget, workers: int) -> None:
    search_tied(run, _event_space, budget, workers)


def _event_space(run: Run, likely: Sequence[Equation] | None = None) -> Space:
    likely = run.asked.likely_equations(run.best and run.best.times) if likely is None else likely
    ties = run.asked.ties(likely)
    return Space(RoutingBreeder(run.asked, ties), ties.project, ties.restore, likely)
