"""The options that commands share."""

import argparse
import gc
import math
from pathlib import Path
from typing import Any

from pespsat.cli import clock
from pespsat.errors import InputError, NoAnswerError
from pespsat.instance import Instance
from pespsat.objectives import OBJECTIVES
from pespsat.timetable import Timetable

_LARGE_FILE = 2**20
_READING_GRACE = 0.75


def positive_int(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def seconds(text: str) -> float:
    if not 0 <= float(text) <= math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds from 0 up")
    return float(text)


def add_instance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "instance", type=Path, help="a PESPlib file, a LinTim or TimPassLib folder, a line plan or a GTFS feed"
    )
    parser.add_argument("--period", type=positive_int, metavar="T", help="the period, where the input states none")
    add_text_encoding(parser)
    add_feed(parser)


def add_feed(parser: argparse.ArgumentParser) -> None:
    feed = parser.add_argument_group("for a GTFS feed")
    feed.add_argument("--date", metavar="YYYY-MM-DD", help="default: a usual weekday")
    feed.add_argument("--hours", metavar="FROM-TO", help="in which to find the pattern (default: the most regular)")
    feed.add_argument("--rules", type=Path, metavar="TABLE", help="default: Rules.csv beside the feed")
    feed.add_argument("--demand", type=Path, metavar="TABLE", help="default: Demand.csv beside it, or an estimate")


def feed_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("date", "hours", "rules", "demand")}


def add_timetable(parser: argparse.ArgumentParser) -> None:
    text = "a named timetable, `event; time` lines or a re-timed feed (default for a feed: its own times)"
    # With nargs="?", argparse would refuse a timetable that follows an option.
    parser.add_argument("timetable", type=Path, help=text).required = False


def add_railway(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", type=Path, help="a line plan, or a folder or workbook with a table Tracks")
    parser.add_argument("--timetable", type=Path, metavar="FILE", help="of the line plan (default: solve it first)")
    parser.add_argument("--hours", metavar="FROM-TO", help="of the day (default: 05:00-24:00)")
    add_text_encoding(parser)


def add_text_encoding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--text-encoding", metavar="NAME", help="of files that are not Unicode, such as cp1251 or gbk")


def read_instance(arguments: argparse.Namespace, *, without: tuple[str, ...] = ()) -> Instance:
    """`without` names the options of a feed that the command uses in another way."""
    from pespsat.planning.loading import read  # Not for `maxsat`, nor for --help.

    given = {name: value for name, value in feed_options(arguments).items() if name not in without}
    return read(arguments.instance, arguments.period, text_encoding=arguments.text_encoding, **given)


def read_in_time(arguments: argparse.Namespace, *, without: tuple[str, ...] = ()) -> Instance:
    """Gives up on a large network soon after the time limit. With a feed or a start there is an answer to wait for."""
    from pespsat.formats.instances import activity_file
    from pespsat.planning.gtfs.files.archive import is_feed
    from pespsat.runtime.budget import Budget
    from pespsat.runtime.supervision import run_together

    file = activity_file(path) if (path := arguments.instance).is_dir() else path
    is_large = file and file.is_file() and file.stat().st_size > _LARGE_FILE
    if not is_large or is_feed(path) or getattr(arguments, "start", None):
        return read_instance(arguments, without=without)
    found: list[Instance] = []
    budget = Budget(time_left(arguments))
    run_together([lambda: found.append(read_instance(arguments, without=without))], budget, grace=_READING_GRACE)
    if not found:
        raise NoAnswerError(f"the time limit ended while {path} was being read; give a longer one")
    gc.freeze()  # Collections would scan a large instance again and again.
    return found[0]


def read_times(path: Path | None, instance: Instance, arguments: argparse.Namespace, fill: bool = False) -> Timetable:
    from pespsat.planning.attached import day_of
    from pespsat.planning.loading import read_timetable

    if path is None:
        if today := day_of(instance):
            return today.timetable(instance)
        raise InputError(f"the timetable is missing; name it after {arguments.instance}, which is no GTFS feed")
    return read_timetable(path, instance, fill=fill, text_encoding=arguments.text_encoding)


def add_objective(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--objective", choices=OBJECTIVES, help="default: slack, travel-time without weights, journey-time for a feed"
    )


def add_hard(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hard",
        type=lambda text: [kind.strip() for kind in text.split(",") if kind.strip()],
        default=[],
        metavar="TYPE,...",
        help="types of activities and rules that must not be violated or changed",
    )


def add_limits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit", type=seconds, default=60.0, metavar="SECONDS", help="counted from process start (default: 60)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the random choices (default: 0)")
    parser.add_argument("--workers", type=positive_int, metavar="N", help="cores to use (default: all we may use)")


def add_outputs(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("-o", "--output", type=Path, action="append", default=[], metavar="FILE", help=meaning)


def add_printing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--quiet", action="store_true", help="print no progress or notices")


def time_left(arguments: argparse.Namespace) -> float:
    return max(0.0, float(arguments.time_limit) - clock.elapsed())
