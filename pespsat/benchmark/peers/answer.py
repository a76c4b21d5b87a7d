"""What the peers share: the answer so far, and the terms of the objective."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pespsat.instance import Instance
from pespsat.objectives import VIOLATION_OBJECTIVES


@dataclass
class PeerAnswer:
    solution: Sequence[Any] | None = None
    """The times by position, 0 or 1 for each variable, or the events of a DISPLIB solution."""
    lower_bound: float = 0.0
    finished: bool = False
    """The solution is optimal, or there is none."""


def objective_weights(instance: Instance, objective: str) -> list[float]:
    if objective in ("feasibility", "violations"):
        return [int(objective == "violations")] * len(instance.activities)
    return [item.weight if isinstance(item.weight, int) else float(item.weight) for item in instance.activities]


def matters(objective: str, weight: float, always_holds: bool) -> bool:
    if objective in VIOLATION_OBJECTIVES:
        return weight > 0 and not always_holds
    return weight > 0 or not always_holds
