"""Best-known values: ours, and the best-cost files of the MaxSAT Evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pespsat.benchmark.problems import short_name
from pespsat.benchmark.solvers import DISPATCH, MAXSAT
from pespsat.formats.cells import readings
from pespsat.formats.compression import FilePath
from pespsat.formats.header import Layout
from pespsat.formats.table import read_table
from pespsat.values import Rational

_LAYOUT = Layout(
    "a table of best-known values",
    {
        "instance": "file benchmark name",
        "record": "best_known best_cost best_costs best cost",
        "objective": "",
        "lower_bound": "",
    },
    ("instance", "record"),
    [("instance", "record")],
)
_UNKNOWN = ("unknown", "-1", "-", "n/a", "none")
_DEFAULT_OBJECTIVES = ("slack", "travel-time", MAXSAT, DISPATCH)


@dataclass(frozen=True)
class BestKnown:
    values: Mapping[tuple[str, str], Rational | None] = field(default_factory=dict)
    """By instance and objective. None where the instance is listed without a solution."""

    def get(self, instance: str, objective: str) -> Rational | None:
        return self.values.get((self.listed_as(instance, objective) or "", objective))

    def listed_as(self, instance: str, objective: str) -> str | None:
        """Some years of the Evaluation put the family before a file's name, as in `maxcut-brock200.wcnf`."""
        if (instance, objective) in self.values:
            return instance
        names = [name for name, its in self.values if its == objective == MAXSAT and name.endswith(f"-{instance}")]
        return names[0] if len(names) == 1 else None


def read_records(path: FilePath) -> BestKnown:
    table = read_table(path, _LAYOUT)
    values: dict[tuple[str, str], Rational | None] = {}
    columns = table.texts("instance"), table.optional_texts("objective"), table.optional_texts("record")
    for row, (name, stated, text) in enumerate(zip(*columns, strict=True)):
        # The table's own numbers allow no words among them.
        known = text is not None and text.casefold() not in _UNKNOWN
        numbers = set(readings(text).values()) if text and known else set()
        if known and (len(numbers) != 1 or min(numbers) < 0):
            table.fail(row, f"the record is {text!r}; write UNKNOWN, or a number from 0 up that has only one reading")
        record = min(numbers, default=None)
        for objective in (stated,) if stated else _DEFAULT_OBJECTIVES:
            key = short_name(name), objective
            values[key] = min((value for value in (record, values.get(key)) if value is not None), default=None)
    return BestKnown(values)
