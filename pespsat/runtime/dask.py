"""What all work on a Dask cluster shares: reaching it, and ending a task that nobody waits for."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from typing import Any

from pespsat.errors import InputError, import_extra
from pespsat.runtime.budget import Budget

POLL_SECONDS = 0.05
_CONNECT_SECONDS = 10


@contextlib.contextmanager
def connected(cluster: Any, budget: Budget) -> Iterator[Any]:
    """The Dask client given, or one of our own for a scheduler's address."""
    distributed = import_extra("distributed", "cluster")
    if isinstance(cluster, distributed.Client):
        yield cluster
        return
    if not isinstance(cluster, str) or not cluster.strip():
        raise InputError(f"the cluster is {cluster!r}; give a Dask client, or a scheduler's address")
    try:
        patience = min(_CONNECT_SECONDS, max(budget.remaining / 2, 0.1))
        client = distributed.Client(cluster, timeout=patience, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {cluster} ({error}); check the address") from None
    with client:
        if not count_threads(client):
            logging.getLogger(__name__).warning("the Dask scheduler has no workers yet; waiting for them")
        yield client


def count_threads(client: Any) -> int:
    return int(sum(client.nthreads().values()))


@contextlib.contextmanager
def task_budget(seconds: float) -> Iterator[Budget]:
    """On a Dask worker, a budget that also ends when the task is cancelled, as it is when its client dies.

    Dask itself cannot stop a task that has started.
    """
    worker = import_extra("distributed", "cluster").get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    budget = Budget(seconds)
    done = threading.Event()

    def watch() -> None:
        while not done.wait(POLL_SECONDS):
            if task is None or task.state == "cancelled":
                budget.stop()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield budget
    finally:
        done.set()
