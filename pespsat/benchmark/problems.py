"""The instances of a campaign: finding them, telling them apart, and rechecking answers to them."""

import contextlib
import hashlib
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pespsat.benchmark.execution import Execution
from pespsat.benchmark.solvers import DISPATCH, MAXSAT
from pespsat.checking.checker import check
from pespsat.checking.dispatch import replay_dispatch
from pespsat.dispatching import displib
from pespsat.errors import InputError, PespsatError
from pespsat.formats.compression import FilePath, plain_name, plain_suffix
from pespsat.formats.json_document import displib_kind
from pespsat.formats.protection import note_input
from pespsat.objectives import VIOLATION_OBJECTIVES, choose_objective
from pespsat.planning.loading import read
from pespsat.planning.timetables.tables import read_timetable
from pespsat.values import Rational

_FORMULA_SUFFIXES = (".wcnf", ".cnf")
_INSTANCE_SUFFIXES = (*_FORMULA_SUFFIXES, ".txt")


class WrongAnswerError(Exception):
    """A solver's answer does not pass the check."""


@dataclass(frozen=True)
class Problem:
    """A WCNF file, a DISPLIB problem, or an instance with an objective. What is None is taken from the file."""

    path: FilePath
    name: str | None = None
    objective: str | None = None
    period: int | None = None
    target: Rational | None = None
    """A run ends once it reports this value or less."""

    @property
    def label(self) -> str:
        if self.name:
            return self.name
        name = short_name(Path(self.path).resolve() if Path(self.path).is_dir() else self.path)
        return name.removesuffix(".json") if name.endswith(".json") and displib_kind(self.path) else name


def short_name(path: FilePath) -> str:
    """`R1L1` for `pesplib/R1L1.txt.gz`."""
    plain = plain_name(plain_name(path))  # One of the MaxSAT Evaluation's lists has `.wcnf.xz.xz`.
    return plain.stem if plain.suffix.lower() in _INSTANCE_SUFFIXES else plain.name


def named_apart(problems: Sequence[Problem]) -> list[Problem]:
    """Where names clash, the folder's goes before each, as in `maxcut-brock200`."""
    counts = Counter(problem.label for problem in problems)
    return [
        replace(item, name=f"{Path(item.path).resolve().parent.name}-{item.label}") if counts[item.label] > 1 else item
        for item in problems
    ]


def find_instances(path: Path) -> list[Path]:
    """The path itself, or, for a folder that is no instance, the instances below it."""
    if not path.is_dir():
        return [path]
    if not (found := _instances_in(path)):
        raise InputError.at(
            path, None, "holds no instance folder, .txt or .wcnf file, or DISPLIB problem; name the files"
        )
    return found


def _instances_in(folder: Path) -> list[Path]:
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    if any(entry.name.lower().startswith(("activities", "timetabling", "lines.")) for entry in entries):
        return [folder]
    files = [entry for entry in entries if entry.is_file() and not entry.name.lower().startswith(("readme", "licen"))]
    below = [instance for entry in entries if entry.is_dir() for instance in _instances_in(entry)]
    return [file for file in files if _is_instance(file)] + below


def _is_instance(file: Path) -> bool:
    suffix = plain_suffix(file)
    return suffix in _INSTANCE_SUFFIXES or (suffix == ".json" and displib_kind(file) == "problem")


def identify(problem: Problem) -> tuple[str, int | None, str]:
    """The objective, the period, and a fingerprint of the content."""
    if plain_suffix(problem.path) in _FORMULA_SUFFIXES:
        note_input(problem.path)
        try:
            with Path(problem.path).open("rb") as file:
                return MAXSAT, None, hashlib.file_digest(file, "sha256").hexdigest()[:16]
        except OSError as error:
            raise InputError.at(problem.path, None, f"cannot be read ({error.strerror}); check the path") from None
    if displib_kind(problem.path):
        model, _ = displib.read_problem(problem.path)
        return DISPATCH, None, hashlib.sha256(repr((model.trains, model.objective)).encode()).hexdigest()[:16]
    instance = read(problem.path, problem.period)
    objective = choose_objective(instance, problem.objective)
    content = [instance.period, instance.arrays.moduli.tolist(), [activity[:5] for activity in instance.activities]]
    if objective == "travel-time":
        content += [instance.change_penalty, [tuple(demand) for demand in instance.demand]]
    content += [replace(item, text="") for item in instance.binding]  # The text may hold the plan's path.
    # A plan takes its period in minutes, whatever unit its instance gets.
    period = problem.period if instance.plan and instance.units_per_minute > 1 else instance.period
    return objective, period, hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def recheck(path: Path, objective: str, period: int | None, execution: Execution) -> Rational | None:
    """The true value of the answer, or None if there is none."""
    if objective == MAXSAT:
        return _recheck_model(path, execution.claims.model_lines) if execution.claims.model_lines else None
    if execution.output is None:
        return None
    if objective == DISPATCH:
        return _recheck_dispatch(path, execution.output)
    return _recheck_timetable(path, objective, period, execution.output)


@contextlib.contextmanager
def _as_file(output: bytes, name: str) -> Iterator[Path]:
    """An error in reading it makes the answer wrong."""
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder, name)
        written.write_bytes(output)
        try:
            yield written
        except PespsatError as error:
            raise WrongAnswerError(str(error).replace(str(written), name)) from None


def _recheck_dispatch(path: Path, output: bytes) -> int:
    with _as_file(output, "solution.json") as written:
        events, stated = displib.read_solution(written)
    value, fault = replay_dispatch(displib.read_problem(path)[1], events)
    if value is None or stated not in (None, value):
        raise WrongAnswerError(fault or f"the solution states the value {stated}, but it is {value}")
    return value


def _recheck_timetable(path: Path, objective: str, period: int | None, output: bytes) -> Rational:
    instance = read(path, period)
    with _as_file(output, "timetable.tim") as written:
        report = check(instance, read_timetable(written, instance), objective)
    if report.violations and objective not in VIOLATION_OBJECTIVES:
        raise WrongAnswerError(f"the timetable violates activity {report.violated[0]}")
    return report.value


def _recheck_model(path: Path, lines: list[str]) -> Rational:
    from pespsat.formats.wcnf import read_formula
    from pespsat.maxsat.solver_output import parse_solver_output

    formula = read_formula(path)
    try:
        model = parse_solver_output("\n".join(lines), formula.num_variables).model
    except PespsatError as error:
        raise WrongAnswerError(str(error)) from None
    if model is None or formula.cost(model) is None:
        raise WrongAnswerError("the model falsifies a hard clause")
    return formula.stated_cost(model)
