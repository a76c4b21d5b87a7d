"""Clauses for choices: each takes an alternative, and a rivalry's clauses hold if two takings bring it about."""

from collections.abc import Sequence

import numpy as np

from pespsat.constraints import Alternative, Choices, Gap, Taking
from pespsat.cost_tables.tied.picking import Picker
from pespsat.differences.formula import FALSE, TRUE
from pespsat.encodings.difference_logic.windows import WindowClauses
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.values import Ints

Clauses = Sequence[Sequence[Gap]]


class ChoiceClauses:
    """Comes after all other clauses, so that it knows which literals of gaps are its own."""

    def __init__(self, windows: WindowClauses, selections: Sequence[tuple[Choices, int]], budget: Budget) -> None:
        """Each constraint comes with its excuse."""
        self._windows, self._formula = windows, windows.formula
        first = self._formula.num_variables + 1
        self._guards: dict[frozenset[frozenset[object]], int] = {}
        self._of_alternatives: list[list[int]] = []
        """The literals that are true if it is taken, beginning with its own."""
        self._of_rivalries: list[int] = []
        for item, excuse in selections:
            if budget.expired:
                raise OutOfTimeError
            self._add(item, excuse)
        bounds = np.array(self._formula.bounds[3 * first - 3 :], np.int64).reshape(-1, 3)
        self._variables = first + np.flatnonzero(bounds[:, 0] == bounds[:, 1])
        """Its plain ones."""
        self._picker = Picker([item for item, _ in selections], windows.locate) if selections else None
        gaps = self._picker.gaps if self._picker else ()
        self._of_gaps = np.array([windows.known_literal(gap) for gap in gaps], np.int64)
        rows = [(number, literal) for number, own in enumerate(self._of_alternatives) for literal in own]
        self._owners, self._implied = np.array(rows, np.int64).reshape(-1, 2).T

    @property
    def changes(self) -> Ints:
        """To make one of these literals true is to choose otherwise."""
        literals = np.append(self._implied, self._of_rivalries).astype(np.int64)
        return -np.unique(literals[abs(literals) > TRUE])

    def preferences(self, event_times: Ints, tolerance: int) -> Ints:
        """A literal for each of its variables: true only if the alternatives that suit these times need it."""
        if self._picker is None:
            return self._variables
        picked = self._picker.pick(event_times, tolerance=tolerance)
        implied = self._implied[np.isin(self._owners, picked.alternatives)]
        needed = [implied, np.array(self._of_rivalries, np.int64)[picked.rivalries], self._of_gaps[picked.gaps]]
        return np.where(np.isin(self._variables, np.concatenate(needed)), self._variables, -self._variables)

    def _add(self, item: Choices, excuse: int) -> None:
        formula, taken = self._formula, dict[Taking, int]()
        for choice in item.choices:
            picks = formula.one_of(len(choice))
            taken |= self._takings(choice, picks)
            for pick, (takes, needs) in zip(picks, choice, strict=True):
                guard = self._guard([[gap] for gap in needs])
                formula.add((guard, -pick, excuse))
                self._of_alternatives.append([pick, guard, *(taken[taking] for taking in takes)])
        for rivalry in item.rivalries:
            self._of_rivalries.append(guard := self._guard(rivalry.clauses))
            for one, other in item.meetings(rivalry) if guard != TRUE else ():
                formula.add((guard, -taken[one], -taken[other], excuse))

    def _takings(self, choice: Sequence[Alternative], picks: Sequence[int]) -> dict[Taking, int]:
        """A literal for each, which is true if one of its alternatives is taken."""
        causes: dict[Taking, list[int]] = {}
        for pick, option in zip(picks, choice, strict=True):
            for taking in option.takes:
                causes.setdefault(taking, []).append(pick)
        literals = {}
        for taking, own in causes.items():
            literals[taking] = (
                TRUE if len(own) == len(picks) else own[0] if len(own) == 1 else self._formula.new_variable()
            )
            for pick in own:
                self._formula.add((literals[taking], -pick))
        return literals

    def _guard(self, clauses: Clauses) -> int:
        """A literal that can be true only if the clauses hold. The trains of a line share theirs."""
        if not clauses or not all(clauses):
            return FALSE if clauses else TRUE
        key = frozenset(frozenset(map(self._windows.identity, clause)) for clause in clauses)
        if key not in self._guards:
            self._guards[key] = guard = self._formula.new_variable()
            for clause in clauses:
                self._windows.require_one(clause, -guard)
        return self._guards[key]
