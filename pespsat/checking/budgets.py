"""Whether a changed timetable keeps all that the start kept, within a budget of travel time. Exact arithmetic."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pespsat.checking.checker import check
from pespsat.checking.constraints import ConstraintChecker
from pespsat.constraints import Total
from pespsat.instance import Instance
from pespsat.result import Report
from pespsat.values import Rational


class Account(NamedTuple):
    """`travel` is the passengers' travel time, or without demand the weighted duration."""

    report: Report
    travel: Rational
    costs: Rational
    """Of vehicles, and of wishes that are not met."""

    def allows(self, new: "Account", budget: Rational) -> bool:
        unmet, unmet_before = ({item.activity.id for item in own.report.unmet} for own in (new, self))
        return (
            new.report.feasible
            and new.travel <= self.travel + budget * max(self.travel, -self.travel)
            and new.costs <= self.costs
            and unmet <= unmet_before
            and (new.report.vehicles or 0) <= (self.report.vehicles or 0)
        )


def account(instance: Instance, timetable: Mapping[Any, int]) -> Account:
    report = check(instance, timetable, "travel-time" if instance.demand else "slack")
    judge = ConstraintChecker(instance, timetable)
    costs = sum(judge.cost(item) for item in instance.binding if isinstance(item, Total))
    costs += sum(item.activity.weight for item in report.unmet)
    least = 0 if instance.demand else sum(activity.weight * activity.lower for activity in instance.activities)
    return Account(report, report.value - costs + least, costs)
