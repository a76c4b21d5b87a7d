"""The table of rules: a row for each thing that a planner asks of the timetable."""

from collections.abc import Mapping, Sequence

from pespsat.clock import Clock
from pespsat.formats.header import Layout
from pespsat.formats.leftovers import listed
from pespsat.formats.table import Table
from pespsat.infrastructure import Station
from pespsat.plan import Line, Rule
from pespsat.planning.rules.kinds import RULE_KINDS, RuleKind, Words
from pespsat.planning.tables.line_rows import name_key, names_in
from pespsat.planning.tables.places import Directory
from pespsat.planning.tables.times import Times
from pespsat.values import MAX_WEIGHT, Id, Rational

_COLUMNS = ("rule", "line", "towards", "station", "other", "other_towards", "min", "max", "weight", "note")
RULES = Layout(
    "a table of rules",
    dict.fromkeys(_COLUMNS, "") | {"other": "other_line", "min": "minimum", "max": "maximum", "note": "comment remark"},
    ("rule",),
    ragged=True,
    loosely={"rule": "kind type", "station": "stop", "line": "from_line", "other": "to_line"},
)


def blank_counts(table: Table) -> list[int | None]:
    """Takes the numbers of vehicles out of the column `max`, whose other cells are times."""
    kinds, texts = _kinds(table), table.optional_texts("max")
    counts: list[int | None] = []
    for row, (kind, text) in enumerate(zip(kinds, texts, strict=True)):
        filled = {name for name in _COLUMNS[1:-2] if table.optional_texts(name)[row]}
        entry = kind_in(table, row)
        needed, optional, bounds = set(entry.needs.split()), set(entry.takes.split()), entry.bounds
        for name in sorted(needed - filled, key=_COLUMNS.index):
            table.fail(row, f"the rule {kind} needs a value for {name}; fill it in")
        for name in sorted(filled - needed - optional):
            table.fail(row, f"the rule {kind} takes no value for {name}; take it out")
        if bounds == "minute" and not filled & {"min", "max"}:
            table.fail(row, f"the rule {kind} needs a minute in min, or a window in min and max; fill it in")
        if bounds == "turn" and table.optional_texts("weight")[row]:
            table.fail(
                row, "a turn cannot be a wish; take out the weight, or give the lines one name in the column fleet"
            )
        count = (text or "").removesuffix(".0").removesuffix(",0")
        if bounds == "count" and not (count.isdecimal() and len(count) < 9):
            table.fail(row, f"the number of vehicles is {text!r}; give a whole number")
        counts.append(int(count) if bounds == "count" else None)
    table.blank("max", [count is not None for count in counts])
    return counts


def kind_in(table: Table, row: int) -> RuleKind:
    if (name := table.texts("rule")[row].casefold()) not in RULE_KINDS:
        table.fail(row, f"the rule {listed([name], RULE_KINDS)} is unknown; the rules are {', '.join(RULE_KINDS)}")
    return RULE_KINDS[name]


def _kinds(table: Table) -> list[str]:
    return [text.casefold() for text in table.texts("rule")]


class RuleReader:
    def __init__(
        self, table: Table, lines: Sequence[Line], stations: Mapping[Id, Station], times: Times, period: int
    ) -> None:
        self._table, self._stations, self._times, self._period = table, stations, times, period
        self._lines = {line.id: line for line in lines}
        self._stops = Directory("line has a station", {stop: station.name for stop, station in stations.items()})
        self._names = Directory("line is called", {line.id: line.name for line in lines})

    def rules(self, counts: Sequence[int | None]) -> tuple[Rule, ...]:
        table = self._table
        weights = table.optional_numbers("weight")
        table.require_range("weight", weights, 0, MAX_WEIGHT)
        lines, others = (self._names.optional_ids(table, name) for name in ("line", "other"))
        goals, other_goals = (names_in(table, name) for name in ("towards", "other_towards"))
        stops, highs = self._stops.optional_ids(table, "station"), self._times.column(table, "max")
        rules = []
        for row, (kind, low) in enumerate(zip(_kinds(table), self._times.exact_column(table, "min"), strict=True)):
            if (
                lines[row] is not None
                and lines[row] == others[row]
                and RULE_KINDS[kind].bounds not in ("change", "turn")
            ):
                table.fail(row, f"the rule {kind} is between two lines; name another in other")
            window = self._window(row, kind, low, highs[row] if counts[row] is None else counts[row], stops[row])
            ways = self._directions(row, lines[row], goals[row]), self._directions(row, others[row], other_goals[row])
            rule = Rule(
                kind, table.place(row), "", lines[row], ways[0], stops[row], others[row], ways[1], *window, weights[row]
            )
            rules.append(rule._replace(text=self._in_words(rule, goals[row], other_goals[row])))
        return tuple(rules)

    def _window(
        self, row: int, kind: str, low: Rational | None, high: int | None, stop: Id
    ) -> tuple[Rational | None, int | None]:
        bounds = RULE_KINDS[kind].bounds
        if low is not None and (low * (2 if bounds == "axis" else 1)).denominator > 1:
            self._times.column(self._table, "min")
        if bounds == "change" and low is None:
            low = self._stations[stop].change.least
        if bounds == "minute":
            low = int(high or 0 if low is None else low)
            high = low if high is None else high
            if max(low, high) > self._period:
                self._table.fail(
                    row, f"the period has only {self._minutes(self._period)} minutes; give a minute within it"
                )
            hour = 60 * self._times.units
            high += (hour if low < hour and self._period % hour == 0 else self._period) * (high < low)  # As in 55..5.
        if low is not None and high is not None and high < low:
            self._table.fail(row, f"max is below the least time of {self._minutes(low)}; correct one of them")
        return low, high

    def _directions(self, row: int, line: Id | None, towards: str | None) -> tuple[str, ...]:
        """A ring goes by its second station, as in the named timetable."""
        if towards is None or line is None:
            return (">", "<")
        own = self._lines[line]
        goals = {route.direction: self._stations[route.calls[1 if own.ring else -1].stop].name for route in own.routes}
        wanted = name_key(towards).removeprefix("ring ").removeprefix("via ") if own.ring else name_key(towards)
        found = tuple(direction for direction, name in goals.items() if name_key(name) == wanted)
        if not found:
            self._table.fail(row, f"{own.name} does not run towards {towards!r}; write {' or '.join(goals.values())}")
        return found

    def _minutes(self, time: Rational | None) -> str:
        return Clock(2 * self._times.units).minutes(int(2 * (time or 0)))

    def _in_words(self, rule: Rule, towards: str | None, other_towards: str | None) -> str:
        line, other = (
            "" if key is None else self._lines[key].name + (f" towards {goal}" if goal else "")
            for key, goal in ((rule.line, towards), (rule.other, other_towards))
        )
        kind, most = RULE_KINDS[rule.kind], stated_most(rule, self._period)
        station = "" if rule.station is None else self._stations[rule.station].name
        low, high = ("" if bound is None else self._minutes(bound) for bound in (rule.least, most))
        return kind.text(Words(line, other, station, low, str(most) if kind.bounds == "count" else high))


def stated_most(rule: Rule, period: int) -> int | None:
    """The cell `max`: a window that goes over the end of the period is written as `55..5`."""
    if rule.most is not None and rule.most > period and RULE_KINDS[rule.kind].bounds == "minute":
        return rule.most - period
    return rule.most
