"""What a planner wants to know of a timetable beside its value: vehicles, wishes, and what has moved."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pespsat.instance import DayPlan, Instance
from pespsat.methods.change_cost import moves
from pespsat.railway.names import Names
from pespsat.railway.service import Service
from pespsat.result import Report, Result, Violation, violation_fields
from pespsat.timetable import Timetable
from pespsat.values import to_text

_MAX_SHOWN = 20


class Summary(NamedTuple):
    json: dict[str, object]
    fields: dict[str, object]
    lines: list[str]


def timetable_fields(result: Report | Result, old: Timetable | None = None) -> dict[str, object]:
    """For `to_dict`. Pickles of results name this function."""
    assert result.instance
    summary = summarise(result.instance, None if result.violations else result.timetable, result.unmet, old)
    return violation_fields(result, violations_in_words(result)) | summary.json


def violations_in_words(result: Report | Result) -> list[str]:
    if not (result.instance and result.timetable and result.violations):
        return []
    names = Names(result.instance)
    return [names.violation(violation, result.timetable) for violation in result.violations]


def summarise(
    instance: Instance, timetable: Timetable | None, unmet: Sequence[Violation], old: Timetable | None = None
) -> Summary:
    summary = Summary({}, {}, [])
    if timetable and instance.fleet:
        _add_vehicles(summary, instance, timetable)
    if timetable and isinstance(instance.plan, DayPlan):
        _add_feed(summary, instance, timetable)
    if timetable and any(item.weight is not None for item in instance.constraints):
        _add_wishes(summary, instance, timetable, unmet)
    if timetable and old:
        _add_moves(summary, instance, timetable, old)
    return summary


def _add_vehicles(summary: Summary, instance: Instance, timetable: Timetable) -> None:
    lines: dict[str, dict[str, int]] = defaultdict(lambda: {"vehicles": 0, "least": 0})
    for sharing, vehicles, least in Service.of(instance, timetable).fleets:
        counts = lines[" + ".join(str(instance.line_names.get(line, line)) for line in sharing)]
        counts.update(vehicles=counts["vehicles"] + vehicles, least=counts["least"] + least)
    total, least = (sum(counts[key] for counts in lines.values()) for key in ("vehicles", "least"))
    by_line = [{"line": line, **counts} for line, counts in lines.items()]
    summary.json.update(vehicles=total, least_vehicles=least, vehicles_by_line=by_line)
    summary.fields["vehicles"] = f"{total} (least possible: {least})"
    rows = [f"{line}: {counts['vehicles']} (least possible: {counts['least']})" for line, counts in lines.items()]
    _add_list(summary, "Vehicles", rows)


def _add_feed(summary: Summary, instance: Instance, timetable: Timetable) -> None:
    from pespsat.api.feed_summary import changes_fields, changes_lists
    from pespsat.planning.gtfs.changes import compare_feed

    changes = compare_feed(instance, timetable)
    summary.json["feed"] = changes.to_dict(exact=True)
    summary.lines.clear()  # The day's vehicles take the place of the period's.
    summary.fields.clear()
    summary.fields.update(changes_fields(changes))
    for title, (rows, most) in changes_lists(changes).items():
        _add_list(summary, title, rows, most or _MAX_SHOWN)


def _add_wishes(summary: Summary, instance: Instance, timetable: Timetable, unmet: Sequence[Violation]) -> None:
    names = Names(instance)
    wishes = [(item.activity, names.violation(item, timetable)) for item in unmet]
    summary.json["unmet"] = [{"id": wish.id, "weight": wish.weight, "text": text} for wish, text in wishes]
    _add_list(summary, "Wishes not met", [f"{text} (costs {to_text(wish.weight)})" for wish, text in wishes])


def _add_moves(summary: Summary, instance: Instance, timetable: Timetable, old: Timetable) -> None:
    names, shifts = Names(instance), moves(instance, old, timetable)
    moved = {event: shift for event, shift in shifts.items() if shift}
    summary.json["moved"] = [
        {"event": event, "text": names.event(event), "minutes": Fraction(shift, instance.units_per_minute)}
        for event, shift in moved.items()
    ]
    total = names.minutes(sum(map(abs, moved.values())))
    summary.fields["moved"] = f"{len(moved)} of {len(shifts)} departures, by {total} min in all"
    by_train: dict[str, list[int]] = defaultdict(list)
    for event, shift in moved.items():
        by_train["".join(names.trains([event])) or names.event(event)].append(shift)
    rows = [
        f"{train}: {len(own)} departure{'s' * (len(own) > 1)}, by {names.span(min(own), max(own))} min"
        for train, own in sorted(by_train.items(), key=lambda item: -sum(map(abs, item[1])))
    ]
    if "feed" not in summary.json:  # Its shifts say the same.
        _add_list(summary, "Moved (below 0 is earlier)", rows)


def _add_list(summary: Summary, title: str, rows: list[str], most: int = _MAX_SHOWN) -> None:
    if len(rows) > most + 1:
        rows = [*rows[:most], f"... and {len(rows) - most} more, which --json lists"]
    summary.lines.extend(["", f"{title}:", *(f"  {row}" for row in rows)] if rows else ())
