"""The strongest lower bound on the weighted slack that the time allows."""

from collections.abc import Callable
from dataclasses import replace

from pespsat.errors import InputError
from pespsat.exact.certificate import Certificate
from pespsat.exact.grid import USUAL_STEPS
from pespsat.formats.compression import FilePath
from pespsat.instance import Instance
from pespsat.methods.proofs import shift_costs, solve_by_dp, solve_by_mip, solve_if_easy
from pespsat.methods.run import Run, Settings
from pespsat.methods.search import reduce_run
from pespsat.objectives import require_choice
from pespsat.result import Result
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together, stop_on_signals
from pespsat.structure.cost_tables import reduce_instance

METHODS = ("auto", "shifting", "mip", "dp")

_MEMORY = 2**31
_LEAST_SHARE_FOR_MIP = 0.2
_SHARE_BEFORE_WRITING = 0.95


def bound(
    instance: Instance,
    method: str,
    seconds: float,
    settings: Settings,
    certificate: FilePath | None = None,
    progress: Callable[[Result], object] = lambda result: None,
) -> Result:
    """With a certificate, the method `auto` is `shifting`. Ctrl-C and SIGTERM end the run with the bound so far."""
    require_choice("method", method, METHODS)
    if certificate is not None and method not in ("auto", "shifting"):
        raise InputError(f"method {method} gives no certificate; use --method shifting")
    if certificate is not None and instance.period > USUAL_STEPS:
        raise InputError(f"certificates need a period of at most {USUAL_STEPS}; leave out --certificate")
    limit = Budget(seconds if certificate is None else _SHARE_BEFORE_WRITING * seconds)
    run = Run(instance, "slack", limit, settings)
    shown = run.lower_bound

    def show_if_raised() -> None:
        nonlocal shown
        if run.lower_bound != shown:
            shown = run.lower_bound
            progress(run.result())

    with stop_on_signals(limit) as signals:
        if certificate is None:
            solver = {"auto": _automatically, "shifting": _by_shifting, "mip": solve_by_mip, "dp": solve_by_dp}[method]
            run_together([lambda: solver(run)], limit, show_if_raised)
        else:
            _certify(run, certificate, show_if_raised)
        limit.stop()
        return replace(run.result(), interrupted=bool(signals))


def _automatically(run: Run) -> None:
    """Cost shifting, unless a dynamic program is quick; and the MIP for any time that it leaves."""
    if (reduced := reduce_run(run, run.budget)) and not solve_if_easy(run, reduced):
        for _ in shift_costs(run, reduced, run.budget, run.settings.workers, _MEMORY):
            pass
        if run.budget.remaining >= _LEAST_SHARE_FOR_MIP * run.budget.seconds:
            solve_by_mip(run)


def _by_shifting(run: Run) -> None:
    if reduced := reduce_run(run, run.budget):
        for _ in shift_costs(run, reduced, run.budget, run.settings.workers, _MEMORY):
            pass


def _certify(run: Run, path: FilePath, tick: Callable[[], None]) -> None:
    reduced = reduce_instance(run.instance, run.objective, run.hard, Budget())
    certificate = Certificate(run.instance, reduced)

    def keep_best_shares() -> None:
        if reduce_run(run, run.limit):
            for shifter in shift_costs(run, reduced, run.budget, run.settings.workers, _MEMORY):
                certificate.keep(shifter)

    run_together([keep_best_shares], run.limit, tick)
    certificate.write(path)
