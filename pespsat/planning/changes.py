"""Changes to one row of a plan's tables that allow more timetables."""

from dataclasses import replace
from typing import Literal

from pespsat.plan import Call, Leg, LinePlan, Pause, Route, Rule, Span

Way = Literal["upper", "lower", "both", "more", "drop"]
"""A greater most, a smaller least, or a smaller least in both directions; more tracks or vehicles; away with it."""

_WAYS: dict[str, tuple[Way, ...]] = {
    **dict.fromkeys(("drive", "wait", "turn", "fixed"), ("upper", "lower")),
    **dict.fromkeys(("connection", "arrival", "departure"), ("upper", "lower", "drop")),
    **dict.fromkeys(("symmetry", "couple", "crossing"), ("drop",)),
    **dict.fromkeys(("vehicles", "station"), ("more",)),
    "spacing": ("both", "drop"),
}
"""By the type of the activities and constraints that a row gives. To drop a crossing is to double its track."""


def ways_to_change(plan: LinePlan, row: str, kind: str | None) -> tuple[Way, ...]:
    is_even_spacing = kind == "spacing" and any(rule.row == row and rule.least is None for rule in plan.rules)
    return ("drop",) if is_even_spacing else _WAYS.get(kind or "", ())


def changed(plan: LinePlan, row: str, kind: str | None, way: Way, amount: int) -> LinePlan:
    fall, rise = amount * (way in ("lower", "both")), amount * (way in ("upper", "more"))

    def span(old: Span | None) -> Span | None:
        return old and Span(old.least - fall if kind == "fixed" else max(0, old.least - fall), old.most + rise)

    def call(old: Call) -> Call:
        if old.row == row and kind == "fixed":
            return old._replace(arrival=span(old.arrival), departure=span(old.departure))
        return old._replace(dwell=span(old.dwell)) if (old.row, kind) == (row, "wait") else old

    def leg(old: Leg) -> Leg:
        if (old.track_row, kind) == (row, "crossing"):
            return old._replace(single=False)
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

    return replace(
        plan,
        lines=tuple(line._replace(routes=tuple(route(old, line.ring) for old in line.routes)) for line in plan.lines),
        stations={
            stop: old._replace(tracks=old.tracks + rise) if old.tracks and (old.row, kind) == (row, "station") else old
            for stop, old in plan.stations.items()
        },
        rules=tuple(rule(old) for old in plan.rules if (old.row, way) != (row, "drop")),
    )
