"""The report's tables of conflicts and of wishes that are not met."""

from collections.abc import Collection, Sequence

from pespsat.diagrams.findings import Finding
from pespsat.diagrams.report import cells
from pespsat.diagrams.report.activities import activity_row, activity_table
from pespsat.diagrams.report.markup import Html, joined, number, row, section, table, tag
from pespsat.diagrams.trips import Service
from pespsat.instance import Event

_ROLES: dict[str | None, str] = {"arrival": "arr", "departure": "dep", "pass": "pass"}


def conflicts(service: Service, findings: Sequence[Finding], drawn: Collection[int]) -> Html:
    """`drawn` has the numbers of the findings that some diagram marks."""
    found = [finding for finding in findings if not finding.is_wish]
    title = "Conflicts" if service.trips else "Violated activities"
    if not found:
        return Html()
    activities = set() if service.trips else {item.id for item in service.instance.activities}
    bare = [finding.violation for finding in found if finding.violation.activity.id in activities]
    rows = [_row(service, finding, drawn) for finding in found if finding.violation.activity.id not in activities]
    tables = [table(["No.", "Where", "Trains", "What is wrong", "Asked by"], [tag("tbody", *rows)])] * bool(rows)
    if bare:
        minutes = service.clock.minutes
        listed = [activity_row(service, item.activity, item.nearest_duration, minutes(item.excess)) for item in bare]
        tables.append(activity_table(listed, "Off by"))
    return section("violations", f"{title} ({len(found):,})", *tables)


def unmet_wishes(service: Service, findings: Sequence[Finding], drawn: Collection[int]) -> Html:
    rows = [_row(service, finding, drawn) for finding in findings if finding.is_wish]
    if not rows:
        return Html()
    headings = ["No.", "Where", "Trains", "What is missed", "Wish", "Weight"]
    return section("wishes", f"Wishes not met ({len(rows):,})", table(headings, [tag("tbody", *rows)], 1))


def _row(service: Service, finding: Finding, drawn: Collection[int]) -> Html:
    show = tag("button", finding.number, value=finding.number, class_="show", title="Show it in the diagram")
    trains = joined(tag("div", _train(service, event)) for event in finding.events)
    content = [show if finding.number in drawn else finding.number, _place(service, finding), trains]
    weight = [number(finding.violation.activity.weight)] * finding.is_wish
    return row([*content, finding.fault, finding.asked, *weight], data_lines=cells.lines_of(service, finding.events))


def _place(service: Service, finding: Finding) -> str:
    stations = [service.short_names[station] for spot in finding.spots[:1] if finding.colliding for station in spot[:2]]
    stations = stations or [cells.station(service, event) for event in finding.events if event.stop is not None]
    more = len({spot[:2] for spot in finding.spots}) - 1
    return " \N{EN DASH} ".join(dict.fromkeys(stations)) + f" and {more} more" * (more > 0)


def _train(service: Service, event: Event) -> Html:
    return joined([tag("small", _ROLES.get(event.role, "")), cells.train(service, event, service.when(event))])
