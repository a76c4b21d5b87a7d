import subprocess
import sys
from pathlib import Path

import pytest

# One process for all cases of a peer, since ortools and highspy must not share one.
AGAINST_BRUTE_FORCE = """
import importlib, sys
import numpy as np
from pespsat import check
from pespsat.benchmark.peers.answer import Answer
from pespsat.runtime.budget import Budget
from pespsat.timetable import from_times
from support import brute_force, tiny_instance

peer = importlib.import_module("pespsat.benchmark.peers." + sys.argv[1])
for seed in range(60):
    instance = tiny_instance(seed)
    for objective in ("feasibility", "slack", "violations", "weighted-violations"):
        answer, value = Answer(), None
        peer.solve_instance(instance, objective, answer, Budget(100), 0, 1)
        if answer.solution is not None:
            report = check(instance, from_times(instance, np.array(answer.solution)), objective)
            assert report.feasible or "violations" in objective, (seed, objective)
            value = report.value
        assert answer.finished and value == brute_force(instance, objective), (seed, objective, answer)
"""


@pytest.mark.parametrize("peer", ["cp_sat", "highs"])
def test_peer_models_agree_with_brute_force(peer):
    script = f"import sys; sys.path.append({str(Path(__file__).parents[1])!r})\n{AGAINST_BRUTE_FORCE}"
    done = subprocess.run([sys.executable, "-c", script, peer], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
