import math
import os
import random
import subprocess
import sys

import numpy as np
import pytest

from pespsat import Event, Instance, solve
from pespsat._native.search import Network
from pespsat.cost_tables.reduced import reduce_instance
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer

from support import planted_instance


def annealer_for(instance):
    return Annealer(reduce_instance(instance, "slack", np.ones(len(instance.activities), bool), Budget()).network)


def stiff_tree_on_a_hub(seed, periods):
    """Unreduced, so that the annealer meets it; each node but the hub has degree two once its children are gone."""
    rng = random.Random(seed)
    own = [math.lcm(*periods)] + [rng.choice(periods) for _ in range(12)]
    rows = []
    for node in range(1, len(own)):
        modulus = math.gcd(own[0], own[node])
        rows.append((0, node, modulus, rng.randrange(modulus), modulus - 1, rng.randint(1, 9)))
        if node > 1:
            ends = rng.sample([rng.randrange(1, node), node], 2)
            modulus = math.gcd(own[ends[0]], own[ends[1]])
            rows.append((*ends, modulus, rng.randrange(modulus), rng.randrange(modulus // 2), rng.randint(0, 9)))
    *columns, slopes = np.array(rows, dtype=np.int32).T.copy()
    return Network.from_activities(np.int32(own), *columns, slopes.astype(float), np.full(len(rows), np.inf))


@pytest.mark.parametrize("periods", [[4], [10], [60], [64], [65], [120], [600], [20, 30, 60], [150, 225, 900]])
def test_one_greedy_tree_move_matches_elimination(periods):
    for seed in range(12):
        network = stiff_tree_on_a_hub(seed, periods)
        eliminated = network.reduce(Budget()).network
        assert eliminated.num_nodes == 0
        rng = np.random.default_rng(seed)
        start = rng.integers(network.periods, dtype=np.int32)
        assert network.cost(Annealer(network).settle(start, 0, rng, Budget())) == eliminated.constant


@pytest.mark.parametrize("period", [2, 7, 16, 33, 60, 64])
def test_one_greedy_tree_move_on_rounded_costs_misses_only_by_the_rounding(period):
    for seed in range(30):
        network, rng = stiff_tree_on_a_hub(seed, [period]), np.random.default_rng(seed)
        times = Annealer(network).cool(
            rng.integers(network.periods, dtype=np.int32), 0, 0, 0, rng, Budget(), exact=False
        )
        assert network.cost(times) <= network.reduce(Budget()).network.constant + period // 8


@pytest.mark.parametrize("instruction_set", ["avx2", "portable"])
def test_the_other_instruction_sets_are_exact_too(instruction_set):
    words = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "greedy_tree_move"]
    inner = subprocess.run(words, env=os.environ | {"PESPSAT_SIMD": instruction_set}, capture_output=True, text=True)
    assert inner.returncode == 0, inner.stdout


def test_a_merge_is_never_worse_than_its_host_and_often_better():
    annealer, rng = annealer_for(planted_instance(6)), np.random.default_rng(0)
    cost = annealer.network.cost
    gains = []
    for _ in range(20):
        host, donor = (annealer.anneal(None, 10, rng, Budget()) for _ in range(2))
        gains.append(cost(host) - cost(annealer.merge(host, donor, rng, Budget())))
    assert min(gains) >= 0
    assert sum(gain > 0 for gain in gains) >= 10


def test_names_shifts_mirrors_and_scales_do_not_change_the_value():
    instance = planted_instance(7, 80, 220)
    rng = random.Random(0)
    shift = {event.id: rng.randrange(60) for event in instance.events}
    changed = [
        (f"e{head}", f"e{tail}", lower + (moved := shift[head] - shift[tail] + 60), upper + moved, weight * 1000 + 0.0)
        for tail, head, lower, upper, weight, _, _ in rng.sample(instance.activities, len(instance.activities))
    ]
    plain, other = (
        solve(variant, method="search", work_limit=600, workers=1)
        for variant in (instance, Instance.from_activities(changed, 60))
    )
    assert other.value == 1000 * plain.value


@pytest.mark.parametrize("periods", [[10], [3600], [300, 450, 1800]])
def test_a_hidden_timetable_without_slack_is_found(periods):
    rng = random.Random(1)
    period = math.lcm(*periods)
    hidden = [rng.randrange(period) for _ in range(60)]
    pairs = [(event - 1, event, period // 20) for event in range(60) if event % 6]
    pairs += [(*rng.sample(range(60), 2), period) for _ in range(200)]
    activities = [
        (tail, head, (lower := (hidden[head] - hidden[tail]) % period), lower + span) for tail, head, span in pairs
    ]
    events = [Event(event, period=periods[event // 6 % len(periods)]) for event in range(60)]
    result = solve(Instance.from_activities(activities, period, events), method="search", work_limit=2000, workers=1)
    assert (result.status, result.value) == ("optimal", 0)
