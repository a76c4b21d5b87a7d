"""What programs may rely on: names, arguments, commands, flags, exit codes and JSON keys.

To pin a release, run this in `tests` under it:
`python -m release.surface release/COMMIT > release/COMMIT/surface.json`.
"""

import argparse
import contextlib
import functools
import importlib
import inspect
import io
import json
import os
import sys
import tempfile
from pathlib import Path

from release.results import INPUTS as INPUT_FOLDER
from release.results import attributes, results

import pespsat
from pespsat.cli.main import COMMANDS, main

INPUTS = {
    "clash.txt": "2 2 10\n1; 1; 2; 1; 2; 1\n2; 2; 1; 1; 2; 1\n",
    "wrong.tim": "1; 0\n2; 5\n",
    "small.wcnf": "h 1 2 0\n3 -1 0\n2 -2 0\n",
    "refuted.wcnf": "h 1 0\nh -1 0\n",
    "refuted.out": "s UNSATISFIABLE\n",
    "silent.out": "s UNKNOWN\n",
    "model.out": "s SATISFIABLE\nv 1 0\n",
    "path.col": "p edge 3 2\ne 1 2\ne 2 3\n",
    "path.txt": "1 2 10\n1; 1; 2; 1; 2; 1\n",
}
RUNS = [
    "solve {}/../f803efe/ring.txt",
    "solve clash.txt",
    "solve clash.txt --objective violations",
    "solve {}/../f803efe/ring.txt --time-limit 0",
    "solve missing.txt",
    "check {}/../f803efe/plan {}/../f803efe/named.csv",
    "check clash.txt wrong.tim",
    "explain clash.txt",
    "explain {}/../f803efe/ring.txt",
    "explain clash.txt --time-limit 0",
    "bound {}/../f803efe/ring.txt",
    "bound clash.txt",
    "analyze {}/../f803efe/ring.txt",
    "build {}/../f803efe/plan -o built",
    "plot {}/../f803efe/plan {}/../f803efe/named.csv -o diagram.svg",
    "encode {}/../f803efe/ring.txt -o ring.wcnf",
    "encode {}/../f803efe/ring.txt -o ring.mps",
    "decode path.txt model.out --objective feasibility",
    "decode clash.txt refuted.out",
    "decode clash.txt silent.out",
    "maxsat small.wcnf",
    "maxsat refuted.wcnf",
    "maxsat small.wcnf --time-limit 0",
    "bench report {}/../f803efe/results.jsonl",
    "solve inputs/valley --start inputs/valley-times.csv --time-limit 0 --hours 7-8 -o day.zip",
    "solve inputs/valley --start inputs/valley-faulty.csv --objective violations --time-limit 0",
    "solve inputs/feed --workers 1 --work-limit 1",
    "check inputs/valley inputs/valley-times.csv",
    "check inputs/valley inputs/valley-faulty.csv",
    "check inputs/feed inputs/retimed.zip",
    "explain inputs/clashing",
    "analyze inputs/valley",
    "bound {}/../f803efe/ring.txt --certificate proof.npz",
    "build inputs/feed -o feed-plan",
    "mis path.col",
    "mis path.col --complement --method cr --workers 1 --work-limit 1",
    "mis missing.col",
    "slots inputs/valley inputs/valley/Requests.csv --timetable inputs/valley-times.csv --workers 1 --work-limit 1",
    "slots inputs/plain inputs/branch-requests.csv --workers 1 --work-limit 1",
    "slots inputs/plain missing.csv",
    "capacity inputs/seconds --between West,East --timetable inputs/seconds-times.csv --hours 7-8"
    " --workers 1 --work-limit 1",
    "capacity inputs/branch --between Aden,Cole --timetable inputs/branch-times.csv --hours 7-8"
    " --max-added-delay 1 --workers 1 --work-limit 1",
    "capacity inputs/plain --between A,Z",
    "simulate inputs/valley inputs/valley-times.csv --runs 10",
    "simulate inputs/valley inputs/valley-faulty.csv",
    "robust inputs/periods inputs/periods.tim --budget 0.05,0.1 --max-wait 1 --runs 32 --workers 1 --work-limit 1",
    "robust inputs/seconds inputs/seconds-times.csv --method light --runs 32 --workers 1 --work-limit 1",
    "robust inputs/valley inputs/valley-faulty.csv",
    "history inputs/days.csv.gz --workers 1",
    "history inputs/days.csv.gz --time-limit 0",
    "history missing.csv",
    "bench run {}/../f803efe/ring.txt -o campaign.jsonl --seeds 0",
]
"""`{}` is the release's folder, and `inputs` is that of e92eda2."""
MEMBERS = {
    "solve": [],
    "check": ["violations", "violations.activity"],
    "explain_plan": ["changes"],
    "bound": [],
    "analyze": ["treewidth"],
    "solve_mis": [],
    "assign_slots": [
        *("slots", "slots.calls", "slots.request", "rejected", "railway", "railway.stations", "railway.tracks"),
        *("railway.trains", "railway.trains.calls", "railway.trains.legs"),
    ],
    "capacity": ["added_delay", "assignment", "sections"],
    "capacity_with_relief": ["bottleneck", "bottleneck.relief"],
    "simulate": ["critical_circuit", "critical_stretches", "knock_ons", "missed", "origins"],
    "robust": ["curve", "start"],
    "history": ["delays", "levels", "lines", "rules", "rules.source"],
    "import_feed": [],
    "compare_feed": ["better_transfers", "coverage", "shifts"],
}
"""By the name in `results`, the objects that users reach through a result. Of a list, it is the first."""


@functools.cache
def names():
    shuttle = pespsat.Instance.from_activities([(1, 2, 1, 2), (2, 1, 1, 2)], 10)
    encoded, explanation = pespsat.encode(shuttle), pespsat.explain(shuttle)
    objects = {
        "encode()": encoded,
        "encode().formula": encoded.formula,
        "explain()": explanation,
        "explain().cycle": explanation.cycle,
        "explain().widenings[]": explanation.widenings[0],
        "check().violations[]": pespsat.check(shuttle, {1: 0, 2: 5}).violations[0],
        "solve_maxsat()": pespsat.solve_maxsat(encoded.formula),
    }
    for name, paths in MEMBERS.items():
        objects[f"result of {name}"] = results()[name]
        objects |= {f"result of {name}: {path}": _member(results()[name], path) for path in paths}
    objects["result of assign_slots: railway.timings"] = results()["assign_slots"].railway.timings["standard"][0][0]
    found = {name: {"attributes": attributes(item), "fields": _fields(item)} for name, item in objects.items()}
    for name in pespsat.__all__:
        item = getattr(pespsat, name)
        if inspect.isclass(item) and issubclass(item, Exception):
            found[name] = {"attributes": [base.__name__ for base in item.__mro__]}
        else:
            found[name] = {"arguments": _arguments(item), "attributes": attributes(item)}
    del found["Simulation"]["arguments"]  # They are inner objects: only `simulate` makes one.
    for name in ("from_activities", "from_arrays", "from_networkx"):
        found[f"Instance.{name}"] = {"arguments": _arguments(getattr(pespsat.Instance, name)), "attributes": []}
    methods = {
        "encode().decode": encoded.decode,
        "railway.clock": results()["assign_slots"].railway.clock,
        "simulate().recovery_time": results()["simulate"].recovery_time,
    }
    return found | {name: {"arguments": _arguments(method), "attributes": []} for name, method in methods.items()}


def _member(item, path):
    for name in path.split("."):
        item = getattr(item, name)
        if type(item) in (list, tuple):
            item = item[0]
    return item


def _fields(item):
    """Of a named tuple, which a program may unpack."""
    return list(getattr(item, "_fields", ()))


def _arguments(function):
    """Name, kind and default."""
    return [
        [name, item.kind.name, None if item.default is item.empty else repr(item.default)]
        for name, item in inspect.signature(function).parameters.items()
    ]


def flags():
    found = {}
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"pespsat.cli.{name}").add_arguments(parser)
        found |= dict(_flags_of(name, parser))
    return found


def _flags_of(command, parser):
    positions = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _flags_of(f"{command} {name}", inner)
            continue
        form = {"required": action.required, "nargs": action.nargs, "default": repr(action.default)}
        for flag in action.option_strings or [f"argument {positions.index(action) + 1}"]:
            yield f"{command} {flag}", form | {"choices": sorted(action.choices or ())}


def run(line, release):
    """The exit code and JSON keys of a command, which runs in the current folder."""
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    words = [
        str(INPUT_FOLDER.parent / word) if word.startswith("inputs/") else word.format(release) for word in line.split()
    ]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = main([*words, "--json", "--quiet"])
    return {"code": int(code), "keys": sorted(set(_keys(json.loads(printed.getvalue()), "")))}


def _keys(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    os.chdir(tempfile.mkdtemp())
    parts = {"names": names(), "flags": flags(), "runs": {line: run(line, folder) for line in RUNS}}
    rows = (
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(item)}" for key, item in part.items())
        + "\n}"
        for title, part in parts.items()
    )
    print("{" + ",\n".join(rows) + "}")
