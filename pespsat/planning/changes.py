"""Changes to one row of a plan's tables that allow more timetables."""

from dataclasses import replace

from pespsat.plan import Leg, LinePlan, Route, Rule, Waypoint
from pespsat.planning.rules.kinds import RULE_KINDS, Repair
from pespsat.values import Pause, Span

_REPAIRS: dict[str | None, tuple[Repair, ...]] = {
    **dict.fromkeys(("drive", "wait", "turn", "fixed"), ("upper", "lower")),
    "crossing": ("drop",),
    "station": ("more",),
}
"""Of a row that is no rule, by the type of what it gives. To drop a crossing is to double its track."""


def ways_to_change(plan: LinePlan, row: str, kind: str | None) -> tuple[Repair, ...]:
    for rule in (rule for rule in plan.rules if (rule.row, rule.kind) == (row, kind)):
        has_bounds = (rule.least, rule.most) != (None, None)
        return tuple(way for way in RULE_KINDS[rule.kind].repairs if has_bounds or way == "drop")
    return _REPAIRS.get(kind, ())


def changed(plan: LinePlan, row: str, kind: str | None, way: Repair, amount: int) -> LinePlan:
    fall, rise = amount * (way in ("lower", "both")), amount * (way in ("upper", "more"))

    def span(old: Span | None) -> Span | None:
        return old and Span(old.least - fall if kind == "fixed" else max(0, old.least - fall), old.most + rise)

    def call(old: Waypoint) -> Waypoint:
        if old.row == row and kind == "fixed":
            return old._replace(arrival=span(old.arrival), departure=span(old.departure))
        return old._replace(dwell=span(old.dwell)) if (old.row, kind) == (row, "wait") else old

    def leg(old: Leg) -> Leg:
        return old._replace(run=span(old.run) or old.run) if (old.row, kind) == (row, "drive") else old

    def route(old: Route, ring: bool) -> Route:
        least, most = turn = old.turn
        if (old.turn_row, kind) == (row, "wait" if ring else "turn"):
            turn = Pause(max(0, least - fall), None if most is None else most + rise)
        return old._replace(calls=tuple(map(call, old.calls)), legs=tuple(map(leg, old.legs)), turn=turn)

    def rule(old: Rule) -> Rule:
        if old.row != row:
            return old
        least, most = (
            None if bound is None else bound + shift for bound, shift in ((old.least, -fall), (old.most, rise))
        )
        return old._replace(least=least, most=None if most is None else int(most), text=f"{old.text}, but widened")

    stations = {
        stop: old._replace(tracks=old.tracks + rise) if old.tracks and (old.row, kind) == (row, "station") else old
        for stop, old in plan.stations.items()
    }
    sections = {
        key: old._replace(single=False) if (old.row, kind) == (row, "crossing") else old
        for key, old in plan.infrastructure.sections.items()
    }
    return replace(
        plan,
        infrastructure=replace(plan.infrastructure, stations=stations, sections=sections),
        lines=tuple(line._replace(routes=tuple(route(old, line.ring) for old in line.routes)) for line in plan.lines),
        rules=tuple(rule(old) for old in plan.rules if (old.row, way) != (row, "drop")),
    )
