"""The report's table of vehicles."""

from collections import Counter, defaultdict
from collections.abc import Collection

from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.report import cells
from pespsat.diagrams.report.markup import Html, note, row, section, spaced, table, tag
from pespsat.plan import plan_of


def vehicles(service: DrawnPeriod) -> Html:
    """A row for each line, or for the lines that share their vehicles."""
    needed: Counter[tuple[int, ...]] = Counter()
    least: Counter[tuple[int, ...]] = Counter()
    for fleet in service.operated.fleets:  # A ring has one for each way round.
        if lines := tuple(sorted(service.line_number[line] for line in fleet.lines if line in service.line_number)):
            needed[lines] += fleet.vehicles
            least[lines] += fleet.least
    if not needed:
        return Html()
    rows = []
    for lines in sorted(needed):
        badges = spaced(cells.badge(service, line) for line in lines)
        content = [badges, _turns(service, lines), *_counts(needed[lines], least[lines])]
        rows.append(row(content, data_lines=" ".join(map(str, lines))))
    total = tag("tfoot", row(["All lines", "", *_counts(needed.total(), least.total())]))
    explained = "The least is what the shortest running, dwell and turning times would need."
    explained += _not_counted(service, {line for lines in needed for line in lines})
    headings = ["Line", "Minutes to turn", "Vehicles", "Least"]
    return section("vehicles", "Vehicles", table(headings, [tag("tbody", *rows), total], 2), note(explained))


def _not_counted(service: DrawnPeriod, counted: Collection[int]) -> str:
    plan = plan_of(service.instance)
    of_no_fleet = {line.id for line in plan.lines if not line.is_counted} if plan else set()
    names: defaultdict[str, list[str]] = defaultdict(list)
    for number, (line, name) in enumerate(zip(service.line_ids, service.line_names, strict=True)):
        if number not in counted:
            names["belong to no fleet" if line in of_no_fleet else "do not come back"].append(name)
    return "".join(f" Not counted, since they {cause}: {', '.join(own)}." for cause, own in names.items())


def _counts(needed: int, least: int) -> list[object]:
    return [tag("b", needed, class_="caution" if needed > least else None), least]


def _turns(service: DrawnPeriod, lines: Collection[int]) -> str:
    durations: defaultdict[str, list[int]] = defaultdict(list)
    for turn in service.turns.values():
        if (event := service.events[turn.arrival]).stop is not None and service.line_number[event.line] in lines:
            durations[cells.station(service, event)].append(turn.duration)
    return ", ".join(f"{name} {service.clock.span(min(times), max(times))}" for name, times in durations.items())
