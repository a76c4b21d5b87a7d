"""What all commands print the same way."""

import json
from collections.abc import Mapping, Sequence
from fractions import Fraction

from pespsat.cli.summary import summarise
from pespsat.instance import Instance
from pespsat.railway.names import Names
from pespsat.result import Report, Violation
from pespsat.timetable import Timetable
from pespsat.values import to_short_text, to_text


def _to_json(value: object) -> str:
    """As `json.dumps`, but with every digit of a decimal value."""
    if isinstance(value, Fraction):
        return to_text(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(str(key))}: {_to_json(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_to_json, value)) + "]"
    return json.dumps(value)


def print_json(fields: Mapping[str, object]) -> None:
    print(_to_json(fields))


def print_fields(fields: Mapping[str, object]) -> None:
    """A line for each field that is known."""
    width = max(map(len, fields)) + 2
    for name, value in fields.items():
        if value is not None:
            shown = to_short_text(value) if isinstance(value, Fraction) else value
            print(f"{name.replace('_', ' ') + ':':<{width}}{shown}")


def violation_fields(
    instance: Instance, timetable: Timetable | None, violations: Sequence[Violation]
) -> dict[str, object]:
    details = [
        {**activity._asdict(), "duration": duration, "excess": excess, "text": text}
        for (activity, duration, excess), text in zip(
            violations, in_words(instance, timetable, violations), strict=True
        )
    ]
    return {"violated": [violation.activity.id for violation in violations], "violations": details}


def in_words(instance: Instance, timetable: Timetable | None, violations: Sequence[Violation]) -> list[str]:
    if not (timetable and violations):
        return []
    names = Names(instance)
    return [names.violation(violation, timetable) for violation in violations]


def print_report(instance: Instance, timetable: Timetable, report: Report, as_json: bool) -> None:
    fields = {"feasible": report.feasible, "objective": report.objective, "value": report.value}
    summary = summarise(instance, timetable if report.feasible else None, report.unmet)
    if as_json:
        print_json(fields | violation_fields(instance, timetable, report.violations) | summary.json)
    else:
        print_fields(
            fields
            | {"feasible": "yes" if report.feasible else "no", "violated": len(report.violations)}
            | summary.fields
        )
        for line in in_words(instance, timetable, report.violations) + summary.lines:
            print(line)
