"""An explanation in a planner's terms."""

from collections.abc import Sequence

from pespsat.conflicts.explanation import Change, Explanation
from pespsat.constraints import Constraint, Tracks
from pespsat.instance import Activity, Instance
from pespsat.planning.rules.kinds import RULE_KINDS, Repair
from pespsat.railway.names import Names

_MAX_WIDENINGS_SHOWN = 20
_MAX_TRAINS_SHOWN = 6
_BOUNDS = "the lower bound", "the upper bound"
_COLUMNS: dict[str | None, tuple[str, str]] = {
    "drive": ("run", "run_max"),
    **dict.fromkeys(("wait", "turn"), ("dwell", "dwell_max")),
    **dict.fromkeys(RULE_KINDS, ("min", "max")),
}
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
    overload = f", since {explanation.overload}" if explanation.overload else ""
    paragraphs = [f"{verdict}{overload}. {clash}:", _table(rows)]
    if overload and count > _MAX_WIDENINGS_SHOWN:
        paragraphs = [f"{verdict}{overload}. --json lists the {count} {members}."]
    elif cycle:
        backwards = " (those marked - count backwards)" if -1 in cycle.signs else ""
        paragraphs.append(f"They form a cycle{backwards}: {cycle.in_words(names.minutes)}.")
    elif explanation.minimal and count > 1:
        paragraphs.append("Without any one of them, the others can hold.")
    elif not explanation.minimal:
        paragraphs.append("This conflict is not minimal: time ran out before all needless members were removed.")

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
        paragraphs.append("Run fewer trains there, let them follow more closely, or give some a track of their own.")
    else:
        paragraphs.append("No repair was found.")
    return "\n\n".join(paragraphs)


def change_of(instance: Instance, member: Activity | Constraint, way: Repair, amount: int) -> Change:
    names, row = Names(instance), instance.rows.get(member.id)
    if isinstance(member, Activity):
        subject = f"{member.type or 'bounds'} {names.span(*member[2:4])}, {names.activity(member)}"
    else:
        subject = (member.text or f"constraint {member.id}").removeprefix(f"{row}: ")
    if way == "drop":
        proposal = "add a second track" if member.type == "crossing" else "drop it"
    elif way == "more":
        unit = (
            "track" if member.type == "station" or isinstance(member, Tracks) else "vehicle" if member.type else "unit"
        )
        proposal = f"allow {amount} more {unit}{'s' * (amount > 1)}"
    elif row and member.type == "fixed":
        proposal = f"move departure {names.minutes(amount)} min {'later' if way == 'upper' else 'earlier'}"
    else:
        columns = _COLUMNS.get(member.type, _BOUNDS) if row else _BOUNDS
        verb, column = ("raise", columns[1]) if way == "upper" else ("lower", columns[0])
        proposal = f"{verb} {column} by {names.minutes(amount)} min"
    return Change(row, subject, proposal)


def _placed(row: str | None, text: str) -> str:
    return f"{row}: {text}" if row else text


def _constraint(names: Names, item: Constraint) -> str:
    text = item.text or f"constraint {item.id}"
    if isinstance(item, Tracks) and (trains := names.trains(stay.from_event for stay in item.stays)):
        return f"{text}, for {'; '.join(trains[:_MAX_TRAINS_SHOWN])}{' and more' * (len(trains) > _MAX_TRAINS_SHOWN)}"
    return text


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = ([cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width] for row in rows)
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in cells)
