"""What programs may rely on: names, arguments, commands, flags, exit codes and JSON keys.

To pin a release, run this file under it: `python surface.py COMMIT > COMMIT/surface.json`.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import os
import sys
import tempfile
from pathlib import Path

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
    "path.txt": "1 2 10\n1; 1; 2; 1; 2; 1\n",
}
RUNS = [
    "solve {}/ring.txt",
    "solve clash.txt",
    "solve clash.txt --objective violations",
    "solve {}/ring.txt --time-limit 0",
    "solve missing.txt",
    "check {}/plan {}/named.csv",
    "check clash.txt wrong.tim",
    "explain clash.txt",
    "explain {}/ring.txt",
    "explain clash.txt --time-limit 0",
    "bound {}/ring.txt",
    "bound clash.txt",
    "analyze {}/ring.txt",
    "build {}/plan -o built",
    "plot {}/plan {}/named.csv -o diagram.svg",
    "encode {}/ring.txt -o ring.wcnf",
    "encode {}/ring.txt -o ring.mps",
    "decode path.txt model.out --objective feasibility",
    "decode clash.txt refuted.out",
    "decode clash.txt silent.out",
    "maxsat small.wcnf",
    "maxsat refuted.wcnf",
    "maxsat small.wcnf --time-limit 0",
    "bench report {}/results.jsonl",
]


def names():
    shuttle = pespsat.Instance.from_activities([(1, 2, 1, 2), (2, 1, 1, 2)], 10)
    encoded, explanation = pespsat.encode(shuttle), pespsat.explain(shuttle)
    results = {
        "encode()": encoded,
        "encode().formula": encoded.formula,
        "explain()": explanation,
        "explain().cycle": explanation.cycle,
        "explain().widenings[]": explanation.widenings[0],
        "check().violations[]": pespsat.check(shuttle, {1: 0, 2: 5}).violations[0],
        "solve_maxsat()": pespsat.solve_maxsat(encoded.formula),
    }
    found = {name: {"attributes": _attributes(result)} for name, result in results.items()}
    for name in pespsat.__all__:
        item = getattr(pespsat, name)
        if inspect.isclass(item) and issubclass(item, Exception):
            found[name] = {"attributes": [base.__name__ for base in item.__mro__]}
        else:
            found[name] = {"arguments": _arguments(item), "attributes": _attributes(item)}
    for name in ("from_activities", "from_arrays", "from_networkx"):
        found[f"Instance.{name}"] = {"arguments": _arguments(getattr(pespsat.Instance, name)), "attributes": []}
    return found


def _attributes(item):
    fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    return sorted({name for name in (*dir(item), *fields) if not name.startswith("_")})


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
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = main([*(word.format(release) for word in line.split()), "--json", "--quiet"])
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
