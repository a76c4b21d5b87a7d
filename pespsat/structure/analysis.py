"""What `pespsat analyze` finds out about an instance."""

from dataclasses import dataclass

from pespsat.structure.widths import Bounds


@dataclass(frozen=True)
class Analysis:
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
