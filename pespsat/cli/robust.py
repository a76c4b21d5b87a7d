"""`pespsat robust`."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pespsat.cli import clock, delay_options, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.output import print_fields, print_json
from pespsat.cli.progress import showing_lines
from pespsat.delays.robust.improving import robust, to_budgets
from pespsat.delays.robust.result import Point, Robustness
from pespsat.delays.robust.spending import METHODS
from pespsat.formats.atomic import require_other_than, require_writable
from pespsat.formats.compression import plain_suffix
from pespsat.planning.loading import require_savable, write_timetable
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import stop_on_signals
from pespsat.values import Rational, to_short_text, to_text

if TYPE_CHECKING:
    from pespsat.timetable import Timetable

_REPORT_SECONDS_PER_ACTIVITY = 1.1e-4


def _shares(text: str) -> list[float]:
    """Between commas, unless there is only one and it is a decimal comma."""
    whole, _, rest = text.partition(",")
    is_one = whole.isdecimal() and rest.removesuffix("%").isdecimal()
    return [delay_options.share(part.strip()) for part in ([f"{whole}.{rest}"] if is_one else text.split(","))]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    parser.add_argument("timetable", type=Path, help="the one to improve: a named timetable, or `event; time` lines")
    parser.add_argument(
        "--budget",
        type=_shares,
        action="extend",
        metavar="SHARE,...",
        help="by which travel time may grow (default: 0.02); several give a curve",
    )
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    delay_options.add_model(parser)
    options.add_outputs(parser, "write the timetable, or for .html a report; repeatable")
    options.add_limits(parser)
    parser.add_argument("--work-limit", type=options.positive_int, metavar="N", help="end each budget after N steps")
    options.add_printing(parser)


class _Files:
    """Refuses at once what it could not write later. With several budgets, each also gets a timetable of its own."""

    def __init__(self, arguments: argparse.Namespace, budgets: Sequence[Rational]) -> None:
        self._source = arguments.instance
        self.reports = [path for path in arguments.output if plain_suffix(path) in (".html", ".htm")]
        timetables = [path for path in arguments.output if path not in self.reports]
        self._timetables = {_for_budget(path, own): own for path in timetables for own in budgets if len(budgets) > 1}
        self._timetables |= dict.fromkeys(timetables, budgets[-1])
        for path in self._timetables:
            require_savable(path, self._source)
        for path in (*self._timetables, *self.reports):
            for source in filter(None, (arguments.instance, arguments.delays)):
                require_other_than(path, source)
            require_writable(path)
        self._saved: dict[Path, Timetable] = {}

    def save(self, result: Robustness) -> None:
        for path, budget in self._timetables.items():
            timetable = [point for point in result.curve if point.budget <= budget][-1].timetable
            if self._saved.get(path) is not timetable:
                write_timetable(path, result.instance, timetable, source=self._source)
                self._saved[path] = timetable


def _for_budget(path: Path, budget: Rational) -> Path:
    ending = path.name[path.name.lower().rindex(plain_suffix(path)) :]
    return path.with_name(f"{path.name.removesuffix(ending)}-{to_text(budget)}{ending}")


def run(arguments: argparse.Namespace) -> int:
    budgets = to_budgets(arguments.budget or 0.02)
    files = _Files(arguments, budgets)
    if files.reports:  # Now, so that the import counts against the time limit.
        from pespsat.diagrams.report.robust import write_robust_report
    instance = options.read_instance(arguments)
    timetable = options.read_times(arguments.timetable, instance, arguments)
    seconds = options.time_left(arguments)
    reporting = len(files.reports) * len(instance.activities) * _REPORT_SECONDS_PER_ACTIVITY
    with showing_lines(arguments.time_limit, arguments.quiet) as show:

        def progress(so_far: Robustness) -> None:
            point = so_far.curve[-1]
            show(f"budget {_percent(point.budget)}  spent {point.spent:.2%}  mean delay about {point.mean_delay:.3f}")
            files.save(so_far)

        result = robust(
            instance,
            timetable,
            budgets,
            method=arguments.method,
            **delay_options.model_keywords(arguments),
            runs=arguments.runs,
            time_limit=max(seconds - reporting, seconds / 2),
            seed=arguments.seed,
            workers=arguments.workers,
            work_limit=arguments.work_limit,
            progress=progress,
        )
    with stop_on_signals(Budget()):  # A late signal must not cost the result.
        files.save(result)
        for path in files.reports:
            write_robust_report(path, result)
        (_print_json if arguments.json else _print)(result)
    return ExitCode.DONE


def _figures(point: Point) -> dict[str, object]:
    return {name: value for name, value in point._asdict().items() if name != "timetable"}


def _print_json(result: Robustness) -> None:
    before = {
        f"{name}_before": getattr(result.start, name) for name in ("mean_delay", "value", "vehicles", "shortfall")
    }
    fields = {"method": result.method, "objective": result.objective, **_figures(result.curve[-1]), **before}
    more = {"runs": result.runs, "seconds": round(clock.elapsed(), 2), "interrupted": result.interrupted}
    print_json(fields | {"curve": [_figures(point) for point in result.curve]} | more)


def _percent(share: Rational) -> str:
    return f"{to_short_text(100 * share)}%"


def _shortfall(last: Point, start: Point) -> str:
    total = f"{last.shortfall:,.2f} min (before: {start.shortfall:,.2f})"
    return f"{total}, at most {last.greatest_shortfall:.2f} in one place"


def _print(result: Robustness) -> None:
    start, last = result.start, result.curve[-1]
    gain = f"{start.mean_delay - last.mean_delay:.3f} min" + f", standard error {last.gain_error or 0:.3f}" * bool(
        last.gain_error
    )
    print_fields(
        {
            "mean delay": f"{last.mean_delay:.3f} min (before: {start.mean_delay:.3f})",
            "gain": gain,
            result.objective.replace("-", " "): f"{to_short_text(last.value)} (before: {to_short_text(start.value)})",
            "spent": f"{last.spent:.2%} of a budget of {_percent(last.budget)}",
            "vehicles": last.vehicles and f"{last.vehicles} (before: {start.vehicles})",
            "shortfall": None if last.shortfall is None else _shortfall(last, start),
            "fresh days": result.runs,
            "seconds": round(clock.elapsed(), 2),
        }
    )
    if len(result.curve) > 1:
        print(f"\n{'budget':>8}{'spent':>9}{'mean delay':>13}")
        for name, point in [("before", start), *((_percent(point.budget), point) for point in result.curve)]:
            print(f"{name:>8}{point.spent:>9.2%}{point.mean_delay:>13.3f}")
