import itertools
import os
import time

import psutil
import pytest

from pespsat import PespsatError
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together
from pespsat.runtime.worker import stream


def test_items_and_errors_come_back():
    assert list(stream(Budget(), range, 3)) == [0, 1, 2]
    with pytest.raises(ValueError, match="invalid literal"):
        list(stream(Budget(), map, int, ["1", "x"]))


def test_a_crash_is_an_error_and_not_an_empty_answer():
    with pytest.raises(PespsatError, match="code 9"):
        list(stream(Budget(), os._exit, 9))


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
