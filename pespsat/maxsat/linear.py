"""Linear SAT-UNSAT search on the objective that cores leave (Berg, Demirović and Stuckey 2019).

It asks for ever cheaper models, with the best one as the phases, first in coarse units of cost and then in finer ones.
"""

from collections.abc import Callable, Mapping

from pespsat.maxsat.cores import Cores, Steps
from pespsat.maxsat.formula import Model
from pespsat.maxsat.oracle import Oracle

_FIRST_CLAUSES, _MOST_CLAUSES = 400_000, 3_000_000
_FIRST_CONFLICTS, _COARSE_CONFLICTS, _MOST_CONFLICTS = 1000, 8000, 30_000


class Watchdog:
    """Limits a weighted sum of literals, by a totalizer for each bit of the weights (Paxian, Reimer and Becker 2018).

    Each passes its carries up. A number of our choice is added, so that the limit falls on a step of the top one.
    """

    def __init__(self, oracle: Oracle, weights: Mapping[int, int], most: int) -> None:
        self._bits = max(weights.values()).bit_length() - 1
        self._tares = [oracle.new_variable() for _ in range(self._bits)]
        self._outputs: list[int] = []
        for bit in range(self._bits + 1):
            inputs = [literal for literal, weight in weights.items() if weight >> bit & 1]
            inputs += self._outputs[1::2] + self._tares[bit : bit + 1]
            self._outputs = oracle.totalizer(inputs, (most + 2**self._bits) >> bit).rhs

    @staticmethod
    def estimate_clauses(weights: Mapping[int, int], most: int) -> int:
        bits, clauses, outputs = max(weights.values()).bit_length() - 1, 0, 0
        for bit in range(bits + 1):
            inputs = sum(weight >> bit & 1 for weight in weights.values()) + outputs // 2
            outputs = min(inputs, (most + 2**bits) >> bit)
            clauses += inputs * (outputs + 2) - outputs**2 // 2
        return clauses

    def at_most(self, most: int) -> list[int]:
        """The assumptions for it."""
        step, tare = most >> self._bits, ~most % 2**self._bits
        limit = [-output for output in self._outputs[step : step + 1]]
        return limit + [literal for bit, literal in enumerate(self._tares) if tare >> bit & 1]


def linear_search(oracle: Oracle, cores: Cores, best: Callable[[], Model]) -> Steps:
    """Goes on from `cores`, whose `upper` must be finite. Ends early if the finer units need too many clauses."""
    paid, wishes = cores.bound, cores.whole_objective()
    if not wishes:  # All are hard now.
        yield from cores.search(_MOST_CONFLICTS)
    room, unit = _FIRST_CLAUSES, 2 * max(wishes.values(), default=1)
    while not cores.proved:
        slack = int(cores.upper) - 1 - paid
        finest = _finest_unit(wishes, slack, room, unit)
        if finest < unit:
            unit = finest
            yield from _descend(oracle, cores, paid, _in_units(wishes, unit), unit, best)
        elif room < _MOST_CLAUSES:
            room *= 3
        else:
            return


def _in_units(wishes: Mapping[int, int], unit: int) -> dict[int, int]:
    return {-wish: weight // unit for wish, weight in wishes.items() if weight >= unit}


def _finest_unit(wishes: Mapping[int, int], slack: int, room: int, coarser: int) -> int:
    unit = 1
    while unit < coarser and (weights := _in_units(wishes, unit)):
        if Watchdog.estimate_clauses(weights, slack // unit) <= room:
            return unit
        unit *= 2
    return coarser


def _descend(
    oracle: Oracle, cores: Cores, paid: int, weights: dict[int, int], unit: int, best: Callable[[], Model]
) -> Steps:
    most = (int(cores.upper) - 1 - paid) // unit
    watchdog, conflicts = Watchdog(oracle, weights, most), _FIRST_CONFLICTS
    while not cores.proved:
        most = min(most, (int(cores.upper) - 1 - paid) // unit)
        if most < 0 or (unit > 1 and conflicts > _COARSE_CONFLICTS):
            break
        oracle.prefer(best())
        satisfiable = oracle.solve(watchdog.at_most(most), conflicts)
        if satisfiable is False:
            cores.bound = max(cores.bound, paid + unit * (most + 1))
            break
        if satisfiable:
            most = sum(weights.get(literal, 0) for literal in oracle.solver.get_model()) - 1
        conflicts = conflicts if satisfiable else min(2 * conflicts, _MOST_CONFLICTS)
        yield bool(satisfiable)
