"""One run of `robust`: each budget in turn, from the timetable of the one before."""

import time
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from pespsat.checking.budgets import Account, account
from pespsat.delays.model import Model
from pespsat.delays.nodes import Floats
from pespsat.delays.robust.adjustment import Adjustment, Candidate
from pespsat.delays.robust.black_box import Simulator, adjust_by_rules, outcome_of
from pespsat.delays.robust.classical import Protection, protect_lightly, protect_strictly
from pespsat.delays.robust.expected import lower_mean_delay
from pespsat.delays.robust.result import Robustness
from pespsat.delays.robust.rules import Rules, keeping
from pespsat.delays.robust.sample import Outcome, Sample
from pespsat.delays.robust.scoring import Scored, fresh_days, standard_error, to_points
from pespsat.methods.run import Settings
from pespsat.passengers.costs import find_services
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together
from pespsat.timetable import Timetable, from_times, to_times
from pespsat.values import Ints, Rational

METHODS = ("auto", "black-box", "light", "strict")

OVERTIME = 0.4
"""The seconds of the limit that only scoring may use."""
_SCORING_SHARE, _LEAST_SCORING_SECONDS = 0.25, 0.3
_GRACE = 0.2
# A report takes the exact check, which is slow and holds the interpreter's lock.
_PROGRESS_SHARE, _LONGEST_SILENCE = 0.03, 5.0


class Spending:
    def __init__(
        self, model: Model, simulator: Simulator | None, method: str, settings: Settings, limit: Budget
    ) -> None:
        self._model, self._simulator, self._method, self._settings, self._limit = (
            model,
            simulator,
            method,
            settings,
            limit,
        )
        self._instance, self._is_classical = model.instance, method in ("light", "strict")
        self._sample = Sample(model, settings.seed)
        self._rules: Rules | None = None
        self._adjustment: Adjustment | None = None

    def run(
        self,
        timetable: Timetable,
        before: Account,
        budgets: list[Rational],
        runs: int,
        progress: Callable[[Robustness], object] | None,
    ) -> Robustness:
        limit, began = self._limit, self._limit.elapsed
        scoring = limit.part(max(_SCORING_SHARE * limit.remaining / (len(budgets) + 1), _LEAST_SCORING_SECONDS))
        start = last = self._scored(timetable, before, self._days(timetable, runs, scoring))
        scoring_seconds, found = limit.elapsed - began, dict[Rational, Scored]()
        for left, share in zip(range(len(budgets), 0, -1), budgets, strict=True):
            budget, self._adjustment = limit.part(max(0, (limit.remaining - OVERTIME) / left - scoring_seconds)), None
            if start.days.any() and not budget.expired:
                work = partial(self._spend, start, last.timetable, share, budget)
                run_together([work], budget, self._reporter(start, found, share, progress), _GRACE)
                budget.stop()
            for candidate, new, checked in self._checked(before, share):
                if new != last.timetable:
                    days = np.array([candidate.score]) if self._simulator else self._days(new, len(start.days), limit)
                    scored = self._scored(new, checked, days)
                    last = scored if days.mean() <= last.days[: len(days)].mean() else last
                break
            found[share] = last
        return self._result(start, found, True)

    @cached_property
    def _protection(self) -> Protection:
        return Protection(self._sample, find_services(self._instance).intervals)

    def _spend(self, start: Scored, timetable: Timetable, share: Rational, budget: Budget) -> None:
        self._rules = rules = self._rules or Rules(
            keeping(self._instance, start.timetable, self._model.periods), start.timetable
        )
        most = abs(float(share * start.account.travel))
        self._adjustment = own = Adjustment(rules, to_times(self._instance, timetable), most, budget, self._settings)
        if self._method == "auto":
            lower_mean_delay(own, self._sample)
        elif self._method == "black-box":
            adjust_by_rules(own, self._model, self._outcome)
        else:
            (protect_lightly if self._method == "light" else protect_strictly)(own, self._protection)

    def _outcome(self, times: Ints) -> Outcome:
        if self._simulator:
            return outcome_of(self._simulator, self._instance, from_times(self._instance, times))
        return self._sample.outcome(times)

    def _days(self, timetable: Timetable, runs: int, budget: Budget) -> Floats:
        if self._simulator:
            return np.array([outcome_of(self._simulator, self._instance, dict(timetable)).mean_delay])
        return fresh_days(self._model, timetable, self._settings.seed, runs, budget)

    def _checked(self, before: Account, share: Rational) -> Iterator[tuple[Candidate, Timetable, Account]]:
        """The method's improvements that the checker allows, the best first."""
        for candidate in self._adjustment.improvements[:0:-1] if self._adjustment else ():
            timetable = from_times(self._instance, candidate.times)
            if before.allows(checked := account(self._instance, timetable), share):
                yield candidate, timetable, checked

    def _scored(self, timetable: Timetable, checked: Account, days: Floats) -> Scored:
        lacking = self._protection.shortfalls(to_times(self._instance, timetable)) if self._is_classical else None
        return Scored(timetable, checked, days, None if lacking is None else lacking / self._model.nodes.units)

    def _reporter(
        self,
        start: Scored,
        found: dict[Rational, Scored],
        share: Rational,
        progress: Callable[[Robustness], object] | None,
    ) -> Callable[[], None]:
        seen, due = 1, 0.0

        def report_if_changed() -> None:
            nonlocal seen, due
            own, began = self._adjustment, time.monotonic()
            if not (progress and own and len(own.improvements) > seen and began >= due):
                return
            seen = len(own.improvements)
            for candidate, timetable, checked in self._checked(start.account, share):
                delay = self._outcome(candidate.times).mean_delay if self._is_classical else candidate.score
                so_far = {
                    budget: scored._replace(days=scored.days.mean(keepdims=True)) for budget, scored in found.items()
                }
                so_far[share] = Scored(timetable, checked, np.array([delay]), None)
                progress(self._result(start._replace(days=start.days.mean(keepdims=True)), so_far, False))
                break
            due = began + min((time.monotonic() - began) / _PROGRESS_SHARE, _LONGEST_SILENCE)

        return report_if_changed

    def _result(self, start: Scored, found: dict[Rational, Scored], is_final: bool) -> Robustness:
        is_exact = not (self._model.is_random or self._simulator)
        first, *curve = to_points(start, found, (lambda days: 0.0) if is_exact else standard_error)
        runs = None if self._simulator else min(len(own.days) for own in (start, *found.values())) * is_final
        objective = "travel-time" if self._instance.demand else "weighted-duration"
        return Robustness(self._instance, self._method, objective, first, tuple(curve), runs, self._limit.elapsed)
