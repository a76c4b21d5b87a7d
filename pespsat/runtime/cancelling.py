"""Limits for work that polls no budget, such as reading, building and writing.

The work runs on a thread of its own, and is ended as Ctrl-C ends a program: by an exception, wherever it is.
"""

import contextvars
import ctypes
import math
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from pespsat.errors import NoAnswerError
from pespsat.runtime.budget import Budget

Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.6
_SECONDS_TO_UNWIND = 0.1
_LEAST_SHARE_OF_A_CORE = 0.1


class _Cancelled(BaseException):
    """No `except Exception` of a library holds it up."""


class Job(Generic[Outcome]):
    """Starts at once."""

    def __init__(self, work: Callable[[], Outcome]) -> None:
        self._outcomes: list[Outcome] = []
        self._error: BaseException | None = None
        self._is_working = True
        self._processor_start = time.process_time()
        self._ending = threading.Lock()
        self._thread = threading.Thread(target=contextvars.copy_context().run, args=(self._run, work), daemon=True)
        self._thread.start()

    def _run(self, work: Callable[[], Outcome]) -> None:
        try:
            try:
                self._outcomes.append(work())
            finally:
                with self._ending:
                    self._is_working = False
        except _Cancelled:
            pass
        except BaseException as error:
            self._error = error

    @property
    def outcome(self) -> Outcome:
        return self._outcomes[0]

    def raise_any_error(self) -> None:
        if self._error:
            raise self._error

    def wait(self, budget: Budget, tick: Callable[[], object] = lambda: None, *, may_be_small: bool = True) -> bool:
        """Whether the work has been done. It is cancelled once it has gone on for a grace period past the budget.

        Work that may be small also gets that much processor time in all, so that it is done on a busy machine too.
        """
        try:
            while self._goes_on() and not budget.expired:
                tick()
            grace, patience = Budget(_GRACE_SECONDS), Budget(_GRACE_SECONDS / _LEAST_SHARE_OF_A_CORE)
            while not grace.expired and self._goes_on():
                pass
            while (
                may_be_small and self._processor_seconds < _GRACE_SECONDS and not patience.expired and self._goes_on()
            ):
                pass
        finally:
            self.cancel()
        self.raise_any_error()
        return bool(self._outcomes)

    @property
    def _processor_seconds(self) -> float:
        return time.process_time() - self._processor_start

    def _goes_on(self) -> bool:
        self._thread.join(_POLL_SECONDS)
        return self._thread.is_alive()

    def cancel(self) -> None:
        with self._ending:
            if self._is_working and self._thread.ident:
                thread = ctypes.c_ulong(self._thread.ident)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Cancelled))
        self._thread.join(_SECONDS_TO_UNWIND)


def in_time(budget: Budget, work: Callable[[], Outcome], doing: str) -> Outcome:
    """What the work returns, unless the budget ends first. `doing` completes "the time limit ended while"."""
    if budget.seconds == math.inf:
        return work()
    job = Job(work)
    if not job.wait(budget):
        raise NoAnswerError(f"the time limit ended while {doing}; give a longer one")
    return job.outcome
