"""The report's tables of conflicts and of wishes that are not met."""

from collections.abc import Collection, Sequence

from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.findings import Finding
from pespsat.diagrams.report import cells
from pespsat.diagrams.report.activities import activity_row, activity_table
from pespsat.diagrams.report.markup import Html, joined, number, row, section, table, tag
from pespsat.instance import Event

_ROLES: dict[str | None, str] = {"arrival": "arr", "departure": "dep", "pass": "pass"}


def conflicts(service: DrawnPeriod, findings: Sequence[Finding], drawn: Collection[int]) -> Html:
    """`drawn` has the numbers of the findings that some diagram marks."""
    broken = [finding for finding in findings if not finding.is_wish]
    if not broken:
        return Html()
    activities = set() if service.trains else {item.id for item in service.instance.activities}
    bare = [finding.violation for finding in broken if finding.violation.activity.id in activities]
    tables = []
    if rows := [_row(service, item, drawn) for item in broken if item.violation.activity.id not in activities]:
        tables.append(table(["No.", "Where", "Trains", "What is wrong", "Asked by"], [tag("tbody", *rows)]))
    if bare:
        minutes = service.clock.minutes
        listed = [activity_row(service, item.activity, item.nearest_duration, minutes(item.excess)) for item in bare]
        tables.append(activity_table(listed, "Off by"))
    title = "Conflicts" if service.trains else "Violated activities"
    return section("violations", f"{title} ({len(broken):,})", *tables)


def unmet_wishes(service: DrawnPeriod, findings: Sequence[Finding], drawn: Collection[int]) -> Html:
    rows = [_row(service, finding, drawn) for finding in findings if finding.is_wish]
    if not rows:
        return Html()
    headings = ["No.", "Where", "Trains", "What is missed", "Wish", "Weight"]
    return section("wishes", f"Wishes not met ({len(rows):,})", table(headings, [tag("tbody", *rows)], 1))


def _row(service: DrawnPeriod, finding: Finding, drawn: Collection[int]) -> Html:
    show = tag("button", finding.number, value=finding.number, class_="show", title="Show it in the diagram")
    trains = joined(tag("div", _train(service, event)) for event in finding.events)
    content = [show if finding.number in drawn else finding.number, _place(service, finding), trains]
    weight = [number(finding.violation.activity.weight)] if finding.is_wish else []
    return row([*content, finding.fault, finding.source, *weight], data_lines=cells.lines_of(service, finding.events))


def _place(service: DrawnPeriod, finding: Finding) -> str:
    if finding.colliding and finding.places:
        stations = [service.short_names[station] for station in finding.places[0].stations]
    else:
        stations = [cells.station(service, event) for event in finding.events if event.stop is not None]
    text, more = " \N{EN DASH} ".join(dict.fromkeys(stations)), len({place.stations for place in finding.places}) - 1
    return f"{text} and {more} more" if more > 0 else text


def _train(service: DrawnPeriod, event: Event) -> Html:
    return joined([tag("small", _ROLES.get(event.role, "")), cells.train(service, event, service.when(event))])
