"""The solvers of a campaign, and the limits that they run under."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pespsat.errors import InputError
from pespsat.methods.plugins.functions import is_user_function
from pespsat.methods.table import METHODS
from pespsat.objectives import require_choice
from pespsat.runtime.system import split_command

MAXSAT = "maxsat"
"""The objective of runs on WCNF files."""
DISPATCH = "dispatch"
"""The objective of runs on DISPLIB problems."""
PEERS = ("cp-sat", "highs")
PLACEHOLDERS = ("instance", "output", "objective", "period", "time_limit", "seed", "workers", "python")

_MAXSAT_METHODS = ("auto", "sr", "rc2", "cr")
_DISPATCHERS = {
    "auto": ("pespsat", "dispatch", "--json"),
    "cp-sat": ("pespsat.benchmark.peers", "cp-sat", "--objective", DISPATCH),
}
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_LIMITS = ("--time-limit", "{time_limit}", "--seed", "{seed}", "--workers", "{workers}")
_TIMETABLE = ("--objective", "{objective}", "--period", "{period}", "-o", "{output}")


@dataclass(frozen=True)
class Limits:
    seconds: float = 60
    workers: int = 1
    memory: int | None = None
    """In MiB, for all processes of a run together."""


@dataclass(frozen=True)
class Solver:
    """A method of pespsat or a peer with its options, or, if `outside`, a whole command."""

    name: str
    words: tuple[str, ...]
    outside: bool = False
    environment: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def method(cls, text: str, name: str | None = None, environment: Mapping[str, str] | None = None) -> "Solver":
        """From a method or peer and further options, such as `sat --encoding direct` or `cp-sat`."""
        return cls(name or text, _split(text), False, environment or {})

    @classmethod
    def command(cls, name: str, template: str, environment: Mapping[str, str] | None = None) -> "Solver":
        """From a template, which is split into words as a shell would, and then run without one."""
        if "{instance}" not in template:
            raise InputError(f"the command of {name} lacks {{instance}}; put it where the instance's path goes")
        return cls(name, _split(template), True, environment or {})

    def template(self, objective: str) -> tuple[str, ...]:
        if self.outside:
            return self.words
        method, *options = self.words
        if objective == DISPATCH:
            require_choice("method", method, _DISPATCHERS)
            return ("{python}", "-m", *_DISPATCHERS[method], "{instance}", *_LIMITS, "-o", "{output}", *options)
        if objective == MAXSAT or not is_user_function(method):
            require_choice(
                "method", method, (*_MAXSAT_METHODS, "cp-sat") if objective == MAXSAT else (*METHODS, *PEERS)
            )
        if _is_plugin(self.words):  # A campaign takes every solver's word, until another run refutes it.
            options.append("--trust-proofs")
        if method in PEERS:
            start = ("{python}", "-m", "pespsat.benchmark.peers", method, "{instance}")
        else:
            start = ("{python}", "-m", "pespsat", "maxsat" if objective == MAXSAT else "solve", "{instance}")
            options = ["--method", method, *([] if objective == MAXSAT else ["--json"]), *options]
        return (*start, *_LIMITS, *(() if objective == MAXSAT else _TIMETABLE), *options)


def _is_plugin(words: Sequence[str]) -> bool:
    flags = [part for word in words for part in (word.split("=", 1) if word.startswith("--") else [word])]
    has_encoding = any(flag == "--encoding" and is_user_function(value) for flag, value in pairwise(flags))
    return is_user_function(words[0]) or has_encoding or "--solver" in flags


def fill(template: Sequence[str], values: Mapping[str, object]) -> list[str]:
    """A value stays within its word, whatever it contains. Without a period, `--period {period}` is left out."""
    words = list(template)
    if not values.get("period") and ("--period", "{period}") in pairwise(words):
        del words[words.index("--period") : words.index("--period") + 2]
    return [_PLACEHOLDER.sub(lambda match: str(values[match[1]]), word) for word in words]


def _split(text: str) -> tuple[str, ...]:
    try:
        words = tuple(split_command(text))
    except ValueError as error:
        raise InputError(f"cannot split {text!r} into words ({error}); check its quotes") from None
    if not words:
        raise InputError("a solver is empty; name a method or give a command")
    if unknown := set(_PLACEHOLDER.findall(text)).difference(PLACEHOLDERS):
        raise InputError(f"unknown placeholder {{{min(unknown)}}} in {text!r}; choose from {', '.join(PLACEHOLDERS)}")
    return words
