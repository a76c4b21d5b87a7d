"""An instance as a difference formula, and the ways between its timetables and the formula's models."""

from collections.abc import Sequence

import numpy as np

from pespsat.constraints import Choices, Total, Tracks, Windows
from pespsat.cost_tables.tied.asked import Requirements
from pespsat.cost_tables.tied.gaps import Located
from pespsat.cost_tables.tied.ties import Equation
from pespsat.differences.formula import FALSE, DifferenceFormula
from pespsat.differences.solver import DifferenceSolver
from pespsat.encodings.difference_logic.choices import ChoiceClauses
from pespsat.encodings.difference_logic.totals import add_total
from pespsat.encodings.difference_logic.tracks import TrackClauses, TrackGuide
from pespsat.encodings.difference_logic.unrolling import Unrolling
from pespsat.encodings.difference_logic.windows import WindowClauses, distinct_rows
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.values import Id, Ints, Rational

_CHANGES_IN_A_PERIOD = 40
"""The solver would rather move a train by the period over this than give it another track or partner."""


class DifferenceTranslation:
    """Its models are the timetables that keep all that must hold, and the `likely` equations.

    A wish, and whatever else the objective lets fail, has an excuse: a variable that is true if it is broken.
    """

    def __init__(self, asked: Requirements, likely: Sequence[Equation], budget: Budget) -> None:
        self.asked, self.formula = asked, DifferenceFormula()
        ties = asked.ties(likely, hold_one=True)
        self.unrolling = Unrolling(self.formula, asked.instance.arrays, asked.hard_activities, ties)
        self.windows = WindowClauses(self.unrolling, asked.locate)
        tracks = TrackClauses(self.windows)
        self.excuses: dict[Id, tuple[int, Rational]] = {}
        """By activity or constraint, the variable and the cost."""
        self._counters: list[int] = []
        self._add_activities(budget)
        selections: list[tuple[Choices, int]] = []
        for item, weight, _ in asked.asks:
            _require_time(budget)
            if weight == 0:
                continue
            excuse = FALSE
            if weight is not None:
                self.excuses[item.id] = (excuse := self.formula.new_variable()), weight
            if isinstance(item, Windows):
                for clause in item.clauses:
                    self.windows.require_one(clause, excuse)
            elif isinstance(item, Tracks):
                tracks.add(item, excuse)
            elif isinstance(item, Total):
                self._counters += add_total(self.windows, item, excuse)
            elif isinstance(item, Choices):
                selections.append((item, excuse))
        self._choices = ChoiceClauses(self.windows, selections, budget)
        self._tracks = TrackGuide(tracks, self.windows)

    def solver(self, seed: int) -> DifferenceSolver:
        solver = DifferenceSolver(self.formula, seed)
        reluctance = self.asked.instance.period // _CHANGES_IN_A_PERIOD
        solver.set_reluctance(np.append(self._tracks.changes, self._choices.changes), reluctance)
        solver.set_reluctance([sign * variable for variable in self.windows.variables for sign in (1, -1)], reluctance)
        return solver

    def guide(self, solver: DifferenceSolver, event_times: Ints, tolerance: int = 0) -> Ints:
        """Lets the solver start from a timetable, with the choices that it keeps to within the tolerance.

        Gives the formula's times for it.
        """
        times = self.unrolling.nearest_times(event_times)
        literals = [self._tracks.complete(times, tolerance), self.windows.preferences(times, tolerance)]
        literals.append(self._choices.preferences(self.unrolling.event_times(times), tolerance))
        costly = np.array([*(excuse for excuse, _ in self.excuses.values()), *self._counters], np.int32)
        solver.guide(times)
        solver.prefer(np.concatenate([*literals, -costly]))
        solver.set_reluctance(costly, 2 * tolerance)
        return times

    def event_times(self, solver: DifferenceSolver) -> Ints:
        return self.unrolling.event_times(solver.times())

    def _add_activities(self, budget: Budget) -> None:
        instance, unrolling = self.asked.instance, self.unrolling
        arrays, period = instance.arrays, instance.period
        is_tight = arrays.spans < arrays.moduli - 1
        hard, weights = np.flatnonzero(is_tight & self.asked.hard_activities), self.asked.activity_weights
        soft = [place for place in np.flatnonzero(is_tight & ~self.asked.hard_activities).tolist() if weights[place]]
        starts = (arrays.lower + unrolling.offsets[arrays.tails] - unrolling.offsets[arrays.heads]) % arrays.moduli
        keys = unrolling.times[arrays.tails], unrolling.times[arrays.heads], starts, arrays.spans, arrays.moduli
        distinct, _ = distinct_rows(*(column[hard] for column in keys))
        excuses = [FALSE] * len(distinct)
        for place in soft:
            excuses.append(self.formula.new_variable())
            self.excuses[instance.activities[place].id] = excuses[-1], weights[place]
        chosen = np.append(hard[distinct], np.array(soft, np.int64))
        columns = arrays.tails, arrays.heads, arrays.lower, arrays.spans, arrays.moduli
        rows = zip(*(column[chosen].tolist() for column in columns), excuses, strict=True)
        for number, (tail, head, least, span, modulus, excuse) in enumerate(rows):
            if number % 1024 == 0:
                _require_time(budget)
            self.windows.require(Located(tail, head, False, least, tuple(range(0, period, modulus))), span, excuse)


def _require_time(budget: Budget) -> None:
    if budget.expired:
        raise OutOfTimeError
