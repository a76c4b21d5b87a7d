"""An explanation in a planner's terms."""

from collections.abc import Sequence

from pespsat.conflicts.explanation import Explanation
from pespsat.conflicts.members import Member
from pespsat.conflicts.proposals import SECOND_TRACK
from pespsat.conflicts.summary import joined, sentences
from pespsat.constraints import Choices, Constraint, Tracks
from pespsat.instance import Activity, Instance, events_of
from pespsat.plan import plan_of
from pespsat.planning.changes import is_from_tables
from pespsat.railway.names import Names

_MAX_WIDENINGS_SHOWN = _MAX_MEMBERS_SHOWN = 20
_MAX_TRAINS_SHOWN = 6
_NOT_MINIMAL = "This conflict is not minimal: time ran out before all needless members were removed."
_NOT_PROVED = "No timetable exists in which the vehicles go on as the trains that we assumed; another may"


def describe(instance: Instance, explanation: Explanation) -> str:
    if explanation.status == "feasible":
        return "A timetable exists, so there is no conflict. `pespsat solve` computes one."
    if not explanation.conflict:
        return "Time ran out before a timetable or a conflict was found. Raise --time-limit."
    names = Names(instance)

    def row(activity: Activity, *spans: tuple[int, int]) -> list[str]:
        bounds = " to ".join(names.span(*span) for span in spans)
        return [activity.type or "", bounds, _placed(instance.rows.get(activity.id), names.activity(activity))]

    activities, cycle, count = explanation.activities, explanation.cycle, len(explanation.conflict)
    signs = [{1: "+", -1: "-"}[sign] for sign in cycle.signs] if cycle else [""] * len(activities)
    rows = [["", item.type or "", "", _constraint(names, item)] for item in explanation.constraints]
    rows += [[sign, *row(item, item[2:4])] for sign, item in zip(signs, activities, strict=True)]
    members = "requirements" if explanation.constraints else "activities"
    clash = f"These {count} {members} cannot hold together" if count > 1 else "This cannot hold"
    verdict = "No timetable exists" if explanation.status == "infeasible" else _NOT_PROVED
    if (plan := plan_of(instance)) and plan.may_cancel:
        verdict = verdict.replace("No timetable", "With all trains running, no timetable")
    overload = f", since {explanation.overload}" if explanation.overload else ""
    paragraphs = [f"{verdict}{overload}. {clash}:", _table(rows)]
    if overload and count > _MAX_MEMBERS_SHOWN:
        paragraphs = [f"{verdict}{overload}. --json lists the {count} {members}."]
    elif count > _MAX_MEMBERS_SHOWN and instance.plan and not cycle:
        summary = sentences(instance, [*explanation.constraints, *activities])
        paragraphs = [
            f"{verdict}. These cannot hold together; --json lists their {count} {members}:",
            _table([[sentence] for sentence in summary]),
            *([] if explanation.minimal else [_NOT_MINIMAL]),
        ]
    elif cycle:
        backwards = " (those marked - count backwards)" if -1 in cycle.signs else ""
        paragraphs.append(f"They form a cycle{backwards}: {cycle.in_words(names.minutes)}.")
    elif explanation.minimal and count > 1:
        paragraphs.append("Without any one of them, the others can hold.")
    elif not explanation.minimal:
        paragraphs.append(_NOT_MINIMAL)

    if changes := explanation.changes:
        paragraphs += [
            f"A timetable exists with {'this change' if len(changes) == 1 else f'these {len(changes)} changes'}:",
            _table([[change.proposal, _placed(change.row, change.subject)] for change in changes]),
        ]
    elif widenings := explanation.widenings:
        total = sum(upper - lower - (item.upper - item.lower) for item, lower, upper in widenings)
        shown = widenings[:_MAX_WIDENINGS_SHOWN]
        rows = [row(item, item[2:4], (lower, upper)) for item, lower, upper in shown]
        paragraphs += [
            f"The whole instance is feasible with these bounds, wider by {names.minutes(total)} in all:",
            _table(rows),
        ]
        if more := len(widenings) - len(shown):
            paragraphs.append(f"... and {more} more, which --json lists and -o writes.")
    elif overload:
        paragraphs.append("No repair was found. Run fewer trains there, or give some a track of their own.")
    else:
        paragraphs.append("No repair was found.")
    return "\n\n".join([*paragraphs, *_other_cures(instance, explanation)])


def _other_cures(instance: Instance, explanation: Explanation) -> list[str]:
    """Those that the repair does not try. A track that is single may be so because the other one is closed."""
    if not ((plan := plan_of(instance)) and is_from_tables(plan)):
        return []
    if plan.may_cancel:
        return [
            "The plan has the column cancel_cost, so `pespsat solve` needs no change: it drops lines or turns them "
            "short at the least price, if those with a cancel_cost are enough."
        ]
    conflict: list[Member] = [*explanation.activities, *explanation.constraints]
    meeting = {end for item in conflict if item.type == "crossing" for end in events_of(item)}
    lines = [instance.line_names[event.line] for event in instance.events if event.id in meeting]
    if lines and any(change.proposal == SECOND_TRACK for change in explanation.changes):
        return [
            f"If the track must stay single, as during works, drop {joined(lines, 'or')}, or turn trains short before "
            "it. Put the price of that into the column cancel_cost, and `pespsat solve` chooses."
        ]
    if explanation.overload and explanation.changes and any(item.type in ("headway", "way") for item in conflict):
        return [
            "Or give some lines another way there, in the column way; or put a price on dropping them into the column "
            "cancel_cost, and `pespsat solve` chooses."
        ]
    return []


def _placed(row: str | None, text: str) -> str:
    return f"{row}: {text}" if row else text


def _constraint(names: Names, item: Constraint) -> str:
    text = item.text or f"constraint {item.id}"
    events = [stay.from_event for stay in item.stays] if isinstance(item, Tracks) else []
    if trains := names.trains([claim.event for claim in item.resources] if isinstance(item, Choices) else events):
        return f"{text}, for {'; '.join(trains[:_MAX_TRAINS_SHOWN])}{' and more' * (len(trains) > _MAX_TRAINS_SHOWN)}"
    return text


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = ([cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width] for row in rows)
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in cells)
