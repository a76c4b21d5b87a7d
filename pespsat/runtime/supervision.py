"""Threads under a budget, with the calling thread kept free for signals."""

import atexit
import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import copy_context
from typing import TypeVar

from pespsat.runtime.budget import Budget
from pespsat.runtime.signals import CommandSignals

State = TypeVar("State")

_TICK_SECONDS = 0.05
_SECONDS_AT_EXIT = 10
_late_threads: list[threading.Thread] = []


@atexit.register
def _wait_for_late_threads() -> None:
    """The interpreter cannot end cleanly under a thread that is still in compiled code."""
    budget = Budget(_SECONDS_AT_EXIT)
    for thread in _late_threads:
        thread.join(budget.remaining)


@contextlib.contextmanager
def stop_on_signals(budget: Budget) -> Iterator[list[int]]:
    """Make Ctrl-C and SIGTERM end the budget, not the program. Yields the list of signals received."""
    received: list[int] = []

    def handle(number: int, _frame: object) -> None:
        received.append(number)
        budget.stop()

    previous = {number: signal.signal(number, handle) for number in _signals_to_take()}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            if isinstance(handler, CommandSignals):
                handler.has_answer = True
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _signals_to_take() -> list[signal.Signals]:
    """Not those that are ignored, nor SIGTERM in a worker of `multiprocessing`, whose parent waits for it to end."""
    if threading.current_thread() is not threading.main_thread():
        return []
    is_worker = (multiprocessing := sys.modules.get("multiprocessing")) and multiprocessing.parent_process()
    numbers = (signal.SIGINT,) if is_worker else (signal.SIGINT, signal.SIGTERM)
    return [number for number in numbers if signal.getsignal(number) is not signal.SIG_IGN]


def reporting_changes(state: Callable[[], State], progress: Callable[[State], object] | None) -> Callable[[], None]:
    """A `tick` for `run_together`, which calls `progress` with each new state."""
    reported = state()

    def report_if_changed() -> None:
        nonlocal reported
        if progress and (current := state()) != reported:
            progress(reported := current)

    return report_if_changed


def run_together(
    tasks: Sequence[Callable[[], object]], budget: Budget, tick: Callable[[], object] = lambda: None, grace: float = 0.6
) -> None:
    """Run each task on a thread, calling `tick` meanwhile, until all end or `grace` seconds past the budget.

    The first exception stops the budget and is raised here.
    """
    errors: list[BaseException] = []

    def guarded(task: Callable[[], object]) -> None:
        try:
            task()
        except BaseException as error:
            errors.append(error)
            budget.stop()

    threads = [threading.Thread(target=copy_context().run, args=(guarded, task), daemon=True) for task in tasks]
    for thread in threads:
        thread.start()
    last_in_time = time.monotonic()
    try:
        for thread in threads:
            while thread.is_alive() and (not budget.expired or time.monotonic() < last_in_time + grace):
                thread.join(min(_TICK_SECONDS, grace / 4))
                if not budget.expired:
                    last_in_time = time.monotonic()
                    tick()
    except BaseException:
        budget.stop()
        raise
    finally:
        _late_threads.extend(thread for thread in threads if thread.is_alive())
    if errors:
        raise errors[0]
