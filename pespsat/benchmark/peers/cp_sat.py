"""CP-SAT, on the event model of a timetable, on the clauses of a formula, or on a DISPLIB problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pespsat.benchmark.peers.answer import PeerAnswer
from pespsat.benchmark.peers.dispatch_model import DispatchModel, events_of, time_scale
from pespsat.benchmark.peers.dispatch_start import cost_of, first_paths
from pespsat.benchmark.peers.periodic_model import cp_model
from pespsat.benchmark.peers.timetable_model import TimetableModel
from pespsat.dispatching.problem import DispatchProblem
from pespsat.errors import PespsatError
from pespsat.instance import Instance
from pespsat.runtime.budget import Budget

if TYPE_CHECKING:
    from pespsat.maxsat.formula import Formula

_WITHOUT_LP = ("no_lp", "quick_restart_no_lp")
_FIRST_SEARCH = {"cp_model_probing_level": 0, "linearization_level": 0, "new_linear_propagation": False}
Decoder = Callable[[Sequence[int]], Sequence[Any]]


def solve_instance(
    instance: Instance, objective: str, answer: PeerAnswer, budget: Budget, seed: int, workers: int
) -> None:
    """With constraints, probing would take most of a minute, and a first timetable needs a search of its own."""
    run = _CpSatSession(answer, budget, seed, workers)
    built = TimetableModel(instance, objective)
    if not instance.binding:
        answer.finished = run.solve(built.model, built.times)
        return
    if objective in ("feasibility", "slack"):
        bare = TimetableModel(instance, "feasibility")
        finished = run.solve(bare.model, bare.times, _WITHOUT_LP, num_full_subsolvers=workers, **_FIRST_SEARCH)
        if objective == "feasibility" or answer.solution is None:
            answer.finished = finished
            return
        # Both models begin with the same variables for the times. CP-SAT follows a hint best if it is complete.
        _hint(built.model, run.values[: built.num_time_variables])
        if run.solve(built.model, built.times, cp_model_probing_level=0, fix_variables_to_their_hinted_value=True):
            _hint(built.model, run.values)
    answer.finished = run.solve(built.model, built.times, cp_model_probing_level=0)


def solve_formula(formula: "Formula", answer: PeerAnswer, budget: Budget, seed: int, workers: int) -> None:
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
    answer.finished = _CpSatSession(answer, budget, seed, workers).solve(model, lambda values: values[: len(variables)])


def solve_dispatch(problem: DispatchProblem, answer: PeerAnswer, budget: Budget, seed: int, workers: int) -> None:
    """CP-SAT first completes the start, which it follows best if it has a value for every variable."""
    paths = first_paths(problem, scale := time_scale(problem), budget.part(budget.remaining / 3), seed)
    if paths:
        answer.solution = events_of(paths, scale)
    width = 1
    while not answer.finished and not budget.expired:
        built = DispatchModel(problem, paths, width)
        run = _CpSatSession(answer, budget, seed, workers, has_true_bounds=built.is_exact)
        if paths:
            run.solve(built.model, built.events, cp_model_probing_level=0, fix_variables_to_their_hinted_value=True)
            _hint(built.model, run.values)
        if not run.solve(built.model, built.events, cp_model_probing_level=0, linearization_level=0):
            return
        answer.finished = built.is_exact
        if not built.is_exact:  # The best solution within the windows is the start for wider ones.
            paths, width = built.paths(run.values), 2 * width
            answer.finished = cost_of(problem, paths, scale) == 0


def _hint(model: Any, values: Sequence[int]) -> None:
    model.clear_hints()
    for index, value in enumerate(values):
        model.add_hint(model.get_int_var_from_proto_index(index), value)


@dataclass
class _CpSatSession:
    answer: PeerAnswer
    budget: Budget
    seed: int
    workers: int
    has_true_bounds: bool = True
    """Not for a model that leaves out some solutions."""
    values: Sequence[int] = ()
    """Of all variables, in the last solution."""

    def solve(self, model: Any, decode: Decoder, subsolvers: Sequence[str] = (), **parameters: object) -> bool:
        """Whether it came to an end."""
        run = self

        class Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[name-defined,misc]
            def on_solution_callback(self) -> None:
                run.values = list(self.response_proto.solution)
                run.answer.solution = decode(run.values)

        solver = cp_model.CpSolver()
        solver.parameters.subsolvers.extend(subsolvers)
        limits = {"max_time_in_seconds": self.budget.remaining, "num_workers": self.workers}
        for name, value in (
            limits | {"random_seed": self.seed % 2**31, "catch_sigint_signal": False} | parameters
        ).items():
            setattr(solver.parameters, name, value)
        # With fixed variables, the bound is for one timetable.
        if self.has_true_bounds and not solver.parameters.fix_variables_to_their_hinted_value:
            solver.best_bound_callback = lambda bound: setattr(self.answer, "lower_bound", bound)
        status = solver.solve(model, Listener())
        if status == cp_model.MODEL_INVALID:
            raise PespsatError(f"CP-SAT refuses the model: {model.validate()[:200]}")
        return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
