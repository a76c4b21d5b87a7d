"""The report's table of vehicles."""

from collections import Counter, defaultdict

from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.report import cells
from pespsat.diagrams.report.markup import Html, note, row, section, table, tag


def vehicles(service: DrawnPeriod) -> Html:
    needed: Counter[int] = Counter()
    least: Counter[int] = Counter()
    for fleet in service.operated.fleets:  # A ring has one for each way round.
        if (line := service.line_number.get(fleet.lines[0])) is not None:
            needed[line] += fleet.vehicles
            least[line] += fleet.least
    if not needed:
        return Html()
    turns = _turns(service)
    rows = [
        row([cells.badge(service, line), turns.get(line, ""), *_counts(needed[line], least[line])], data_lines=line)
        for line in sorted(needed)
    ]
    total = tag("tfoot", row(["All lines", "", *_counts(needed.total(), least.total())]))
    explained = "The least is what the shortest running, dwell and turning times would need."
    if others := [name for line, name in enumerate(service.line_names) if line not in needed]:
        explained += f" Not counted, since they do not come back: {', '.join(others)}."
    headings = ["Line", "Minutes to turn", "Vehicles", "Least"]
    return section("vehicles", "Vehicles", table(headings, [tag("tbody", *rows), total], 2), note(explained))


def _counts(needed: int, least: int) -> list[object]:
    return [tag("b", needed, class_="caution" if needed > least else None), least]


def _turns(service: DrawnPeriod) -> dict[int, str]:
    """By line."""
    durations: defaultdict[int, defaultdict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for turn in service.turns.values():
        if (event := service.events[turn.arrival]).stop is not None:
            durations[service.line_number[event.line]][cells.station(service, event)].append(turn.duration)
    return {
        line: ", ".join(f"{name} {service.clock.span(min(times), max(times))}" for name, times in ends.items())
        for line, ends in durations.items()
    }
