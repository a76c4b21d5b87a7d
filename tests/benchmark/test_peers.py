import subprocess
import sys
from pathlib import Path

import pytest

# One process for all cases of a peer, since ortools and highspy must not share one.
START = """
import importlib, math, random, sys
from dataclasses import replace
import numpy as np
import pytest
from pespsat import InputError, check
from pespsat.benchmark.peers.answer import PeerAnswer
from pespsat.runtime.budget import Budget
from pespsat.timetable import from_times
from constraint_support import constrained_instance, optimum
from support import brute_force, tiny_instance

peer = importlib.import_module("pespsat.benchmark.peers." + sys.argv[1])

def compare(seed, instance, reference):
    for objective in ("feasibility", "slack", "violations", "weighted-violations"):
        answer, value = PeerAnswer(), None
        peer.solve_instance(instance, objective, answer, Budget(100), 0, 1)
        if answer.solution is not None:
            report = check(instance, from_times(instance, np.array(answer.solution)), objective)
            assert report.feasible or "violations" in objective, (seed, objective)
            value = report.value
        assert answer.finished and value == reference(instance, objective), (seed, objective, answer)

def with_moduli(seed, instance):
    rng, moduli = random.Random(seed), {}
    for activity, modulus in zip(instance.activities, instance.arrays.moduli.tolist()):
        moduli[activity.id] = math.gcd(modulus, rng.choice([0, 2, 3]))
    return replace(instance, moduli=moduli)
"""
PLAIN = """
for seed in range(60):
    compare(seed, tiny_instance(seed), brute_force)
for seed in range(20):
    compare(seed, with_moduli(seed, replace(constrained_instance(seed), constraints=())), optimum)
"""
CONSTRAINED = """
for seed in range(50):
    instance = constrained_instance(seed)
    compare(seed, with_moduli(seed, instance) if seed % 2 else instance, optimum)
"""
CONSTRAINED += """
import tempfile, pathlib
from infrastructure_support import best_value, tiny_railway
from pespsat.checking.checker import evaluate
from pespsat.planning.loading import from_plan

with tempfile.TemporaryDirectory() as folder:
    plans = [tiny_railway(seed, pathlib.Path(folder)) for seed in range(60)]
for seed, (plan, instance) in enumerate(zip(plans, map(from_plan, plans))):
    if not (plan.demand or instance.conservative):
        peer.solve_instance(instance, "slack", answer := PeerAnswer(), Budget(100), 0, 1)
        report = answer.solution and evaluate(instance, from_times(instance, np.array(answer.solution)), "slack")
        assert answer.finished and (report.value if report and report.feasible else None) == best_value(plan), seed
"""
CONSTRAINED += """
from dispatching.tiny_problems import enumerate_best, tiny_problem
from pespsat.benchmark.peers import dispatch_model
from pespsat.checking.dispatch import replay_dispatch
from pespsat.dispatching.displib import to_problem

for seed in range(120):
    dispatch_model.MAX_EXACT_PAIRS = 0 if seed % 4 == 0 else 1000
    least, _ = enumerate_best(document := tiny_problem(seed))
    peer.solve_dispatch(to_problem(document), answer := PeerAnswer(), Budget(100), 0, 1)
    value, fault = replay_dispatch(document, answer.solution) if answer.solution else (None, None)
    assert (value, fault, answer.finished) == (least, None, True), seed
    assert least is None or answer.lower_bound <= least, seed
"""
REFUSED = """
with pytest.raises(InputError, match="no model for rules.*choose cp-sat"):
    compare(0, next(item for item in map(constrained_instance, range(9)) if item.binding), optimum)
"""


@pytest.mark.parametrize(("peer", "cases"), [("cp_sat", CONSTRAINED), ("highs", REFUSED)], ids=["cp_sat", "highs"])
def test_peer_models_agree_with_brute_force(peer, cases):
    script = f"import sys; sys.path.append({str(Path(__file__).parents[1])!r})\n{START}{PLAIN}{cases}"
    done = subprocess.run([sys.executable, "-c", script, peer], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
