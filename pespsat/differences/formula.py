"""Clauses whose variables may stand for bounds on the differences of whole times."""

from array import array
from collections.abc import Iterable, Iterator

ORIGIN = 0
"""The time that is always 0. The others are numbered from 1, and `-n` stands for the negative of time `n`."""
TRUE, FALSE = 1, -1
"""Variables are numbered from 1 too, and a literal is negated by its sign."""


class DifferenceFormula:
    def __init__(self) -> None:
        self.num_times = 1
        self.bounds = array("q", (0, 0, 0))
        """For each variable the head, tail and most of its bound; all 0 for a plain variable."""
        self.literals = array("i", (TRUE, 0))
        """The clauses, each ended by a 0."""
        self.has_sums = False
        self._variables: dict[tuple[int, int, int], int] = {}

    @property
    def num_variables(self) -> int:
        return len(self.bounds) // 3

    def new_time(self) -> int:
        self.num_times += 1
        return self.num_times - 1

    def new_variable(self) -> int:
        self.bounds.extend((0, 0, 0))
        return len(self.bounds) // 3

    def one_of(self, count: int) -> list[int]:
        """So many literals, of which at least one is true."""
        if count == 1:
            return [TRUE]
        if count == 2:
            return [variable := self.new_variable(), -variable]
        variables = [self.new_variable() for _ in range(count)]
        self.add(variables)
        return variables

    def at_most(self, head: int, tail: int, most: int) -> int:
        """The literal for `time[head] - time[tail] <= most`. With `-tail`, that bounds a sum."""
        if head == tail:
            return TRUE if most >= 0 else FALSE
        if head == -tail:
            return self.at_most(head, ORIGIN, most // 2)
        if abs(head) < abs(tail):
            return -self.at_most(tail, head, -most - 1)
        if head < 0:
            return -self.at_most(-head, -tail, -most - 1)
        if (variable := self._variables.get(key := (head, tail, most))) is None:
            self.bounds.extend(key)
            self.has_sums |= tail < 0
            variable = self._variables[key] = len(self.bounds) // 3
        return variable

    def add(self, clause: Iterable[int]) -> None:
        """Where the solver has the choice between equals, it makes the first literal true."""
        literals = dict.fromkeys(clause)
        literals.pop(FALSE, None)
        if TRUE not in literals and not any(-literal in literals for literal in literals):
            self.literals.extend(literals)
            self.literals.append(0)

    def clauses(self) -> Iterator[list[int]]:
        clause: list[int] = []
        for literal in self.literals:
            if literal:
                clause.append(literal)
            else:
                yield clause
                clause = []
