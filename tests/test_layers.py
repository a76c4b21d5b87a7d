"""Imports point only downwards, through the rows of the table in docs/architecture.md."""

import ast
import re

from support import ROOT

PACKAGE = ROOT / "pespsat"
VOCABULARY = {
    "instance",
    "timetable",
    "result",
    "objectives",
    "errors",
    "traffic",
    "constraints",
    "roles",
    "values",
    "arguments",
    "clock",
    "plan",
    "journeys",
    "infrastructure",
}


def layers():
    section = (ROOT / "docs/architecture.md").read_text("utf-8").split("## Layers")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return {name: depth for depth, row in enumerate(rows) for name in re.findall(r"`(\w+)(?:/|\.py)`", row)}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_downwards():
    depth = layers()
    wrong = []
    for path in PACKAGE.glob("**/*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        others = {name.split(".")[1] for name in imported(path) if name.startswith("pespsat.")} - {own, "_native"}
        if not own.startswith("_"):
            wrong += [(path, other) for other in others if depth[other] <= depth[own] and {own, other} - VOCABULARY]
    assert not wrong


def test_the_root_holds_only_the_vocabulary():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", "_retired", *VOCABULARY}


def test_what_only_posix_offers_is_in_the_runtime():
    posix = re.compile(r"\b(fcntl|killpg|wait4|SIGKILL|SIGPIPE|prctl|setsid|import resource)\b|\"/(proc|dev)/")
    outside = [path for path in PACKAGE.glob("**/*.py") if path.parent.name != "runtime"]
    assert not [path for path in outside if posix.search(re.sub(r'""".*?"""', "", path.read_text("utf-8"), flags=re.S))]
