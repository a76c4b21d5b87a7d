"""What `pespsat analyze` finds out about an instance."""

import contextlib
from collections import Counter

import numpy as np

from pespsat.errors import TooLargeError
from pespsat.instance import Instance
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together
from pespsat.structure import parameters, widths
from pespsat.structure.cost_tables import reduce_instance
from pespsat.structure.decomposition import neighbour_lists
from pespsat.structure.lines import with_recovered_lines
from pespsat.structure.trains import turn_arcs

_VERTEX_COVER_SECONDS = 10
_LATER_FIELDS = (
    *("diameter", "vertex_cover", "vertex_cover_bounds", "treewidth", "branchwidth", "carvingwidth"),
    *("reduced_events", "reduced_activities"),
    *("lines", "stations", "lines_recovered", "missing_turns", "activity_types"),
)


def analyze(instance: Instance, budget: Budget, seed: int = 0, workers: int = 1) -> dict[str, object]:
    """The parameters by name; None for those that are not known when the budget ends."""
    analysis = _Analysis(instance, budget, seed)
    steps = iter([analysis.lines, analysis.reductions, analysis.diameter, analysis.widths, analysis.vertex_cover])

    def work() -> None:
        for step in steps:
            if not budget.expired:
                step()

    run_together([work] * min(workers, 2), budget)
    return dict(analysis.found)


class _Analysis:
    def __init__(self, instance: Instance, budget: Budget, seed: int) -> None:
        self.instance, self.budget, self.seed = instance, budget, seed
        arrays = instance.arrays
        self.edges = list(zip(arrays.tails.tolist(), arrays.heads.tolist(), strict=True))
        self.neighbours = neighbour_lists(len(instance.events), self.edges)
        components = len(parameters.components(self.neighbours))
        self.found: dict[str, object] = {
            "period": instance.period,
            "events": len(instance.events),
            "activities": len(self.edges),
            "components": components,
            "cyclomatic_number": len(self.edges) - len(instance.events) + components,
            "max_degree": int(np.bincount(np.concatenate([arrays.tails, arrays.heads]), minlength=1).max()),
            **dict.fromkeys(_LATER_FIELDS),
        }

    def _share(self, share: float) -> Budget:
        return self.budget.part(self.budget.remaining * share)

    def lines(self) -> None:
        labelled = with_recovered_lines(self.instance)
        lines = {event.line for event in labelled.events} - {None}
        self.found.update(
            lines=len(lines) or None,
            stations=len({event.stop for event in labelled.events} - {None}) or None,
            activity_types=dict(Counter(item.type for item in labelled.activities if item.type).most_common()) or None,
        )
        if lines:
            recovered = labelled.events != self.instance.events
            self.found.update(lines_recovered=recovered, missing_turns=len(turn_arcs(labelled)))

    def reductions(self) -> None:
        share = self._share(0.2)
        with contextlib.suppress(TooLargeError):
            network = reduce_instance(self.instance, "slack", np.full(len(self.edges), True), share).network
            if not share.expired:
                self.found.update(reduced_events=network.num_nodes, reduced_activities=len(network.tails))

    def diameter(self) -> None:
        self.found.update(diameter=parameters.diameter(self.neighbours, self._share(0.3)))

    def widths(self) -> None:
        size = len(self.neighbours)
        treewidth, branchwidth = widths.tree_and_branch_width(size, self.edges, self.seed, self._share(0.5))
        self.found.update(treewidth=treewidth, branchwidth=branchwidth)
        carving = widths.carving_width(size, self.edges, branchwidth.lower, self.seed, self._share(0.5))
        self.found.update(carvingwidth=carving)

    def vertex_cover(self) -> None:
        seconds = min(_VERTEX_COVER_SECONDS, 0.9 * self.budget.remaining)
        bounds = parameters.vertex_cover(self.neighbours, self.budget.part(seconds))
        self.found.update(
            vertex_cover=bounds.lower if bounds.lower == bounds.upper else None, vertex_cover_bounds=bounds
        )
