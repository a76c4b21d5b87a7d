"""How many more freight trains fit into Larkvale with better brakes. The network and the trains are invented."""

import csv
import logging
import shutil
import tempfile
from itertools import pairwise
from pathlib import Path

import pespsat

LARKVALE = Path(__file__).parent.parent / "instances/larkvale"
TRAINS = """type; speed; acceleration; braking; length
air;      100; 0.2; 0.35; 700
electric; 100; 0.2; 0.6;  700
"""
LINES = [("Westhallow", "Larkvale"), ("Northmarch", "Larkvale"), ("Kestrel Cross", "Port Averil")]
RELATIONS = [*LINES, *(ends[::-1] for ends in LINES)]
SEEDS = range(3)
HOURS = "06:00-12:00"
KM_PER_MINUTE, KM_PER_BLOCK = 1.4, 2


def tracks():
    """Lengths that suit the fastest line's running times."""
    rows = list(csv.DictReader((LARKVALE / "Lines.csv").read_text().splitlines(), delimiter=";"))
    found = {}
    for before, row in pairwise(rows):
        if row["run"]:
            ends = tuple(sorted((before["station"], row["station"])))
            found[ends] = min(found.get(ends, (99, "")), (int(row["run"]), row["track"]))
    lines = [
        f"{one}; {other}; {kind}; {run * KM_PER_MINUTE:.1f}; 120; {round(run * KM_PER_MINUTE / KM_PER_BLOCK)}\n"
        for (one, other), (run, kind) in found.items()
    ]
    return "from; to; track; km; speed; blocks\n" + "".join(lines)


def report(name, network, timetables):
    totals = []
    for kind in ("air", "electric"):
        results = [
            pespsat.capacity(network, ends, type=kind, timetable=timetable, hours=HOURS, workers=1, work_limit=10)
            for timetable in timetables
            for ends in RELATIONS
        ]
        totals.append((sum(result.slots for result in results), sum(result.upper_bound for result in results)))
    (air, air_bound), (electric, electric_bound) = totals
    gains = f"{electric / air - 1:+.1%} | {electric / air_bound - 1:+.1%} to {electric_bound / air - 1:+.1%}"
    print(f"| {name} | {air} ({air_bound}) | {electric} ({electric_bound}) | {gains} |", flush=True)


def main(folder):
    empty, mixed = folder / "empty", shutil.copytree(LARKVALE, folder / "mixed")
    empty.mkdir()
    for network in (empty, mixed):
        (network / "Tracks.csv").write_text(tracks())
        (network / "Trains.csv").write_text(TRAINS)
    plan, timetables = pespsat.read(mixed), [folder / f"{seed}.tim" for seed in SEEDS]
    for seed, path in zip(SEEDS, timetables, strict=True):
        pespsat.write_timetable(path, plan, pespsat.solve(plan, seed=seed, workers=1, work_limit=40).timetable)
    print("| traffic | air brakes (bound) | electro-pneumatic (bound) | gain | proved range |\n|---|--:|--:|--:|--:|")
    report("freight alone", empty, [None])
    report("among the passenger trains", mixed, timetables)


if __name__ == "__main__":
    logging.basicConfig()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
