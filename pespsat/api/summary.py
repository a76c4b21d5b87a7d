"""What a planner wants to know of a timetable beside its value: vehicles, meetings, wishes, and what has changed."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pespsat.formats.leftovers import notify
from pespsat.instance import Assigned, DayPlan, Instance
from pespsat.methods.change_cost import moves
from pespsat.plan import plan_of
from pespsat.planning.attached import roster_of, usable_assignment
from pespsat.planning.cancelled import cancellations, passengers_without_route, tally
from pespsat.railway.meetings import assumptions_in_words, can_state_tracks, has_meetings, meetings
from pespsat.railway.names import Names
from pespsat.railway.roster import Roster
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
    if (plan := plan_of(instance)) and plan.may_cancel:
        _add_cancelled(summary, instance, has_timetable=bool(timetable))
    if timetable and (instance.fleet or has_meetings(instance)):
        roster = roster_of(instance)
        make_service = Service.operated if instance.fleet else Service.timed
        service = make_service(roster, timetable, _stated_choices(roster, timetable))
        if instance.fleet:
            _add_vehicles(summary, instance, service)
        if has_meetings(instance):
            _add_meetings(summary, service)
    if timetable and isinstance(instance.plan, DayPlan):
        _add_feed(summary, instance, timetable)
    if timetable and any(item.weight is not None for item in instance.constraints):
        _add_wishes(summary, instance, timetable, unmet)
    if timetable and old:
        _add_moves(summary, instance, timetable, old)
    return summary


def note_assumed_tracks(result: Report | Result) -> None:
    """Call it once for a run, with its last result."""
    instance, timetable = result.instance, result.timetable
    if instance and timetable and not result.violations and can_state_tracks(instance):
        roster = roster_of(instance)
        service = Service.timed(roster, timetable, _stated_choices(roster, timetable))
        for notice in assumptions_in_words(service, meetings(service)):
            notify(instance.name, None, notice)


def _stated_choices(roster: Roster, timetable: Timetable) -> Assigned | None:
    """A stated way or turn changes which trains meet, and how many vehicles they need."""
    return usable_assignment(roster.instance, timetable) if roster.choices else None


def _add_cancelled(summary: Summary, instance: Instance, has_timetable: bool) -> None:
    cancelled = cancellations(instance)
    cost = sum(item.cost for item in cancelled)
    summary.json.update(cancelled=[item._asdict() for item in cancelled], cancel_cost=cost)
    if cancelled or has_timetable:
        summary.fields["cancelled"] = f"{tally(cancelled)}, at a cost of {to_text(cost)}" if cancelled else "nothing"
    _add_list(summary, "Cancelled", [f"{item.text} (costs {to_text(item.cost)})" for item in cancelled])
    if instance.demand:
        stranded, everyone = passengers_without_route(instance)
        summary.json["passengers_without_route"] = stranded
        if cancelled:
            summary.fields["no route"] = f"{to_text(stranded)} of {to_text(everyone)} passengers"


def _add_meetings(summary: Summary, service: Service) -> None:
    found, stations = meetings(service), service.infrastructure.stations
    for kind in ("crossing", "overtaking"):
        summary.json[f"{kind}s"] = entries = [
            {
                "station": stations[meeting.station].name,
                "next_station": None if meeting.next_station is None else stations[meeting.next_station].name,
                "minute": Fraction(meeting.time, service.clock.units_per_minute),
                "trains": [service.name_of(meeting.first), service.name_of(meeting.second)],
                "assumes": meeting.assumes,
                "text": meeting.in_words(service),
            }
            for meeting in found
            if meeting.kind == kind
        ]
        if entries:
            summary.fields[f"{kind}s"] = len(entries)


def _add_vehicles(summary: Summary, instance: Instance, service: Service) -> None:
    lines: dict[str, dict[str, int]] = defaultdict(lambda: {"vehicles": 0, "least": 0})
    for sharing, vehicles, least in service.fleets:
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
