"""Variables and clauses beside those of the tables, and the values that they take under a timetable."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from pespsat.cost_tables.tied.gaps import CONSTANT, Key, Option
from pespsat.encodings.constraints.clocks import TwinClocks
from pespsat.encodings.differences import Table
from pespsat.encodings.reductions import Edge
from pespsat.maxsat.formula import Model
from pespsat.values import Id, Ints

_Evaluation = Callable[[Model, Ints], None]
"""Sets some variables of a model, given the nodes' times and the variables that came before."""

Staircase = dict[int, int]
"""For each value of a number, a literal that is true if it has that value. Its least value has the true literal."""


class Circuit:
    """Most variables are only ever forced to be true, and whatever they say forbids or costs something.

    That halves the clauses, and loses nothing: a solver gains nothing from making one true without need.
    """

    def __init__(self, clocks: TwinClocks, num_nodes: int, period: int, first_variable: int) -> None:
        self.period = period
        self._clocks, self._num_nodes = clocks, num_nodes
        self.true = self.last_variable = first_variable
        self.blocks: list[Ints] = [np.array([[self.true]])]
        self.edges: list[Edge] = []
        self.inputs: list[int] = []
        """For each level of the `edges`, the variable that its selector forces."""
        self.costs: dict[int, int] = {}
        """By variable, what it costs to be true."""
        self.excuses: dict[int, Id] = {}
        """By the variable that lets it be broken, each constraint that may be."""
        self._steps: list[_Evaluation] = []
        self._staircases: dict[tuple[Key, bytes], list[int]] = {}

    def new(self, count: int) -> Ints:
        self.last_variable += count
        return np.arange(self.last_variable - count + 1, self.last_variable + 1)

    def require(self, *columns: ArrayLike) -> Ints:
        """A clause for each entry of the columns, which broadcast. 0 is padding."""
        rows: Ints = np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.int64).reshape(-1, len(columns))
        rows = rows[(rows != self.true).all(axis=1)]
        self.blocks.append(rows)
        return rows  # type: ignore[no-any-return]

    def derive(self, *columns: ArrayLike) -> None:
        """As `require`; a timetable's model makes the last literal true where the others are false."""
        rows = self.require(*columns)

        def step(model: Model, _: Ints) -> None:
            is_true = (model[np.abs(rows) - 1] == (rows > 0)) & (rows != 0)
            forced = rows[~is_true.any(axis=1), -1]
            model[forced[forced > 0] - 1] = True

        self._steps.append(step)

    def choose(self, step: _Evaluation) -> None:
        """Values that no clause forces."""
        self._steps.append(step)

    def excuse(self, name: Id, weight: float) -> int:
        """The literal that lets a constraint be broken; the false one for a must."""
        if weight == np.inf:
            return -self.true
        self.excuses[variable := int(self.new(1)[0])] = name
        self.costs[variable] = int(weight)
        return variable

    def holds(self, option: Option) -> int:
        """A literal that is true only if the option holds."""
        return -self.staircase(option.key, (~option.allowed).astype(np.int64), periodic=True).get(1, -self.true)

    def staircase(self, key: Key, values: Ints, *, periodic: bool) -> Staircase:
        """Of a number that the edge settles. Each literal is true from its value upwards.

        `values` are by its difference if `periodic`, and otherwise by its entries in `differences`.
        """
        if key == CONSTANT:
            return {int(values[0]): self.true}
        distinct, ranks = np.unique(values, return_inverse=True)
        if (known := (key, ranks.tobytes())) not in self._staircases:
            self._staircases[known] = self.new(len(distinct) - 1).tolist()
            if len(distinct) > 1:
                table = Table.from_costs(ranks.astype(np.int64))
                self.edges.append(edge_of(key, table, self._num_nodes, 0, shifted=periodic))
                self.inputs += self._staircases[known]
        return dict(zip(distinct.tolist(), [self.true, *self._staircases[known]], strict=True))

    def differences(self, key: Key) -> Ints:
        """All of the edge's, not taken modulo the period, in the order of a table of twice the period."""
        period = self.period
        signed = np.append(np.arange(period), np.arange(-period, 0).clip(1 - period))
        return signed + period - 1 if key.mirrored else signed.clip(0) if key.tail == 0 else signed

    def outside(self, node: int, firsts: Ints, length: int) -> Iterable[tuple[Ints, Ints]]:
        """For windows of times round the period: two pairs of literals, of which one is all false inside."""
        firsts = firsts % self.period
        lasts = firsts + min(length, self.period) - 1
        return [(self.at_most(node, firsts - 1 - turn), -self.at_most(node, lasts - turn)) for turn in (0, self.period)]

    def at_most(self, node: int, times: Ints) -> Ints:
        variables = self._clocks.at_most(np.full(len(times), node), times)
        return np.where(variables != 0, variables, np.where(times < 0, -self.true, self.true))

    def complete(self, model: Model, times: Ints) -> None:
        """Given a model with the clocks and the inputs."""
        model[self.true - 1] = True
        for step in self._steps:
            step(model, times)


def edge_of(key: Key, table: Table, num_nodes: int, origin: int, *, shifted: bool = True) -> Edge:
    """Between clocks. The difference from a twin is the sum of the times less `period - 1`."""
    if not key.mirrored:
        return Edge(key.tail, key.head, table, origin)
    return Edge(num_nodes + key.tail, key.head, table.shifted(1) if shifted else table, origin)
