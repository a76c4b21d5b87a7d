"""A release's pickles, what each holds, and what the public functions write from them.

To store these, run this in `tests` under the release: `python -m release.pickles release/COMMIT`.
"""

import datetime
import functools
import json
import pickle
import sys
import tempfile
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

import numpy as np
from release import outputs
from release.results import attributes, results

import pespsat

WRITERS = {
    "report.html": (pespsat.write_report, "instance", "solve"),
    "slots.csv": (pespsat.write_slots, "assign_slots"),
    "slots.svg": (pespsat.draw_slots, "assign_slots"),
    "capacity.html": (pespsat.draw_slots, "capacity"),
    "relief.html": (pespsat.draw_slots, "capacity_with_relief"),
    "records.csv": (pespsat.write_records, "simulate"),
    "delays.html": (pespsat.write_delay_report, "simulate"),
    "network-records.csv": (functools.partial(pespsat.write_records, most_rows=80), "simulate_after_a_report"),
    "network-delays.html": (pespsat.write_delay_report, "simulate_after_a_report"),
    "robust.html": (pespsat.write_robust_report, "robust"),
    "history.html": (pespsat.draw_history, "history"),
}
"""By the file to write: the function, and the pickles that it takes."""


def load(release, name):
    return pickle.loads((release / "pickles" / f"{name}.pickle").read_bytes())


def written(release, file_name, folder):
    write, *names = WRITERS[file_name]
    write(folder / file_name, *(load(release, name) for name in names))
    return outputs.file_lines(file_name, (folder / file_name).read_bytes())


def contents(item, stored=None):
    """All that can be read from an object, as JSON holds it. With `stored`, only the attributes that are in that.

    `arrays` and `compiled` are left out, since they are made from the others.
    """
    if isinstance(item, Exception):
        return [type(item).__name__, str(item)]
    if type(item).__module__.startswith("pespsat"):
        names = stored or [name for name in attributes(item) if name not in ("arrays", "compiled")]
        values = {name: getattr(item, name) for name in names}
        return {name: contents(value, stored and stored[name]) for name, value in values.items() if not callable(value)}
    if isinstance(item, Mapping):
        item = list(item.items())
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    if isinstance(item, list | tuple):
        return [contents(part, stored and stored[index]) for index, part in enumerate(item)]
    if isinstance(item, float):
        return float(f"{item:.6g}")
    return str(item) if isinstance(item, Fraction | datetime.date) else item


if __name__ == "__main__":
    release = Path(sys.argv[1])
    folder = release / "pickles"
    folder.mkdir(exist_ok=True)
    for name, result in results().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(result))
        (folder / f"{name}.json").write_text(json.dumps(contents(result), separators=(",", ":")) + "\n")
    for file_name in WRITERS:
        with tempfile.TemporaryDirectory() as scratch:
            lines = written(release, file_name, Path(scratch))
        (folder / f"{file_name}.txt").write_bytes(("\n".join(lines) + "\n").encode())
