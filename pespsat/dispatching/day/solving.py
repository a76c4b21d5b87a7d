"""One run on a plan's day: from the day in planned order to the best one found, with each answer checked."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

from pespsat.clock import Clock
from pespsat.dispatching.day.changes import Changes
from pespsat.dispatching.day.duties import Schedule
from pespsat.dispatching.day.kept_order import kept_order
from pespsat.dispatching.day.places import Places
from pespsat.dispatching.day.reading import GivenDay
from pespsat.dispatching.day.result import DispatchedDay, Lateness
from pespsat.dispatching.day.tidying import tidied
from pespsat.dispatching.day.translation import Translation
from pespsat.dispatching.day.visits import Visits, replayed, visits_of
from pespsat.dispatching.result import Dispatch
from pespsat.dispatching.solving import solve_problem
from pespsat.formats.leftovers import listed
from pespsat.result import Status
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import stop_on_signals

_USUAL_SECONDS, _MOST_USUAL_SECONDS = 3.5, 30
_USUAL_HALTS, _USUAL_LATENESS = 6000, 15_000
"""A day with more halts, or more minutes of lateness in planned order, gets more time in proportion."""
_logger = logging.getLogger(__name__)


class Dispatcher:
    """It has an answer as soon as it is made: the day in planned order."""

    def __init__(self, given: GivenDay, budget: Budget) -> None:
        self._given, self._duties, self._budget = given, given.duties, budget
        self._places = Places(given.duties)
        self._kept = kept_order(self._duties, self._places)
        self._translation = Translation(self._duties, self._places, self._kept)
        self._start = self._translation.to_events(self._kept)
        began = budget.elapsed
        self._best = tidied(self._duties, self._places, self._kept)
        self._day = self._first_day()
        self._finishing = 2 * (budget.elapsed - began)
        """The seconds that the search leaves, to check its last answer."""

    @property
    def usual_seconds(self) -> float:
        """A time limit for someone who waits for the answer. On a slow machine, it still leaves some for the search."""
        size = max(1, len(self._duties.halts) / _USUAL_HALTS, self._day.kept_order.total / _USUAL_LATENESS)
        return max(min(size * _USUAL_SECONDS, _MOST_USUAL_SECONDS), 1.5 * self._budget.elapsed)

    def run(
        self, seed: int, workers: int, work_limit: int | None, progress: Callable[[DispatchedDay], object] | None
    ) -> DispatchedDay:
        """Ctrl-C and SIGTERM end the search."""
        budget = self._budget
        with stop_on_signals(budget) as signals:
            if progress:
                progress(self._day)
            if self._day.value and budget.remaining > self._finishing:
                answer = solve_problem(
                    self._translation.problem,
                    budget.part(budget.remaining - self._finishing),
                    seed=seed,
                    workers=workers,
                    work_limit=work_limit,
                    start=self._start,
                    report=(lambda so_far: self._report(so_far, progress)) if progress else None,
                )
                self._take(answer)
            elif self._day.value and not signals:
                _logger.warning("reading the day took all the time, so the trains keep their order; raise --time-limit")
            for caveat in (caveats := tuple(self._caveats())):
                _logger.warning("%s", caveat)
            return replace(self._day, caveats=caveats, seconds=budget.elapsed, interrupted=bool(signals))

    def _report(self, answer: Dispatch, progress: Callable[[DispatchedDay], object]) -> None:
        before = self._day.value, self._day.lower_bound
        self._take(answer)
        if before != (self._day.value, self._day.lower_bound):
            progress(self._day)

    def _first_day(self) -> DispatchedDay:
        visits, value = self._checked(self._best)
        transfers, figures = self._given.transfers, self._lateness(self._best)
        is_same = self._start and self._duties.lateness(self._translation.to_schedule(self._start).times) == value
        return DispatchedDay(
            *("feasible" if value else "optimal", value, 0, tuple(self._start or ()) if is_same else None),
            seconds=self._budget.elapsed,
            units_per_minute=self._duties.units,
            dispatched=figures,
            kept_order=figures,
            changes=(),
            trains=len(visits),
            transfers=len(transfers),
            connections=sum(transfer.is_rule for transfer in transfers),
            problem=self._translation.problem,
            duties=self._duties,
            visits=visits,
            kept_visits=visits,
        )

    def _take(self, answer: Dispatch) -> None:
        """A day that is no less late than the last has only more changes, and is not taken."""
        day, value = self._day, self._day.value or 0
        if answer.events is not None and answer.value is not None and answer.value < value:
            self._best = tidied(self._duties, self._places, self._translation.to_schedule(answer.events))
            visits, value = self._checked(self._best)
            if value != answer.value:
                raise AssertionError(f"the search claims a lateness of {answer.value}, but it is {value}")
            changes = tuple(Changes(self._duties, self._places, self._best).listed())
            day = replace(day, value=value, events=answer.events, visits=visits, changes=changes)
            day = replace(day, dispatched=self._lateness(self._best))
        # A day in planned order that the problem cannot express shows that its bound is not the day's.
        is_proved = self._translation.is_exact and day.events is not None
        bound = answer.lower_bound or 0 if is_proved else 0
        if bound > value:
            raise AssertionError(f"the search claims a bound of {bound}, but a checked day has {value}")
        status: Status = "optimal" if bound == value else "feasible"
        self._day = replace(day, status=status, lower_bound=bound, seconds=self._budget.elapsed)

    def _checked(self, schedule: Schedule) -> tuple[Visits, int]:
        visits = visits_of(self._duties, schedule)
        value, fault = replayed(self._duties, self._given.timetable, visits)
        if fault:
            raise AssertionError(f"the dispatched day is wrong: {fault}")
        return visits, value

    def _lateness(self, schedule: Schedule) -> Lateness:
        duties, times = self._duties, schedule.times
        counted = (drive for drive in duties.drives if duties.weights[drive.arrives])
        late = {drive: late for drive in counted if (late := times[drive.arrives] - duties.planned[drive.arrives])}
        missed = [transfer for transfer in self._given.transfers if transfer.is_missed(times)]
        total = duties.lateness(times) / duties.units
        return Lateness(
            total=total,
            mean=total / sum(duties.weights),
            worst=max(late.values(), default=0) / duties.units,
            late_trains=len({train for drive in late for train, _ in drive.calls}),
            last_late=Clock(duties.units).time_of_day(max(times[drive.arrives] for drive in late)) if late else None,
            missed_transfers=len(missed),
            missed_connections=sum(transfer.is_rule for transfer in missed),
        )

    def _caveats(self) -> Iterator[str]:
        """The trains of other hours are not part of the day, so a late train may be in their way."""
        duties, times = self._duties, self._best.times
        if stations := Changes(duties, self._places, self._best).unstated_stations():
            cure = "give `tracks` in the table Stations, such as 2, 1+1 or 2+1"
            yield f"trains now cross or overtake at {listed(stations)}, whose tracks are not stated; {cure}"
        start, end = map(Clock(duties.units).time_of_day, (duties.hours.start, duties.hours.stop))
        moments = (moment for drive in duties.drives for moment in (drive.leaves, drive.arrives))
        late = [moment for moment in moments if times[moment] > duties.planned[moment]]
        if any(duties.planned[moment] < duties.hours.start for moment in late):
            yield f"trains are held before {start}, and the day lacks those that have ended by then; begin earlier"
        if any(times[moment] >= duties.hours.stop for moment in late):
            yield f"trains are still late at {end}, and the day lacks those that set out from then on; take more hours"
