"""`pespsat simulate`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from pespsat.cli import clock, delay_options, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.output import print_fields, print_json
from pespsat.cli.progress import showing_lines
from pespsat.errors import import_extra
from pespsat.formats.atomic import require_other_than, require_writable
from pespsat.formats.compression import plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import stop_on_signals

if TYPE_CHECKING:
    from pespsat.delays.simulation import Simulation

_REPORT_ENDINGS = (".html", ".htm")
_USUAL_ROWS, _USUAL_SHEET_ROWS = 1_000_000, 50_000
"""Of records, unless --runs asks for more."""
_MOST_LISTED = 3
_MOST_STEPS = 12
_FIGURES = """mean_delay standard_error punctuality total_delay missed_transfers missed_connections passenger_delay
    passenger_standard_error cycle_time stability_margin runs periods interrupted"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_timetable(parser)
    delay_options.add_model(parser)
    parser.add_argument(
        "--punctual",
        type=delay_options.minutes,
        default=3.0,
        metavar="MINUTES",
        help="less late than this (default: 3)",
    )
    options.add_outputs(parser, "records, or an .html report")
    options.add_limits(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    from pespsat.delays.monte_carlo import simulate  # Not for --help.

    for path in arguments.output:
        require_ending(
            path, "name a .csv or .xlsx file for records, or an .html file", *TABLE_ENDINGS, *_REPORT_ENDINGS
        )
        if plain_suffix(path) == ".xlsx":
            import_extra("openpyxl", "excel")
        for source in filter(None, (arguments.instance, arguments.timetable, arguments.delays)):
            require_other_than(path, source)
        require_writable(path)
    instance = options.read_instance(arguments)
    timetable = options.read_times(arguments.timetable, instance, arguments)
    has_records = any(plain_suffix(path) not in _REPORT_ENDINGS for path in arguments.output)
    with showing_lines(arguments.time_limit, arguments.quiet) as show:
        shown = clock.elapsed()

        def progress(days: int, mean_delay: float) -> None:
            nonlocal shown
            if clock.elapsed() > shown + 1:
                shown = clock.elapsed()
                show(f"{days:,} days  mean delay {mean_delay:.3f}")

        found = simulate(
            instance,
            timetable,
            **delay_options.model_keywords(arguments),
            runs=arguments.runs,
            punctual=arguments.punctual,
            time_limit=options.time_left(arguments) / (1 + has_records),
            seed=arguments.seed,
            workers=arguments.workers,
            progress=progress,
        )
    with stop_on_signals(late := Budget()):  # A late signal must not cost the result.
        for path in arguments.output:
            _write(path, found, arguments, 0 if found.interrupted or late.expired else options.time_left(arguments))
        (_print_json if arguments.json else _print)(found)
    return ExitCode.DONE


def _write(path: Path, found: "Simulation", arguments: argparse.Namespace, seconds: float) -> None:
    if plain_suffix(path) in _REPORT_ENDINGS:
        from pespsat.diagrams.report.delays import write_delay_report

        write_delay_report(path, found)
        return
    from pespsat.delays.recording import write_records

    usual = _USUAL_SHEET_ROWS if plain_suffix(path) == ".xlsx" else _USUAL_ROWS
    write_records(path, found, most_rows=None if arguments.runs else usual, time_limit=seconds)


def _print_json(found: "Simulation") -> None:
    circuit = [step._asdict() for step in found.critical_circuit]
    fields = {name: getattr(found, name) for name in _FIGURES.split()}
    print_json(fields | {"critical_circuit": circuit, "seconds": round(clock.elapsed(), 2)})


def _print(found: "Simulation") -> None:
    print_fields(
        {
            "mean delay": _estimate(found.mean_delay, found.standard_error),
            "punctuality": f"{found.punctuality:.1%} of arrivals less than {found.punctual:g} min late",
            "total delay": f"{_number(found.total_delay)} min a day, of arrivals and departures",
            "missed transfers": f"{_number(found.missed_transfers)} of {found.transfers:,} a day"
            if found.transfers
            else None,
            "missed connections": None
            if found.missed_connections is None
            else f"{_number(found.missed_connections)} a day, of those that rules ask for",
            "passengers' delay": None
            if found.passenger_delay is None
            else _estimate(found.passenger_delay, found.passenger_standard_error),
            "cycle time": None
            if found.cycle_time is None
            else f"{_number(found.cycle_time)} min, in a period of {_number(found.period)}",
            "stability margin": None if found.stability_margin is None else f"{_number(found.stability_margin)} min",
            "days": f"{found.runs:,} of {found.periods:,} period{'s' * (found.periods > 1)}",
            "seconds": round(clock.elapsed(), 2),
        }
    )
    _print_list(
        "Delay arises most", [f"{own.minutes:8,.1f} min a day  {own.text}" for own in found.origins], _MOST_LISTED
    )
    _print_list(
        "Delay spreads most", [f"{own.minutes:8,.1f} min a day  {own.text}" for own in found.knock_ons], _MOST_LISTED
    )
    steps = [f"{_number(own.minimum):>8} min + {_number(own.buffer):<4} {own.text}" for own in found.critical_stretches]
    _print_list("Critical circuit, with least times and buffers", steps, _MOST_STEPS)
    if len(steps) > _MOST_STEPS:
        print(f"  and {len(steps) - _MOST_STEPS} more steps; the report and --json have them all")


def _print_list(title: str, lines: list[str], most: int) -> None:
    if lines:
        print(f"\n{title}:", *lines[:most], sep="\n")


def _number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def _estimate(mean: float, error: float | None) -> str:
    return f"{mean:.3f} min" + (f", standard error {error:.3f}" if error else "")
