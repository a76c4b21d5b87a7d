"""The speed of the search: by workers, by instruction set, and on a network ten times the size of R4L4."""

import multiprocessing
import os
import random
import resource
import time
import timeit
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import shared

import pespsat
from pespsat._native.search import instruction_set
from pespsat.benchmark.reports import markdown_table
from pespsat.methods.run import Run, Settings
from pespsat.methods.search import Space, reduce_run, search_space
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer

SECONDS = 3
SWEEPS = 60
ROUNDS = 4
"""The cases take turns, since a shared machine's speed drifts."""


class CountingAnnealer(Annealer):
    def __init__(self, network):
        super().__init__(network)
        self.log = []

    def anneal(self, start, sweeps, rng, budget):
        return self.counted("sweeps", sweeps, super().anneal, start, sweeps, rng, budget)

    def cross(self, host, donor, sweeps, rng, budget):
        return self.counted("sweeps", sweeps, super().cross, host, donor, sweeps, rng, budget)

    def merge(self, host, donor, rng, budget):
        return self.counted("merges", 1, super().merge, host, donor, rng, budget)

    def counted(self, kind, amount, step, *arguments):
        began = time.monotonic()
        times = step(*arguments)
        self.log.append((kind, amount, time.monotonic() - began))
        return times


def joined_copies(instance, copies):
    """Each transfer leads into a random copy, so that the copies make one network. It is numbered copy by copy."""
    rng = random.Random(0)
    step = max(event.id for event in instance.events) + 1
    activities = []
    for tail, head, lower, upper, weight, _, _ in instance.activities:
        turn = rng.randrange(copies) if upper - lower >= instance.period - 1 else 0
        activities += [
            (tail + copy * step, head + (copy + turn) % copies * step, lower, upper, weight) for copy in range(copies)
        ]
    events = [event.id + copy * step for copy in range(copies) for event in instance.events]
    return pespsat.Instance.from_activities(sorted(activities), instance.period, events)


def prepared(copies):
    instance = pespsat.read(shared.data("pesplib", "R4L4.txt"), 60)
    run = Run(joined_copies(instance, copies), "slack", Budget(), Settings())
    return run, reduce_run(run, run.budget)


def sweeping(copies):
    run, reduced = prepared(copies)
    annealer = Annealer(reduced.network)
    rng = np.random.default_rng(0)
    seconds = timeit.repeat(lambda: annealer.anneal(None, SWEEPS, rng, run.budget), number=1, repeat=3)
    milliseconds = min(seconds) / SWEEPS * 1000
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    return len(run.instance.events), instruction_set(), round(milliseconds, 2), memory


def working():
    """For one worker and for two: the sweeps and merges of whole searches, and the seconds spent in each kind."""
    amounts, seconds = ({workers: Counter() for workers in (1, 2)} for _ in range(2))
    run, reduced = prepared(1)
    for workers in (1, 2) * ROUNDS:
        annealer = CountingAnnealer(reduced.network)
        search_space(run, Space(annealer, reduced.project, reduced.restore), run.budget.part(SECONDS), workers)
        for kind, amount, duration in annealer.log:
            amounts[workers][kind] += amount
            seconds[workers][kind] += duration
    return amounts[1], amounts[2], seconds[1]


def sweeping_in_fresh_process(copies, instructions):
    os.environ["PESPSAT_SIMD"] = instructions
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(sweeping, copies).result()


if __name__ == "__main__":
    arguments = shared.parser(__doc__).parse_args()
    cases = (1, "portable"), (1, ""), (10, "")
    rounds = [[sweeping_in_fresh_process(*case) for case in cases] for _ in range(ROUNDS)]
    sweeps = [min(runs) for runs in zip(*rounds, strict=True)]
    alone, together, seconds = working()
    # Each sweep and merge counts for the time that it takes one worker.
    work = sum(together[kind] * seconds[kind] / alone[kind] for kind in alone) / seconds.total()
    workers = [
        (1, alone["sweeps"], alone["merges"], "1.00"),
        (2, together["sweeps"], together["merges"], f"{work:.2f}"),
    ]
    tables = (
        markdown_table(("events", "instruction set", "ms per sweep", "MiB"), sweeps),
        markdown_table(("workers", "sweeps", "merges", "work"), workers),
    )
    (arguments.results / "search_speed.md").write_text(text := "\n\n".join(tables) + "\n")
    print(text)
