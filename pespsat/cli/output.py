"""What all commands print the same way."""

import json
from collections.abc import Mapping, Sequence
from enum import IntEnum
from fractions import Fraction

from pespsat.instance import to_text
from pespsat.result import Report, Violation


class ExitCode(IntEnum):
    DONE = 0
    INFEASIBLE = 1
    BAD_INPUT = 2
    NO_ANSWER = 3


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
            print(f"{name.replace('_', ' ') + ':':<{width}}{to_text(value) if isinstance(value, Fraction) else value}")


def violation_fields(violations: Sequence[Violation]) -> dict[str, object]:
    details = [
        {**activity._asdict(), "duration": duration, "excess": excess} for activity, duration, excess in violations
    ]
    return {"violated": [violation.activity.id for violation in violations], "violations": details}


def print_violations(violations: Sequence[Violation]) -> None:
    for activity, duration, excess in violations:
        kind = f" ({activity.type})" if activity.type else ""
        print(
            f"activity {activity.id}{kind} from event {activity.from_event} to {activity.to_event}: "
            f"bounds {activity.lower}..{activity.upper}, duration {duration}, off by {excess}"
        )


def print_report(report: Report, as_json: bool) -> None:
    fields = {"feasible": report.feasible, "objective": report.objective, "value": report.value}
    if as_json:
        print_json(fields | violation_fields(report.violations))
    else:
        print_fields(fields | {"feasible": "yes" if report.feasible else "no", "violated": len(report.violations)})
        print_violations(report.violations)
