"""The options that commands share."""

import argparse
import gc
import math
from pathlib import Path
from typing import Any

from pespsat.cli import clock
from pespsat.errors import InputError
from pespsat.instance import Instance
from pespsat.objectives import OBJECTIVES
from pespsat.timetable import Timetable

_MANY_ACTIVITIES = 30_000


def positive_int(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def seconds(text: str) -> float:
    if not 0 <= float(text) <= math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds from 0 up")
    return float(text)


def add_instance(parser: argparse.ArgumentParser, more_help: str = "") -> None:
    text = "a PESPlib file, a LinTim or TimPassLib folder, a line plan or a GTFS feed"
    parser.add_argument("instance", type=Path, help=text + more_help)
    parser.add_argument("--period", type=positive_int, metavar="T", help="the period, where the input states none")
    add_text_encoding(parser)
    add_feed(parser)


def add_feed(parser: argparse.ArgumentParser, retimes: bool = True) -> None:
    feed = parser.add_argument_group("for a GTFS feed")
    feed.add_argument("--date", metavar="YYYY-MM-DD", help="the day to read (default: a usual weekday)")
    feed.add_argument(
        "--hours",
        metavar="FROM-TO",
        help="the hours in which to find the pattern (default: the most regular); or for a line plan, those to export",
    )
    feed.add_argument(
        "--rules", type=Path, metavar="TABLE", help="a table of rules (default: Rules.csv beside the feed)"
    )
    feed.add_argument(
        "--demand",
        type=Path,
        metavar="TABLE",
        help="a table of demand (default: Demand.csv beside the feed, or an estimate)",
    )
    feed.add_argument(
        "--change-time",
        type=float,
        metavar="M",
        help="the minutes that changing takes, where the feed does not say (default: 2)",
    )
    feed.add_argument(
        "--only",
        action="append",
        metavar="LINES",
        help="the agencies, modes, routes or trips that may move, such as bus,S1 (default: all periodic lines)",
    )
    if not retimes:
        return
    for flag, value, meaning in (
        ("--max-shift", "M", "the minutes by which a line may move either way (default: half a period)"),
        ("--layover", "M", "the minutes below which no layover is cut (default: 3 for a bus, otherwise 5)"),
        ("--walk", "METRES", "the longest walk between stops, where the feed does not say (default: 100)"),
        ("--hold", "M", "let a trip wait up to M minutes longer, in all, at stops where passengers change"),
    ):
        feed.add_argument(flag, type=float, metavar=value, help=meaning)
    feed.add_argument(
        "--valid-from", metavar="YYYY-MM-DD", help="the first date with the new times (default: they hold on all dates)"
    )
    feed.add_argument(
        "--new-blocks",
        action="store_true",
        default=None,
        help="let the vehicles at a terminus swap the rest of their blocks",
    )


def feed_options(arguments: argparse.Namespace) -> dict[str, Any]:
    from pespsat.planning.sources import FeedOptions

    return {name: getattr(arguments, name) for name in FeedOptions._fields if name in arguments}


def add_timetable(parser: argparse.ArgumentParser, more_help: str = "") -> None:
    text = "a named timetable, `event; time` lines or a re-timed feed (default for a feed: its own times)"
    # With nargs="?", argparse would refuse a timetable that follows an option.
    parser.add_argument("timetable", type=Path, help=text + more_help).required = False


def add_railway(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "network", type=Path, help="a line plan, a GTFS feed, or a folder or workbook with a table Tracks"
    )
    parser.add_argument(
        "--timetable", type=Path, metavar="FILE", help="the line plan's timetable (default: solve the plan first)"
    )
    add_hours_and_closures(parser)
    add_text_encoding(parser)
    feed = parser.add_argument_group("for a GTFS feed")
    feed.add_argument("--date", metavar="YYYY-MM-DD", help="the day whose trips run (default: a usual weekday)")
    feed.add_argument(
        "--tracks",
        type=Path,
        metavar="TABLE",
        help="a table of tracks, or a folder with it (default: Tracks.csv beside the feed, or a guess from the trips)",
    )


def add_hours_and_closures(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--hours", metavar="FROM-TO", help="the hours of the day to plan for (default: 05:00-24:00)")
    parser.add_argument(
        "--closures",
        type=Path,
        metavar="FILE",
        help="a table of closed tracks, with from, to, way, track, start and end",
    )


def add_text_encoding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--text-encoding",
        metavar="NAME",
        help="the code page of files that are not Unicode, such as cp1251 (default: detect it)",
    )


def read_instance(arguments: argparse.Namespace, path: Path | None = None) -> Instance:
    """`path` is that of a second instance."""
    from pespsat.planning.loading import read  # Not for `maxsat`, nor for --help.

    return read(path or arguments.instance, **_reading_options(arguments))


def read_in_time(arguments: argparse.Namespace, *, without: tuple[str, ...] = ()) -> Instance:
    """Gives up soon after the time limit. With a feed or a start there is an answer to wait for."""
    from pespsat.planning.inputs import brings_a_timetable, to_instance
    from pespsat.runtime.budget import Budget

    must_finish = brings_a_timetable(arguments.instance, getattr(arguments, "start", None))
    budget = None if must_finish else Budget(time_left(arguments))
    instance = to_instance(arguments.instance, "read", budget, **_reading_options(arguments, without))
    if len(instance.activities) > _MANY_ACTIVITIES:
        gc.freeze()  # Collections would scan a large instance again and again.
    return instance


def _reading_options(arguments: argparse.Namespace, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """`without` names the options of a feed that the command uses in another way."""
    given = {name: value for name, value in feed_options(arguments).items() if name not in without}
    return {"period": arguments.period, "text_encoding": arguments.text_encoding, **given}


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
        "--objective",
        choices=OBJECTIVES,
        help="what to minimise (default: slack; travel-time with demand and no weights; journey-time for a feed)",
    )


def add_hard(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hard",
        type=lambda text: [kind.strip() for kind in text.split(",") if kind.strip()],
        default=[],
        metavar="TYPE,...",
        help="the types of activities and rules that must not be violated or changed, such as drive,headway",
    )


def add_limits(parser: argparse.ArgumentParser, usual: str | None = None) -> None:
    """A command that chooses its own default time limit says in `usual` what that is, and gets None."""
    parser.add_argument(
        "--time-limit",
        type=seconds,
        default=None if usual else 60.0,
        metavar="SECONDS",
        help=f"counted from the start of the process (default: {usual or 60})",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the random choices (default: 0)")
    parser.add_argument(
        "--workers", type=positive_int, metavar="N", help="the cores to use (default: all that the process may)"
    )


def add_outputs(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("-o", "--output", type=Path, action="append", default=[], metavar="FILE", help=meaning)


def add_output(parser: argparse.ArgumentParser, meaning: str, metavar: str = "FILE", required: bool = False) -> None:
    """For a command that writes one file or folder."""
    parser.add_argument("-o", "--output", type=Path, action=_Once, required=required, metavar=metavar, help=meaning)


class _Once(argparse.Action):
    def __call__(self, _: argparse.ArgumentParser, arguments: argparse.Namespace, path: Any, flag: Any = None) -> None:
        if getattr(arguments, self.dest) not in (None, path):
            raise argparse.ArgumentError(self, "this command writes one output; name only one")
        setattr(arguments, self.dest, path)


def add_printing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--quiet", action="store_true", help="print no progress or notices")


def time_left(arguments: argparse.Namespace) -> float:
    return max(0.0, float(arguments.time_limit) - clock.elapsed())
