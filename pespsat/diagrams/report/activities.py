"""The report's tables that need no stations: slack, the costliest activities, and the times of events."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.report.markup import Html, note, number, row, section, table, tag
from pespsat.diagrams.report.summary import in_minutes
from pespsat.instance import Activity
from pespsat.values import Rational

_COSTLIEST_LISTED = 50


def slack_by_type(service: DrawnPeriod, loads: Sequence[Rational]) -> Html:
    groups: defaultdict[str, list[tuple[Rational, int]]] = defaultdict(list)
    for activity, load, slack in zip(service.instance.activities, loads, service.slacks, strict=True):
        groups[activity.type or "no type"].append((load, slack))
    totals = {kind: sum(weight * slack for weight, slack in group) for kind, group in groups.items()}
    rows = []
    for kind in sorted(groups, key=lambda kind: -totals[kind]):
        slacks = [slack for _, slack in groups[kind]]
        mean = sum(slacks) / len(slacks) / service.clock.units_per_minute
        shares = [f"{slacks.count(0) / len(slacks):.0%}", f"{mean:,.1f}"]
        rows.append(row([kind, f"{len(slacks):,}", *shares, _weighted(service, totals[kind])]))
    headings = ["Type", "Activities", "Without slack", "Mean slack", "Weighted slack"]
    unit = "minutes" if service.clock.is_in_minutes else "time"
    explained = note(f"Slack is the {unit} beyond an activity's least duration.")
    return section("slack", "Slack by type of activity", table(headings, [tag("tbody", *rows)], 4), explained)


def costliest(service: DrawnPeriod) -> Html:
    activities, slacks = service.instance.activities, service.slacks
    costs = [item.weight * slack for item, slack in zip(activities, slacks, strict=True)]
    rows = [
        activity_row(service, activities[at], activities[at].lower + slacks[at], _weighted(service, costs[at]))
        for at in heapq.nlargest(_COSTLIEST_LISTED, range(len(costs)), key=costs.__getitem__)
        if costs[at]
    ]
    return section("costliest", "Costliest activities", activity_table(rows, "Weighted slack")) if rows else Html()


def event_times(service: DrawnPeriod) -> Html:
    events: defaultdict[int, list[str]] = defaultdict(list)
    for event, time in service.times.items():
        events[time].append(str(event))
    rows = [row([service.clock.minutes(time), ", ".join(events[time])]) for time in sorted(events)]
    return section("times", "Timetable", table(["Time", "Events"], [tag("tbody", *rows)]))


def activity_table(rows: list[Html], last_heading: str) -> Html:
    headings = ["Activity", "Type", "From", "To", "Bounds", "Duration", "Weight", last_heading]
    return table(headings, [tag("tbody", *rows)], 4)


def activity_row(service: DrawnPeriod, activity: Activity, duration: int, last_cell: str) -> Html:
    tail, head, lower, upper, weight, name, kind = activity
    minutes, load = service.clock.minutes, number(weight * service.instance.weight_unit)
    numbers = [f"{minutes(lower)} to {minutes(upper)}", minutes(duration), load, last_cell]
    return row([name, kind or "", f"event {tail}", f"event {head}", *numbers])


def _weighted(service: DrawnPeriod, slack: Rational) -> str:
    return number(slack * in_minutes(service.instance, service.clock))
