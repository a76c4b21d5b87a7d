"""What dispatching has found and proved."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pespsat.dispatching.problem import Start
from pespsat.result import Figures, Status


@dataclass(frozen=True)
class Dispatch(Figures):
    """The answer of `dispatch` to a DISPLIB problem. None means not known.

    :ivar status: `optimal` if the value meets the bound, and else `feasible`; `infeasible` if it is proved that there
        is no solution, and `unknown` if none was found.
    :ivar value: the cost of the solution.
    :ivar lower_bound: a proved cost that no solution can be below.
    :ivar events: the solution, as the `time`, `train` and `operation` of each start, in the order that they happen.
    :ivar seconds: how long the call took.
    :ivar interrupted: whether Ctrl-C or SIGTERM ended the run.
    """

    status: Status
    value: int | None = None
    lower_bound: int | None = None
    events: tuple[Start, ...] | None = field(default=None, repr=False)
    interrupted: bool = False
    seconds: float = field(default=0.0, compare=False)

    def _figures(self) -> Mapping[str, object]:
        return self._attributes("status", "value", "lower_bound", "seconds", "interrupted")
