"""The seconds that a command has had: since the process started, unless another program has called it."""

import time

_started = time.monotonic()


def start(seconds_ago: float = 0) -> None:
    global _started
    _started = time.monotonic() - seconds_ago


def elapsed() -> float:
    return time.monotonic() - _started
