"""A Sphinx extension that appends every public name to docs/python-reference.md, by subject and with its types."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

import pespsat
from pespsat.constraints import Constraint
from pespsat.formats.compression import FilePath

_PAGE = "docs/python-reference"
# A name goes under the subject that lists the longest start of its module's name.
_SUBJECTS = {
    "Solving and checking": (
        "api.solving",
        "api.checking",
        "api.surveys",
        "conflicts",
        "methods",
        "result",
        "structure",
    ),
    "Instances": ("instance",),
    "Constraints": ("constraints",),
    "Reading and writing": ("formats", "planning"),
    "Formulas": ("api.encoding", "api.formulas", "encodings", "maxsat", "methods.maxsat"),
    "Independent sets": ("methods.mis",),
    "Campaigns": ("benchmark",),
    "GTFS feeds": ("planning.gtfs", "planning.export"),
    "Slots and capacity": ("slots", "traffic"),
    "Dispatching": ("api.dispatching", "dispatching"),
    "Delays": ("delays",),
    "Diagrams and reports": ("diagrams", "api.reporting", "api.comparing", "planning.comparison"),
    "Other functions": ("",),
    "Errors": ("errors",),
}
_PUBLIC_NAME = re.compile(f"`({'|'.join(pespsat.__all__)})`")
# Plainer names for the types that only the package knows.
_PLAIN_TYPES = {
    r"HasTimetable": "Result",
    r"HasDelays": "History",
    r"Figures": "any result",
    r"Hashable": "id",
    r"str \| PathLike\[str\]": "path",
    r"Callable\[\[\.\.\.\], Any\]": "Callable",
    r"ndarray\[.*?dtype\[(\w+)\]\]": r"ndarray[\1]",
}


def _subject(name: str) -> str:
    module = pespsat._MODULES[name]
    fitting = {start: subject for subject, starts in _SUBJECTS.items() for start in starts if module.startswith(start)}
    return fitting[max(fitting, key=len)]


def _append_names(_app: Sphinx, page: str, source: list[str]) -> None:
    if page != _PAGE:
        return
    by_subject = defaultdict(list)
    for name in sorted(pespsat.__all__, key=lambda name: (name[0].isupper(), name != "solve", name)):
        by_subject[_subject(name)].append(name)
    for subject in filter(by_subject.get, _SUBJECTS):
        entries = "\n".join(line for name in by_subject[subject] for line in _directives(name))
        source[0] += f"\n## {subject}\n\n```{{eval-rst}}\n{entries}\n```\n"


def _directives(name: str) -> Iterator[str]:
    item = getattr(pespsat, name)
    if not inspect.isclass(item):
        yield f".. autofunction:: pespsat.{name}\n"
        return
    is_made_by_users = ":param " in item.__doc__
    yield f".. autoclass:: pespsat.{name}{'' if is_made_by_users else '()'}\n"
    for method, function in inspect.getmembers(item, inspect.isroutine):
        is_ours = (getattr(function, "__module__", None) or "").startswith("pespsat")
        is_private = method.startswith("_") or ":meta private:" in (function.__doc__ or "")
        if is_ours and not is_private and method != "to_dict":
            yield f"   .. automethod:: {method}\n"


def _add_types_and_links(_app: Sphinx, _what: str, _name: str, item: Any, _options: Any, lines: list[str]) -> None:
    if inspect.isclass(item) and issubclass(item, Constraint):
        inherited = inspect.getdoc(Constraint).splitlines()
        lines[:] = [*"\n".join(lines).rstrip().splitlines(), *(line for line in inherited if line.startswith(":"))]
    lines[:] = [_PUBLIC_NAME.sub(r":py:obj:`~pespsat.\1`", line) for line in lines]
    annotations = _annotations(item)
    fields = re.findall(r"^:(param|ivar) (\w+):", "\n".join(lines), re.MULTILINE)
    lines.append("")
    for kind, name in fields:
        if name in annotations:
            lines.append(f":{'type' if kind == 'param' else 'vartype'} {name}: {_type_name(annotations[name])}")
    if not inspect.isclass(item) and annotations.get("return") is not None:
        lines.append(f":rtype: {_type_name(annotations['return'])}")


def _annotations(item: Any) -> dict[str, Any]:
    """Of a function's arguments, or of a class's fields, properties and arguments."""
    if not inspect.isclass(item):
        annotations = inspect.get_annotations(item)
        if item.__module__ == "pespsat":  # `taking_a_path` has wrapped it.
            annotations["instance"] |= FilePath
        return annotations
    annotations = inspect.get_annotations(item.__init__)
    for base in reversed(item.__mro__):
        annotations |= inspect.get_annotations(base)
    for name, member in inspect.getmembers(item):
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            annotations[name] = getter.__annotations__["return"]
    return annotations


def _type_name(annotation: Any) -> str:
    text = re.sub(r"(\w+\.)+(?=\w)", "", stringify_annotation(annotation))
    for pattern, plain in _PLAIN_TYPES.items():
        text = re.sub(pattern, plain, text)
    return text


def setup(app: Sphinx) -> None:
    app.connect("source-read", _append_names)
    app.connect("autodoc-process-docstring", _add_types_and_links)
