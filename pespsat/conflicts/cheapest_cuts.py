"""The cheapest lines to drop or turn short, given all that is known not to fit: a small integer program."""

import math
from collections.abc import Iterable

import numpy as np

from pespsat.conflicts.limits import Cuts, Limit, Nogood
from pespsat.plan import Cut, Line, LinePlan
from pespsat.planning.works import runs_leg
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.values import Rational


class CheapestCuts:
    def __init__(self, plan: LinePlan) -> None:
        self._plan = plan
        self.lines = {line.id: line for line in plan.lines if line.cuts}
        self._options = [(line, cut) for line in self.lines.values() for cut in line.cuts]

    def rank(self, cuts: Cuts) -> tuple[Rational, int]:
        """The price, and then the runs between stations that are lost in a period."""
        lost = (self._lost_runs(self.lines[line], cut) for line, cut in cuts.items())
        return sum(cut.price for cut in cuts.values()), sum(lost)

    def best(self, limits: Iterable[Limit], nogoods: Iterable[Nogood], budget: Budget) -> Cuts | None:
        """Of the least rank; None if there are none. Some line must run."""
        import highspy

        rows = [([int(line is own) for own, _ in self._options], 1) for line in self.lines.values()]
        rows.append(([int(cut.position == 0) for _, cut in self._options], len(self._plan.lines) - 1))
        for limit in (limit for limit in limits if sum(max(own.values()) for own in limit.needs.values()) > limit.room):
            whole = limit.used({})
            rows.append(([limit.used({line.id: cut}) - whole for line, cut in self._options], limit.room - whole))
        for nogood in nogoods:
            row = [
                (cut in nogood[line.id]) - (None in nogood[line.id]) if line.id in nogood else 0
                for line, cut in self._options
            ]
            rows.append((row, len(nogood) - 1 - sum(None in own for own in nogood.values())))
        solver = highspy.Highs()
        for option, value in (
            ("output_flag", False),
            ("mip_rel_gap", 0.0),
            ("time_limit", max(budget.remaining, 0.01)),
        ):
            solver.setOptionValue(option, value)
        count = len(self._options)
        columns = np.arange(count, dtype=np.int32)
        solver.addVars(count, np.zeros(count), np.ones(count))
        solver.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
        solver.changeColsCost(count, columns, np.array(self._costs(), np.float64))
        for coefficients, most in rows:
            solver.addRow(-highspy.kHighsInf, most, count, columns, np.array(coefficients, np.float64))
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise OutOfTimeError
        taken = zip(self._options, solver.getSolution().col_value, strict=True)
        return {line.id: cut for (line, cut), value in taken if value > 0.5}

    def _costs(self) -> list[int]:
        """Whole numbers that order the sets of cuts as `rank` does."""
        scale = math.lcm(*(cut.price.denominator for _, cut in self._options))
        prices = [int(cut.price * scale) for _, cut in self._options]
        runs = [self._lost_runs(*option) for option in self._options]
        step = math.gcd(*prices) or 1
        return [price // step * (sum(runs) + 1) + lost for price, lost in zip(prices, runs, strict=True)]

    def _lost_runs(self, line: Line, cut: Cut) -> int:
        legs = ((route.direction, position) for route in line.routes for position in range(len(route.legs)))
        return int(self._plan.period / line.interval) * sum(not runs_leg(line, cut, *leg) for leg in legs)
