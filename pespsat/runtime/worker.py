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
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from pespsat.errors import PespsatError
from pespsat.runtime.budget import Budget
from pespsat.runtime.system import away_from_terminal, die_with_parent

Item = TypeVar("Item")

_POLL_SECONDS = 0.02
_BOOTSTRAP = "import sys; sys.path[:] = sys.argv[1:]; from pespsat.runtime.worker import serve; serve()"


def stream(budget: Budget, produce: Callable[..., Iterable[Item]], *arguments: Any) -> Generator[Item, None, None]:
    """Yield what `produce(*arguments)` yields in a child process, which is killed when the budget ends.

    `produce` must be importable, and arguments and items must pickle. Its exceptions are raised here, and its
    notices are logged here.
    """
    if budget.expired:
        return
    request = pickle.dumps((produce, arguments), pickle.HIGHEST_PROTOCOL)
    child = subprocess.Popen(
        [sys.executable, "-c", _BOOTSTRAP, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        **away_from_terminal(),
    )
    messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    relay = threading.Thread(target=_relay, args=(child, request, messages), daemon=True)
    relay.start()
    try:
        while not budget.expired:
            try:
                kind, content = messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if kind == "done":
                return
            if kind == "error":
                raise content
            if kind == "notice":
                logger, level, text = content
                logging.getLogger(logger).log(level, "%s", text)
            else:
                yield content
    finally:
        child.kill()
        relay.join()
        with contextlib.suppress(OSError), child:
            pass


def _relay(child: "subprocess.Popen[bytes]", request: bytes, messages: "queue.SimpleQueue[tuple[str, Any]]") -> None:
    assert child.stdin
    assert child.stdout
    try:
        child.stdin.write(request)
        child.stdin.flush()
        while True:
            messages.put(pickle.load(child.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):
        cause = f"a worker process ended early with code {child.wait()}; it may have run out of memory"
        messages.put(("error", PespsatError(cause)))


def serve() -> None:
    """The child's side of `stream`."""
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
        produce, arguments = pickle.load(sys.stdin.buffer)
        _end_with_parent()
        for item in produce(*arguments):
            reply("item", item)
        reply("done", None)
    except Exception as error:
        error.add_note(traceback.format_exc())
        with contextlib.suppress(BrokenPipeError):
            reply("error", error)
    os._exit(0)


def _end_with_parent() -> None:
    die_with_parent()

    def exit_when_input_closes() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=exit_when_input_closes, daemon=True).start()
