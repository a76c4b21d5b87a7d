"""An explanation in a planner's terms."""

from collections.abc import Sequence

from pespsat.conflicts.explanation import Explanation
from pespsat.instance import Activity, Instance
from pespsat.structure.naming import Names

_MAX_WIDENINGS_SHOWN = 20


def describe(instance: Instance, explanation: Explanation) -> str:
    if explanation.status == "feasible":
        return "A timetable exists, so there is no conflict. `pespsat solve` computes one."
    if explanation.status == "unknown":
        return "Time ran out before a timetable or a conflict was found. Raise --time-limit."
    names = Names(instance)

    def row(activity: Activity, *spans: tuple[int, int]) -> list[str]:
        return [activity.type or "", " to ".join(names.span(*span) for span in spans), names.activity(activity)]

    activities, cycle = explanation.activities, explanation.cycle
    signs = [{1: "+", -1: "-"}[sign] for sign in cycle.signs] if cycle else [""] * len(activities)
    rows = [[sign, *row(item, item[2:4])] for sign, item in zip(signs, activities, strict=True)]
    clash = f"These {len(activities)} activities cannot hold together" if len(activities) > 1 else "This cannot hold"
    paragraphs = [f"No timetable exists. {clash}:", _table(rows)]
    if cycle:
        backwards = " (those marked - count backwards)" if -1 in cycle.signs else ""
        paragraphs.append(f"They form a cycle{backwards}: {cycle.in_words(names.minutes)}.")
    elif explanation.minimal:
        paragraphs.append("Without any one of them, the others can hold.")
    else:
        paragraphs.append("This conflict is not minimal: time ran out before all needless members were removed.")

    if widenings := explanation.widenings:
        total = sum(upper - lower - (item.upper - item.lower) for item, lower, upper in widenings)
        shown = widenings[:_MAX_WIDENINGS_SHOWN]
        rows = [row(item, item[2:4], (lower, upper)) for item, lower, upper in shown]
        paragraphs += [
            f"The whole instance is feasible with these bounds, wider by {names.minutes(total)} in all:",
            _table(rows),
        ]
        if more := len(widenings) - len(shown):
            paragraphs.append(f"... and {more} more, which --json lists and -o writes.")
    else:
        paragraphs.append("No repair was found.")
    return "\n\n".join(paragraphs)


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = ([cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width] for row in rows)
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in cells)
