"""The methods of `solve`, by name."""

from collections.abc import Callable
from typing import NamedTuple

from pespsat.methods.auto import solve_automatically, solve_by_search
from pespsat.methods.clauses import solve_by_rc2, solve_by_sr
from pespsat.methods.heuristics import solve_by_cut, solve_by_greedy, solve_by_mst
from pespsat.methods.proofs import solve_by_dp, solve_by_mip
from pespsat.methods.run import Run
from pespsat.methods.sat import solve_by_sat
from pespsat.objectives import OBJECTIVES, VIOLATION_OBJECTIVES


class Method(NamedTuple):
    solve: Callable[[Run], None]
    objectives: tuple[str, ...]
    own_options: tuple[str, ...] = ()


_ENCODED = ("feasibility", "slack", *VIOLATION_OBJECTIVES)
METHODS = {
    "auto": Method(solve_automatically, OBJECTIVES, ("cluster",)),
    "sat": Method(solve_by_sat, OBJECTIVES),
    "rc2": Method(solve_by_rc2, _ENCODED),
    "sr": Method(solve_by_sr, _ENCODED),
    "search": Method(solve_by_search, OBJECTIVES, ("cluster",)),
    "mip": Method(solve_by_mip, ("feasibility", "slack"), ("basis",)),
    "dp": Method(solve_by_dp, _ENCODED),
    "mst": Method(solve_by_mst, VIOLATION_OBJECTIVES, ("local_improvement",)),
    "greedy": Method(solve_by_greedy, VIOLATION_OBJECTIVES, ("local_improvement", "vertex_order")),
    "cut": Method(solve_by_cut, VIOLATION_OBJECTIVES, ("local_improvement",)),
}
