"""Imports point only downwards, through the rows of the table in docs/architecture.md."""

import ast
import re
import subprocess
import sys
from collections import defaultdict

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
RAILWAY = {"railway", "planning", "delays", "slots", "conflicts", "dispatching", "diagrams"}
RAILWAY_VOCABULARY = {"infrastructure", "plan", "traffic", "journeys"}
CHECKERS_DOORS = {
    *("checker", "checker.REPLAYED", "checker.check", "checker.evaluate", "checker.replayed"),
    *("budgets.Account", "budgets.account", "certificates.proved_bound", "delays.fault_in_day"),
    "dispatch.replay_dispatch",
    *(f"plans.day.verdict.{name}" for name in ("Disturbed", "Operated", "Visit", "replay_day")),
    *("independent_sets.weight_if_clique", "independent_sets.weight_if_independent", "journeys.routed_journeys"),
    *("plans.verdict.Row", "plans.verdict.faults", "routes.total_travel_time", "slots.slot_faults"),
    *("slots.TimedCall", "slots.lost_runs"),
}
DEFINED_ONCE = {
    **dict.fromkeys(("Infrastructure", "Station", "Section"), "infrastructure"),
    **dict.fromkeys(("Train", "Call"), "railway.trains"),
    **dict.fromkeys(("Service", "Passage"), "railway.service"),
    "Stay": "railway.stays",
    "Turn": "railway.vehicles",
    "Clock": "clock",
    "Run": "methods.run",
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


def modules():
    return {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.glob("**/*.py")}


def test_the_solver_imports_nothing_of_the_railway():
    """Only the checkers of plans and slots may read the railway's vocabulary."""
    railway = RAILWAY | RAILWAY_VOCABULARY
    solver = {name for name, depth in layers().items() if depth >= layers()["methods"]} - railway
    assert {"methods", "structure", "formats", "instance"} < solver
    wrong = [
        (module, name)
        for module, path in modules().items()
        if module.split(".")[0] in solver
        and not module.startswith(("checking.plans.", "checking.slots", "checking.journeys"))
        for name in imported(path)
        if name.startswith("pespsat.") and name.split(".")[1] in railway
    ]
    assert not wrong


def test_solving_loads_nothing_of_the_railway():
    program = (
        "import sys, pespsat; from pespsat.methods.solving import solve;"
        "assert solve(pespsat.Instance.from_activities([(1, 2, 3, 5), (2, 1, 4, 8)], 10), workers=1).timetable;"
        "print(*(name.split('.')[1] for name in sys.modules.copy() if name.startswith('pespsat.')"
        " and '__file__' in vars(sys.modules[name])))"
    )
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "methods" in loaded
    assert (RAILWAY | RAILWAY_VOCABULARY).isdisjoint(loaded)


def test_only_the_verdicts_of_the_checkers_are_used():
    used = {
        name.removeprefix("pespsat.checking.")
        for module, path in modules().items()
        if not module.startswith("checking.")
        for name in imported(path)
        if name.startswith("pespsat.checking")
    }
    assert used == CHECKERS_DOORS


def test_each_thing_of_the_railway_is_defined_once():
    """The checkers have their own on purpose, and `traffic.py` holds the released view."""
    places = defaultdict(list)
    for module, path in modules().items():
        if not module.startswith(("checking.", "traffic")):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ClassDef):
                    places[node.name.lstrip("_")].append(module)
    assert {name: places[name] for name in DEFINED_ONCE} == {name: [module] for name, module in DEFINED_ONCE.items()}


def test_the_root_holds_only_the_vocabulary():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", "_retired", *VOCABULARY}


def test_what_only_posix_offers_is_in_the_runtime():
    posix = re.compile(r"\b(fcntl|killpg|wait4|SIGKILL|SIGPIPE|prctl|setsid|import resource)\b|\"/(proc|dev)/")
    outside = [path for path in PACKAGE.glob("**/*.py") if path.parent.name != "runtime"]
    assert not [path for path in outside if posix.search(re.sub(r'""".*?"""', "", path.read_text("utf-8"), flags=re.S))]
