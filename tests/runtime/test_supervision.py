import threading
import time

from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together


def test_a_slow_tick_does_not_end_the_wait():
    ticks, third = [], threading.Event()

    def tick():
        time.sleep(0.02)
        ticks.append(1)
        if len(ticks) == 3:
            third.set()

    run_together([lambda: third.wait(60)], Budget(), tick, grace=0.01)
    assert third.is_set()
