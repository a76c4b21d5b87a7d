import itertools
import os
import time

import psutil
import pytest

from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together
from pespsat.runtime.worker import stream


def test_items_and_errors_come_back():
    assert list(stream(Budget(), range, 3)) == [0, 1, 2]
    with pytest.raises(ValueError, match="invalid literal"):
        list(stream(Budget(), map, int, ["1", "x"]))


def test_a_crash_ends_the_items_with_a_notice(caplog):
    assert list(stream(Budget(), os._exit, 9)) == []
    assert "a child process ended early with code 9" in caplog.text


def test_so_does_a_lack_of_memory(caplog):
    assert list(stream(Budget(), map, bytearray, [1, 2**62])) == [b"\0"]
    assert "a child process ran out of memory" in caplog.text


def test_a_stopped_budget_kills_a_child_that_holds_the_interpreter():
    before = psutil.Process().children()
    assert list(stream(Budget(0.5), sum, range(10**15))) == []
    assert psutil.Process().children() == before


def test_a_stop_reaches_parts_of_parts_but_not_the_whole():
    whole = Budget()
    stopped_alone, grandchild = whole.part(), whole.part().part(100)
    stopped_alone.stop()
    assert (whole.expired, grandchild.expired) == (False, False)
    whole.stop()
    assert grandchild.flag[0] == 1
    assert whole.part().expired


def test_an_error_in_one_task_stops_the_others():
    budget = Budget()

    def wait():
        for _ in itertools.takewhile(lambda _: not budget.expired, itertools.count()):
            time.sleep(0.01)

    with pytest.raises(ZeroDivisionError):
        run_together([wait, lambda: 1 / 0], budget)
