import argparse
import inspect
import re

import pytest

import pespsat
from pespsat.cli.main import make_parser
from pespsat.constraints import Constraint

from support import ROOT

INTERNAL_FIELDS = {"describe", "propagation", "tally", "passengers", "problem", "duties", "visits", "kept_visits"}
NEVER_MADE_BY_USERS = (Exception, pespsat.Encoded, pespsat.EncodedDifferences)


def public_methods(item):
    for name, method in inspect.getmembers(item, inspect.isroutine) if inspect.isclass(item) else ():
        is_ours = (getattr(method, "__module__", None) or "").startswith("pespsat")
        if is_ours and not name.startswith("_") and ":meta private:" not in (method.__doc__ or ""):
            yield method


def arguments(item):
    if not inspect.isclass(item):
        return [name for name in inspect.signature(item).parameters if name != "self"]
    if issubclass(item, NEVER_MADE_BY_USERS):
        return []
    skipped = inspect.signature(Constraint).parameters if issubclass(item, Constraint) else ()
    skipped = INTERNAL_FIELDS if ":ivar " in item.__doc__ else skipped
    return [name for name in inspect.signature(item).parameters if name not in skipped]


@pytest.mark.parametrize("name", pespsat.__all__)
def test_each_public_name_is_there_typed_and_documented(name):
    assert getattr(pespsat, name).__name__ == name
    assert name in dir(pespsat)
    assert f"import {name} as {name}\n" in (ROOT / "pespsat" / "__init__.py").read_text()
    for item in (public := getattr(pespsat, name), *public_methods(public)):
        assert item.__doc__, f"{item.__qualname__} needs a docstring, which goes into the reference"
        described = re.findall(r"^\s*:(?:param|ivar) (\w+):", item.__doc__, re.MULTILINE)
        assert not (missing := [word for word in arguments(item) if word not in described]), (
            f"the docstring of {item.__qualname__} needs `:param NAME:` (for a result, `:ivar NAME:`) for {missing}"
        )
        if inspect.isroutine(item):
            assert described == [word for word in described if word in arguments(item)], item.__qualname__


def every_option(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from every_option(command)
        else:
            yield parser.prog, action


def test_each_option_has_a_help_text():
    assert not [(command, action.dest) for command, action in every_option(make_parser()) if not action.help]


def test_other_names_are_not():
    assert not hasattr(pespsat, "solver")
