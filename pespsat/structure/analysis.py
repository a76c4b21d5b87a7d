"""What `pespsat analyze` finds out about an instance."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal

from pespsat.result import Figures
from pespsat.structure.widths import Bounds


@dataclass(frozen=True)
class Analysis(Figures):
    """The parameters of a network; docs/analyze.md describes them. None means not known."""

    period: int
    events: int
    activities: int
    components: int
    cyclomatic_number: int
    max_degree: int
    diameter: int | None = None
    vertex_cover: int | None = None
    vertex_cover_bounds: Bounds | None = None
    treewidth: Bounds | None = None
    branchwidth: Bounds | None = None
    carvingwidth: Bounds | None = None
    reduced_events: int | None = None
    reduced_activities: int | None = None
    lines: int | None = None
    stations: int | None = None
    lines_recovered: bool | None = None
    missing_turns: int | None = None
    activity_types: dict[str, int] | None = None
    status: Literal["complete", "partial"] = "complete"
    """`partial` if the time limit or a signal came before the last step had ended."""
    seconds: float = field(default=0.0, compare=False)
    interrupted: bool = False

    def _figures(self) -> Mapping[str, object]:
        return self._attributes(*(item.name for item in fields(self)))
