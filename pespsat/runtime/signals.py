"""What Ctrl-C and SIGTERM do to a command while no search is under way."""

import signal
import threading

_SECONDS_TO_ANSWER = 0.4


class CommandSignals:
    """The first one raises KeyboardInterrupt; one that comes during the imports waits for `hear`."""

    def __init__(self) -> None:
        self.has_answer = False
        """Set when a search ends. The next signal then comes a little later, so that the answer gets out first."""
        self._heard = self._pending = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self)

    def hear(self) -> None:
        self._heard = True
        if self._pending:
            self(signal.SIGINT)

    def __call__(self, number: int, _frame: object = None) -> None:
        self._pending = True
        if self.has_answer:
            self.has_answer = False
            threading.Timer(_SECONDS_TO_ANSWER, signal.raise_signal, [number]).start()
        elif self._heard:
            self._heard = False
            raise KeyboardInterrupt
