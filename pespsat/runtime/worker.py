"""Work in a child process: the one sure way to hold a deadline over code that cannot be interrupted.

This is not `multiprocessing`, whose fork is unsafe beside our threads and whose spawn runs the user's script again.
"""

import contextlib
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, Generic, Self, TypeVar

from pespsat.runtime.budget import Budget
from pespsat.runtime.system import away_from_terminal, die_with_parent, set_paused

Item = TypeVar("Item")

_POLL_SECONDS = 0.02
_BOOTSTRAP = "import sys; sys.path[:] = sys.argv[1:]; from pespsat.runtime.worker import serve; serve()"
_inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()


def stream(budget: Budget, produce: Callable[..., Iterable[Item]], *arguments: Any) -> Generator[Item, None, None]:
    """Yield what `produce(*arguments)` yields in a child process, which is killed when the budget ends."""
    if not budget.expired:
        with Worker(produce, *arguments) as worker:
            yield from worker.items(budget)


class Worker(Generic[Item]):
    """Runs `produce(*arguments)` in a child process. Use it in a `with` block, on a thread that outlives it.

    `produce` must be importable, and arguments and items must pickle. Its exceptions are raised here, and its
    notices are logged here. If it is killed or runs out of memory, its items end early with a notice, so the end of
    the items must never be taken for a proof.
    """

    def __init__(self, produce: Callable[..., Iterable[Item]], *arguments: Any) -> None:
        self.done = False
        self._outgoing: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._incoming: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.tell((produce, arguments))
        self._child = subprocess.Popen(
            [sys.executable, "-c", _BOOTSTRAP, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            **away_from_terminal(),
        )
        self._relays = [threading.Thread(target=relay, daemon=True) for relay in (self._write, self._read)]
        for relay in self._relays:
            relay.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()
        self._outgoing.put(b"")
        for relay in self._relays:
            relay.join()
        with contextlib.suppress(OSError), self._child:
            pass

    def tell(self, message: object) -> None:
        """The child finds it in `told`."""
        self._outgoing.put(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def items(self, budget: Budget) -> Iterator[Item]:
        """Those that come before the budget ends."""
        while not self.done and (remaining := budget.remaining):
            try:
                kind, content = self._incoming.get(timeout=min(remaining, _POLL_SECONDS))
            except queue.Empty:
                continue
            if kind == "done":
                self.done = True
            elif kind == "lost":
                self.done = True
                logging.getLogger(__name__).warning("a child process %s; the answers so far are kept", content)
            elif kind == "error":
                raise content
            elif kind == "notice":
                logger, level, text = content
                logging.getLogger(logger).log(level, "%s", text)
            else:
                yield content

    def turn(self, budget: Budget) -> Iterator[Item]:
        """As `items`, but the child then stands still until its next turn, so that it can share a core."""
        set_paused(self._child, False)
        yield from self.items(budget)
        set_paused(self._child, True)

    def _write(self) -> None:
        assert self._child.stdin
        with contextlib.suppress(OSError):  # `_read` tells of a child that has ended.
            for message in iter(self._outgoing.get, b""):
                self._child.stdin.write(message)
                self._child.stdin.flush()
                del message

    def _read(self) -> None:
        assert self._child.stdout
        try:
            while True:
                self._incoming.put(pickle.load(self._child.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            self._incoming.put(("lost", f"ended early with code {self._child.wait()}, perhaps for lack of memory"))


def told() -> Iterator[Any]:
    """In the child: the parent's messages since the last call."""
    while not _inbox.empty():
        yield _inbox.get()


def serve() -> None:
    """The child's side of `Worker`."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not mix with the replies.

    def reply(kind: str, content: object) -> None:
        replies.write(pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL))
        replies.flush()

    class Notices(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            reply("notice", (record.name, record.levelno, record.getMessage()))

    logging.basicConfig(handlers=[Notices()], level=logging.INFO)
    logging.captureWarnings(True)
    try:
        die_with_parent()
        produce, arguments = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_listen_until_input_closes, daemon=True).start()
        for item in produce(*arguments):
            reply("item", item)
        reply("done", None)
    except MemoryError:
        reply("lost", "ran out of memory")
    except Exception as error:
        error.add_note(traceback.format_exc())
        with contextlib.suppress(BrokenPipeError):
            reply("error", error)
    os._exit(0)


def _listen_until_input_closes() -> None:
    try:
        while True:
            _inbox.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
