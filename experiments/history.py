"""How well `history` finds what was planted in simulated days, how fast it is, and whether the loop closes."""

import argparse
import logging
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from shared import RESULTS

import pespsat
from pespsat.benchmark.planted_records import planted_days
from pespsat.delays.model import delay_model
from pespsat.delays.network import Kind
from pespsat.delays.propagation import Propagation
from pespsat.delays.records import Diary

ROOT = Path(__file__).parents[1]
DAYS = 200
SEEDS = (1, 2, 3)
LIMITS = {"work_limit": 15, "workers": 1, "time_limit": None}
TROUBLE = [
    pespsat.Delay(share=0.02),
    pespsat.Delay(line="RB 6", mean=2, chance=0.2),
    pespsat.Delay(station="Millby", to="Foundry Lane", mean=3, chance=0.4),
    pespsat.Delay(station="Larkvale", kind="wait", mean=2, chance=0.3),
    pespsat.Delay(line="IC 1", station="Westhallow", kind="departure", mean=5, chance=0.4),
]


def planted(folder):
    yield "| a dependency | times in | planted | found | false | secondary: true, found | against the train alone |"
    yield "|---|---|--:|--:|--:|--:|--:|"
    for passing, resolution in (("holds", 1), ("adds", 1), ("waits", 1), ("holds", 60), (None, 1)):
        counts, shares = Counter(), []
        for seed in SEEDS:
            truth = planted_days(100, DAYS, passing or "holds", dependent=0.2 * bool(passing), seed=seed)
            truth.write(folder / "planted.csv", flaws=0.02, resolution=resolution, seed=seed)
            found = pespsat.history(folder / "planted.csv", time_limit=None)
            rules = {(rule.station, rule.source.train, rule.target.train) for rule in found.rules}
            counts.update(
                planted=len(truth.rules()), found=len(rules & truth.rules()), false=len(rules - truth.rules())
            )
            shares.append(
                [getattr(own, key) for key in ("secondary_share", "secondary_share_alone") for own in (truth, found)]
            )
        true, learned, true_alone, learned_alone = np.mean(shares, axis=0)
        yield (
            f"| {passing or 'none'} | {'minutes' if resolution == 60 else 'seconds'} | {counts['planted']} "
            f"| {counts['found']} | {counts['false']} | {true:.1%}, {learned:.1%} "
            f"| {true_alone:.1%}, {learned_alone:.1%} |"
        )


def larkvale_timetable():
    instance = pespsat.read(ROOT / "instances/larkvale")
    return instance, pespsat.solve(instance, work_limit=20, workers=1, time_limit=None).timetable


def network(folder):
    """Every headway, crossing, track and turn is a dependency, and most of them seldom bind."""
    instance, timetable = larkvale_timetable()
    model = delay_model(instance, disturbance=0.05)
    arcs = model.network(timetable)
    propagation, diary = Propagation(model, arcs), Diary(model, arcs)
    drawn = model.draw(1, range(DAYS)) * np.exp(np.random.default_rng(1).normal(0, 0.5, DAYS))
    late = propagation.delays(drawn)
    diary.write(folder / "network.csv", [late])
    found = pespsat.history(folder / "network.csv", time_limit=None)

    rows = dict(zip(zip(diary.periods.tolist(), diary.nodes.tolist(), strict=True), diary.rows, strict=True))
    own = arcs.kinds <= Kind.WAIT
    between = propagation.arcs[~own[propagation.arcs]]
    binding, others = Counter(), np.zeros_like(late)
    for period in range(model.periods):
        for arc, asked in zip(between, propagation.requests(late, drawn, between, period), strict=True):
            head, tail = (period, arcs.heads[arc]), (period - arcs.crossings[arc], arcs.tails[arc])
            others[head] = np.maximum(others[head], asked)
            if tail in rows:
                pair = (rows[head][3], rows[tail][0], rows[head][0])
                binding[pair] = max(binding[pair], int(np.sum((asked > 1 / 60) & (asked >= late[head] - 1e-9))))
    alone = Propagation(model, replace(arcs, minimum=np.where(own, arcs.minimum, -(10**9)))).delays(drawn)
    for period in range(model.periods):
        for level in propagation.levels:
            inner = level.arcs[own[level.arcs]]
            asked = propagation.requests(others, 0 * drawn, inner, period)
            others[period, arcs.heads[inner]] = np.maximum(others[period, arcs.heads[inner]], asked)
    beyond = 1 - alone.sum() / late.sum()
    rules = {(rule.station, rule.source.train, rule.target.train) for rule in found.rules}
    yield "| dependencies that bind on | there are | found |"
    yield "|---|--:|--:|"
    for least, most in ((20, DAYS), (10, 19), (3, 9), (1, 2)):
        pairs = {pair for pair, count in binding.items() if least <= count <= most}
        yield f"| {least} to {most} days | {len(pairs)} | {len(pairs & rules)} |"
    yield ""
    yield f"False: {len(rules - binding.keys())} of {len(rules)} rules."
    yield f"Secondary: {(beyond + others.sum() / late.sum()) / 2:.1%} true, {found.secondary_share:.1%} found."
    yield f"Against the train alone: {beyond:.1%} true, {found.secondary_share_alone:.1%} found."


def speed(folder):
    yield "| records | trains | days | seconds | peak memory, MB |"
    yield "|--:|--:|--:|--:|--:|"
    for trains, days in ((500, 200), (2500, 40)):
        planted_days(trains, days, seed=1).write(folder / "large.csv", flaws=0.02)
        words = ["history", "large.csv", "-o", "delays.csv", "-o", "report.html", "--time-limit", "inf", "--quiet"]
        started, peak = time.monotonic(), 0
        child = psutil.Popen([sys.executable, "-m", "pespsat", *words], cwd=folder, stdout=subprocess.DEVNULL)
        while child.poll() is None:
            peak = max(peak, child.memory_info().rss)
            time.sleep(0.02)
        assert child.returncode == 0
        yield f"| {10 * trains * days:,} | {trains:,} | {days} | {time.monotonic() - started:.0f} | {peak / 1e6:.0f} |"


def loop(folder):
    instance, timetable = larkvale_timetable()

    def mean_delay(times, model):
        return pespsat.simulate(instance, times, **model, runs=4000, seed=99, time_limit=None).mean_delay

    def improved(model, seed):
        return pespsat.robust(instance, timetable, 0.02, **model, **LIMITS, seed=seed).timetable

    yield "| disturbances | mean delay | simulated from the learned | `robust`, true | learned | share of the gain |"
    yield "|---|--:|--:|--:|--:|--:|"
    for name, truth in (("even", {"disturbance": 0.05}), ("uneven", {"delays": TROUBLE})):
        pespsat.write_records(folder / "days.csv", pespsat.simulate(instance, timetable, **truth, runs=DAYS, seed=1))
        learned = {"delays": pespsat.history(folder / "days.csv", time_limit=None).delays}
        before = mean_delay(timetable, truth)
        true, found = (np.array([mean_delay(improved(own, seed), truth) for seed in SEEDS]) for own in (truth, learned))
        spans = (f"{own.mean():.2f} ({own.min():.2f} to {own.max():.2f})" for own in (true, found))
        share = (before - found.mean()) / (before - true.mean())
        yield f"| {name} | {before:.2f} | {mean_delay(timetable, learned):.2f} | {' | '.join(spans)} | {share:.0%} |"


TABLES = {table.__name__: table for table in (planted, network, speed, loop)}

if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--table", action="append", choices=TABLES, help="make only this table; repeatable")
    logging.basicConfig(format="%(message)s")
    for table in options.parse_args().table or TABLES:
        with tempfile.TemporaryDirectory() as scratch:
            text = "".join(line + "\n" for line in TABLES[table](Path(scratch)))
        print(text)
        (RESULTS / f"history_{table}.md").write_text(text)
