"""`pespsat.bench`: a campaign and its report in one call."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pespsat.arguments import is_collection, to_mapping, to_path
from pespsat.benchmark.campaign import run_campaign
from pespsat.benchmark.plots import require_plottable, write_plots
from pespsat.benchmark.problems import Problem, find_instances, named_apart
from pespsat.benchmark.records import BestKnown, read_records
from pespsat.benchmark.reports import report, report_fields
from pespsat.benchmark.results import RunRecord
from pespsat.benchmark.scores import Comparison, compare
from pespsat.benchmark.solvers import Limits, Solver
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.result import Figures
from pespsat.runtime.limits import to_budget, to_positive
from pespsat.values import to_whole


@dataclass(frozen=True)
class Campaign(Figures):
    """The runs of a campaign, compared. `str` gives the report in Markdown."""

    runs: Sequence[RunRecord]
    comparisons: Sequence[Comparison]

    def __str__(self) -> str:
        return "\n\n".join(map(report, self.comparisons)) or "no runs"

    def _figures(self) -> Mapping[str, object]:
        return {"runs": len(self.runs), "comparisons": list(map(report_fields, self.comparisons))}


class Reporting:
    """Reads the records and refuses a bad picture's name now, and not after the runs."""

    def __init__(self, best_known: FilePath | None, plot: FilePath | None) -> None:
        self._best_known, self._plot = best_known, plot
        self._records = read_records(to_path(best_known)) if best_known else BestKnown()
        if plot:
            require_plottable(plot)

    def on(self, rows: Sequence[RunRecord]) -> Campaign:
        unlisted = {row.instance for row in rows if not self._records.listed_as(row.instance, row.objective)}
        if self._best_known and unlisted:
            notice = "%s lacks %d of the instances, such as %s; they are scored against the best run"
            logging.getLogger(__name__).warning(notice, self._best_known, len(unlisted), min(unlisted))
        comparisons = compare(rows, self._records)
        if self._plot and comparisons:
            write_plots(self._plot, comparisons)
        return Campaign(rows, comparisons)


def bench(
    instances: FilePath | Iterable[FilePath],
    results: FilePath,
    *,
    methods: Iterable[str] | Mapping[str, str] = (),
    commands: Mapping[str, str] | None = None,
    objective: str | None = None,
    period: int | None = None,
    seeds: Iterable[int] = (0,),
    time_limit: float = 60,
    workers: int = 1,
    best_known: FilePath | None = None,
    plot: FilePath | None = None,
) -> Campaign:
    """Run each solver on each instance with each seed, unless `results` has that run, and compare the checked answers.

    :param instances: the paths of instances, WCNF files, DISPLIB problems, or folders of them.
    :param results: a `.jsonl` file, which gets a row for each run.
    :param methods: methods or peers with their options, such as `"maxsat --encoding mine.py:encode"`; or a dict that
        gives each a name. With no methods and no commands, `auto` runs.
    :param commands: outside solvers, as templates of their command lines by name.
    :param objective: as in `solve`.
    :param period: for instances that state none.
    :param seeds: each solver runs once with each.
    :param time_limit: of each run, in seconds.
    :param workers: the cores that each run is told to use.
    :param best_known: the path of a table of records, to score against.
    :param plot: an SVG, PNG or PDF file for the scores and the cactus plot.
    :return: the campaign. Printing it gives the report, and its `runs` have the fields of the results file.
    """
    reporting = Reporting(best_known, plot)
    texts = [methods] if isinstance(methods, str) else methods
    named = texts.items() if isinstance(texts, Mapping) else ((text, text) for text in texts)
    solvers = [Solver.method(text, name) for name, text in named]
    solvers += [
        Solver.command(*pair) for pair in to_mapping(commands or {}, "commands have names", "give a dict").items()
    ]
    paths: Any = instances if is_collection(instances) else [instances]
    limits = Limits(to_budget(time_limit).seconds, to_positive(workers, "the number of workers"))
    seeds = [to_whole(seed, "a seed") for seed in seeds]
    return reporting.on(run_on_paths(to_path(results), paths, objective, period, solvers, limits, seeds=seeds))


def run_on_paths(
    results: FilePath,
    paths: Iterable[FilePath],
    objective: str | None,
    period: int | None,
    solvers: Sequence[Solver],
    limits: Limits,
    **options: Any,
) -> list[RunRecord]:
    """`options` are those of `run_campaign`."""
    if not math.isfinite(limits.seconds):
        raise InputError("a campaign needs a finite --time-limit; give a number of seconds")
    files = dict.fromkeys(found for path in paths for found in find_instances(to_path(path)))
    problems = named_apart([Problem(path, objective=objective, period=period) for path in files])
    return run_campaign(results, problems, solvers or [Solver.method("auto")], limits, **options)
