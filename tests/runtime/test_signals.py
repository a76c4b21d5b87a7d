import subprocess
import sys

import pytest

SIGNAL_AFTER_THE_SEARCH = """
import signal, sys, time
from pespsat.cli import main, mis

def search_then_signal(*arguments, search=mis.solve_mis, **options):
    found = search(*arguments, **options)
    signal.raise_signal(signal.SIGTERM)
    for _ in range({pauses}):
        time.sleep(0.05)
    return found

mis.solve_mis = search_then_signal
sys.argv[1:] = ["mis", "path.dimacs", "--json"]
main.run_and_exit()
"""


@pytest.mark.parametrize(("pauses", "code", "printed"), [(0, 0, '"vertices": [1, 3]'), (2000, 3, "interrupted before")])
def test_a_signal_just_after_the_search_lets_the_answer_out_but_still_ends_slow_work(tmp_path, pauses, code, printed):
    (tmp_path / "path.dimacs").write_text("p edge 3 2\ne 1 2\ne 2 3\n")
    script = SIGNAL_AFTER_THE_SEARCH.format(pauses=pauses)
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert ended.returncode == code
    assert printed in ended.stdout
