"""CP-SAT, on the event model of a timetable or on the clauses of a formula."""

from typing import TYPE_CHECKING, Any

import networkx as nx

from pespsat.benchmark.peers.answer import Answer, matters, objective_weights
from pespsat.errors import PespsatError, import_extra
from pespsat.instance import Instance
from pespsat.objectives import VIOLATION_OBJECTIVES
from pespsat.runtime.budget import Budget

if TYPE_CHECKING:
    from pespsat.maxsat.formula import Formula

cp_model = import_extra("ortools.sat.python.cp_model", "peers")


def solve_instance(instance: Instance, objective: str, answer: Answer, budget: Budget, seed: int, workers: int) -> None:
    arrays = instance.arrays
    model = cp_model.CpModel()
    periods = arrays.periods.tolist()
    times = [model.new_int_var(0, period - 1, "") for period in periods]
    columns = (arrays.tails, arrays.heads, arrays.moduli, arrays.lower % arrays.moduli, arrays.spans)
    graph: nx.Graph[int] = nx.Graph()
    costs, weights = [], []
    for tail, head, modulus, lower, span, weight in zip(
        *(column.tolist() for column in columns), objective_weights(instance, objective), strict=True
    ):
        if not matters(objective, weight, span == modulus - 1):
            continue
        graph.add_edge(tail, head)
        difference = times[head] - times[tail]
        offsets = range(-((periods[head] - 1 - lower) // modulus), (periods[tail] - 1 + lower + span) // modulus + 1)
        if objective == "slack":
            cost = model.new_int_var(0, span, "")
            model.add(difference + modulus * model.new_int_var(offsets[0], offsets[-1], "") == lower + cost)
        else:
            windows = [[lower - modulus * offset, lower + span - modulus * offset] for offset in offsets]
            holds = model.add_linear_expression_in_domain(difference, cp_model.Domain.from_intervals(windows))
            if objective not in VIOLATION_OBJECTIVES:
                continue
            cost = model.new_bool_var("")
            holds.only_enforce_if(~cost)
        costs.append(cost)
        weights.append(weight)
    for component in nx.connected_components(graph):
        model.add(times[max(component, key=lambda event: (periods[event], graph.degree[event]))] == 0)
    if costs:
        model.minimize(cp_model.LinearExpr.weighted_sum(costs, weights))
    _solve(model, len(times), answer, budget, seed, workers)


def solve_formula(formula: "Formula", answer: Answer, budget: Budget, seed: int, workers: int) -> None:
    model = cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in range(formula.num_variables)]
    literals = [None, *variables, *(~variable for variable in reversed(variables))]
    for clause in formula.hard:
        model.add_bool_or([literals[literal] for literal in clause])
    failures = []
    for clause in formula.soft:
        failures.append(literals[-clause[0]] if len(clause) == 1 else model.new_bool_var(""))
        if len(clause) != 1:
            model.add_bool_or([failures[-1], *(literals[literal] for literal in clause)])
    model.minimize(cp_model.LinearExpr.weighted_sum(failures, formula.weights.tolist()))
    _solve(model, len(variables), answer, budget, seed, workers)


def _solve(model: Any, size: int, answer: Answer, budget: Budget, seed: int, workers: int) -> None:
    """The solution is the model's first `size` variables."""

    class Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[name-defined,misc]
        def on_solution_callback(self) -> None:
            answer.solution = list(self.response_proto.solution)[:size]

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = budget.remaining
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.catch_sigint_signal = False
    solver.best_bound_callback = lambda bound: setattr(answer, "lower_bound", bound)
    status = solver.solve(model, Listener())
    if status == cp_model.MODEL_INVALID:
        raise PespsatError(f"CP-SAT refuses the model: {model.validate()[:200]}")
    answer.finished = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
