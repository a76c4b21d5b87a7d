"""A deadline and a stop flag that Python and compiled loops both poll."""

import math
import time
import weakref

import numpy as np


class OutOfTimeError(Exception):
    """The budget ended before there was anything to return."""


class Budget:
    def __init__(self, seconds: float = math.inf) -> None:
        self.started = time.monotonic()
        self.seconds = seconds
        self.flag = np.zeros(1, dtype=np.uint8)
        self._parts: list[weakref.ref[Budget]] = []
        self._whole: Budget | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.flag[0] else max(0.0, self.seconds - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def stop(self) -> None:
        """End this budget and its parts now. Safe from any thread and from a signal handler."""
        self.flag[0] = 1
        for reference in self._parts:
            if (part := reference()) is not None:
                part.stop()

    def part(self, seconds: float = math.inf) -> "Budget":
        """A budget that ends after `seconds` or with this one, and can be stopped alone."""
        part = Budget(min(seconds, self.remaining))
        part._whole = self  # Keeps the chain alive that a stop travels down.
        self._parts.append(weakref.ref(part))
        if self.flag[0]:
            part.stop()
        return part
