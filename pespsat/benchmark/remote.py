"""A campaign's runs on Dask workers. Only the client records, so a run that Dask repeats still counts once."""

import logging
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pespsat.benchmark.execution import Execution, SolverJob, execute, instance_files
from pespsat.errors import PespsatError, import_extra
from pespsat.runtime.budget import Budget
from pespsat.runtime.dask import POLL_SECONDS, connected, count_threads, task_budget

_RECOUNT_SECONDS = 1.0


def execute_on_cluster(jobs: Sequence[SolverJob], budget: Budget, cluster: Any) -> Iterator[tuple[int, Execution]]:
    killed_worker = import_extra("distributed", "cluster").KilledWorker
    waiting = list(enumerate(jobs))[::-1]
    running: dict[Any, int] = {}
    threads, counted = 0, -math.inf
    with connected(cluster, budget) as client:
        try:
            while (waiting or running) and not budget.expired:
                if budget.elapsed > counted + _RECOUNT_SECONDS and client.status == "running":
                    threads, counted = count_threads(client), budget.elapsed
                # Each task carries its files, so only a few more than can run are sent.
                while waiting and len(running) <= threads:
                    index, job = waiting.pop()
                    running[client.submit(_Task(job, instance_files(job.path)), pure=False)] = index
                for future in [future for future in running if future.done()]:
                    index = running.pop(future)
                    if future.cancelled():
                        raise ConnectionError
                    if isinstance(future.exception(), killed_worker):
                        notice = "workers keep dying during %s on %s; that run is left for the next resume"
                        logging.getLogger(__name__).warning(notice, jobs[index].solver.name, jobs[index].path.name)
                    else:
                        yield index, future.result()
                time.sleep(POLL_SECONDS)
        except OSError as error:
            raise PespsatError("lost the Dask scheduler; run the campaign again to resume it") from error
        finally:
            if client.status == "running":
                client.cancel(list(running))


class _Task:
    """A callable, since Dask would look through plain arguments for keys and tasks."""

    def __init__(self, job: SolverJob, files: Mapping[str, bytes]) -> None:
        self.job, self.files = job, files

    def __call__(self) -> Execution:
        with task_budget(math.inf) as budget:
            execution = execute(self.job, budget, self.files)
            if budget.expired:  # Dask may revive a cancelled task, and must not take this for its result.
                raise import_extra("distributed", "cluster").Reschedule
            return execution
