"""Finds the command, runs it, and turns errors into messages and exit codes.

A command is a module with `add_arguments(parser)` and `run(arguments)`, which returns the exit code. It may have
`interrupted(arguments)`, for a signal that comes before it has an answer. This module imports nothing slow, so that
signals are handled from the start.
"""

import argparse
import contextlib
import importlib
import io
import logging
import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NoReturn

from pespsat.cli import clock
from pespsat.cli.exit_codes import ExitCode
from pespsat.errors import NoAnswerError, PespsatError
from pespsat.runtime.signals import CommandSignals
from pespsat.runtime.system import BROKEN_PIPE_CODE, process_age

COMMANDS = {
    "solve": "compute a timetable",
    "check": "check a timetable or a DISPLIB solution, and give its value",
    "encode": "write an instance as CNF, WCNF or MPS",
    "decode": "turn a SAT or MaxSAT solver's output into a timetable",
    "maxsat": "solve a weighted partial MaxSAT formula",
    "mis": "find a heavy independent set in a graph",
    "explain": "say why no timetable exists, and suggest a repair",
    "bound": "prove a lower bound on the weighted slack",
    "analyze": "describe the structure of an instance",
    "build": "make an instance from a line plan",
    "plot": "draw a time-space diagram or the network graph",
    "compare": "set two timetables side by side",
    "slots": "fit requested trains between those of a timetable",
    "capacity": "count the slots that still fit between two stations",
    "dispatch": "choose orders and tracks when trains are late or a track is closed",
    "simulate": "find how late a timetable will run",
    "robust": "put reserves where they remove the most delay",
    "history": "learn the causes of delay from records of past days",
    "bench": "run and report benchmark campaigns",
}


class _PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version

        print(f"pespsat {version('pespsat')}")
        parser.exit()


def make_parser(loaded: Collection[str] = COMMANDS) -> argparse.ArgumentParser:
    """Only the commands in `loaded` get their arguments, so that a run pays for no other command's imports."""
    parser = argparse.ArgumentParser(prog="pespsat", description="Compute periodic timetables.", allow_abbrev=False)
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in loaded:
            module = importlib.import_module(f"pespsat.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, interrupted=getattr(module, "interrupted", _interrupted))
    return parser


def main(words: Sequence[str], hear_signals: Callable[[], object] = lambda: None, age: float = 0) -> int:
    """`hear_signals` is called once the command is known, and may raise KeyboardInterrupt. The time limit counts
    from `age` seconds ago.
    """
    clock.start(age)
    arguments = argparse.Namespace()
    try:
        arguments = make_parser(words[:1]).parse_args(words)
        from pespsat.formats.protection import protecting_inputs  # Not for --help.

        with _showing_notices(arguments.quiet), protecting_inputs():
            try:
                hear_signals()
                code = int(arguments.run(arguments))
            except KeyboardInterrupt:
                code = arguments.interrupted(arguments)
        sys.stdout.flush()
        return code
    except NoAnswerError as error:
        return _fail(arguments, str(error), ExitCode.NO_ANSWER)
    except PespsatError as error:
        return _fail(arguments, str(error), ExitCode.BAD_INPUT)
    except MemoryError:
        return _fail(arguments, "out of memory; use fewer workers or a larger machine", ExitCode.NO_ANSWER)
    except BrokenPipeError:
        return BROKEN_PIPE_CODE
    except OSError as error:
        cause = f"{error.filename or 'reading or writing'} failed ({error.strerror or error}); is the disk full?"
        return _fail(arguments, cause, ExitCode.BAD_INPUT)
    except Exception as error:
        if os.environ.get("PESPSAT_TRACEBACK"):
            sys.excepthook(type(error), error, error.__traceback__)
        cause = (
            f"this is a fault in pespsat ({error!r}); please report it, with PESPSAT_TRACEBACK=1 set for the details"
        )
        return _fail(arguments, cause, ExitCode.FAULT)


@contextlib.contextmanager
def _showing_notices(quiet: bool) -> Iterator[None]:
    """On standard error. With `quiet`, those of other libraries are held back too."""
    notices, handler = logging.getLogger("pespsat"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("pespsat: %(message)s"))
    notices.addHandler(handler)
    notices.setLevel(logging.INFO)
    logging.disable(logging.CRITICAL if quiet else logging.NOTSET)
    try:
        with warnings.catch_warnings(action="ignore" if quiet else None):
            yield
    finally:
        logging.disable(logging.NOTSET)
        notices.removeHandler(handler)


def _interrupted(arguments: argparse.Namespace) -> int:
    return _fail(arguments, "interrupted before there was an answer", ExitCode.NO_ANSWER)


def _fail(arguments: argparse.Namespace, message: str, code: ExitCode) -> int:
    with contextlib.suppress(OSError):  # The failure may be that of these very streams.
        print(f"pespsat: error: {message}", file=sys.stderr)
    with contextlib.suppress(OSError):
        if getattr(arguments, "json", False):
            import json

            print(json.dumps({"status": "unknown", "error": message}))
        sys.stdout.flush()
    return code


def _stand_in_for_closed_streams() -> None:
    """What is printed to a closed stream is dropped. Else the next file to be opened would get its number."""
    for number, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            if (null := os.open(os.devnull, os.O_WRONLY)) != number:
                os.dup2(null, number)
                os.close(null)
            os.set_inheritable(number, True)
            setattr(sys, name, os.fdopen(number, "w", errors="backslashreplace"))


def run_and_exit() -> NoReturn:
    signals = CommandSignals()
    _stand_in_for_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):  # The locale may lack the letters of a station's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.unraisablehook = lambda _: None  # After a failed or cancelled write, finalisers fail again.
    code: int = ExitCode.NO_ANSWER
    with contextlib.suppress(KeyboardInterrupt):
        code = main(sys.argv[1:], signals.hear, process_age())
    # Freeing large structures, or waiting for a thread that is past its deadline, would break the time limit.
    os._exit(code)
