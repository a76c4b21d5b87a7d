from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pespsat.runtime.budget import Budget

_Numbers = NDArray[np.int64]

NEVER: int

class Slots:
    def __len__(self) -> int: ...
    def requests(self) -> _Numbers: ...
    def travel_times(self) -> _Numbers: ...
    def calls(self) -> _Numbers:
        """Station, arrival, departure, station track and the arc that leads on; the last two may be -1."""

    def take(self, indices: NDArray[np.int32], /) -> Slots: ...

def united(parts: Sequence[Slots], /) -> Slots:
    """All of the first part, and then what is new in the others."""

class Problem:
    def __init__(
        self,
        stations: _Numbers,
        arcs: _Numbers,
        timings: _Numbers,
        pair_headways: _Numbers,
        admissions: _Numbers,
        crossings: _Numbers,
        diversions: _Numbers,
        fixed: _Numbers,
        requests: _Numbers,
        targets: _Numbers,
        crossing_time: int,
        clearance: int,
        /,
    ) -> None:
        """The records of problem.hpp, each as its fields in a row."""

    def least_travel_times(self, requests: _Numbers, budget: Budget, /) -> _Numbers:
        """Among the fixed trains alone: -1 if there is no slot, and 0 if the budget has ended."""

    def obstacles(self, all_open: Problem, slots: Slots, requests: _Numbers, budget: Budget, /) -> _Numbers:
        """For the slot of each request with the fewest trains in its way: request, four times -1, and its arrival;
        then for each clash request, owner, lane, arc, the owner's arc and time. If no slot is in time, that with the
        earliest arrival; and if there is none at all, the arrival is `NEVER`.

        :param all_open: this problem without its closures. If only they keep a request out, its slot is from there.
        """

    def clashing_pairs(self, slots: Slots, budget: Budget, /) -> NDArray[np.int32]: ...

class Walk:
    def __init__(self, problem: Problem, least_travel_times: _Numbers, seed: int, /) -> None: ...
    def current(self) -> Slots: ...
    def best(self) -> Slots:
        """Since the last call that changed it."""

    def move_to(self, slots: Slots, /) -> None: ...
    def fill(self, requests: _Numbers, budget: Budget, /) -> None: ...
    def tighten(self, requests: _Numbers, budget: Budget, /) -> None: ...
    def run(self, style: object, work: int, room: int, budget: Budget, /) -> Slots: ...

class Relaxation:
    def __init__(self, problem: Problem, terms: _Numbers, start: int, step: int, cells: int, /) -> None: ...
    def evaluate(
        self, multipliers: NDArray[np.float32], copies: _Numbers, budget: Budget, /
    ) -> tuple[float, NDArray[np.float32]]:
        """What the requests gain, which is negative if the budget has ended; and the load of each clique."""
