import signal
import socket
import threading

import pytest
from cluster_support import dask_cluster, wait_until
from passenger_support import passenger_instance

from pespsat import InputError, check, read
from pespsat.methods.islands import _merge, improve_on_islands
from pespsat.methods.routed_search import improve_with_routing
from pespsat.methods.run import Run, Settings
from pespsat.methods.search import space_of
from pespsat.methods.solving import solve
from pespsat.runtime.budget import Budget
from pespsat.timetable import from_times, to_times

from support import ROOT, planted_instance


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask") / "cluster") as parts:
        yield parts


class Watched(Run):
    """Goes on until the workers have delivered so many timetables."""

    def __init__(self, instance, objective, cluster, wanted):
        super().__init__(instance, objective, Budget(), Settings(cluster=cluster))
        self.wanted, self.delivered = wanted, []

    def offer(self, times, found_by):
        if found_by == "cluster":
            self.delivered.append(times)
            if len(self.delivered) >= self.wanted:
                self.budget.stop()
        return super().offer(times, found_by)


def executing(client):
    return client.run(lambda dask_worker: len(dask_worker.state.executing))


def test_workers_search_for_travel_time(cluster):
    run = Watched(passenger_instance(1, stops=8, lines=10), "travel-time", cluster[0], wanted=2)
    improve_on_islands(run, improve_with_routing)
    assert len(run.delivered) >= 2
    assert check(run.instance, run.best.timetable).feasible
    wait_until(lambda: not any(executing(cluster[0]).values()))


def test_workers_keep_the_rules(cluster):
    run = Watched(read(ROOT / "instances/larkvale"), "slack", cluster[0], wanted=2)
    improve_on_islands(run)
    assert all(check(run.instance, from_times(run.instance, times)).feasible for times in run.delivered)
    wait_until(lambda: not any(executing(cluster[0]).values()))


def test_solve_hands_rounds_to_the_workers(cluster):
    def stop_once_busy(_):
        wait_until(lambda: all(executing(cluster[0]).values()))
        signal.raise_signal(signal.SIGINT)

    start = solve(planted_instance(0), workers=1, work_limit=1).timetable
    result = solve(planted_instance(0), cluster=cluster[0], time_limit=None, start=start, progress=stop_once_busy)
    assert (result.status, result.interrupted, result.violated) == ("feasible", True, [])


def test_search_outlives_a_worker_and_then_the_scheduler(cluster, caplog):
    client, scheduler, workers = cluster
    wait_until(lambda: not any(executing(client).values()))
    run = Watched(planted_instance(1), "slack", client.scheduler.address, wanted=1000)
    thread = threading.Thread(target=improve_on_islands, args=(run,), daemon=True)
    thread.start()
    try:
        wait_until(lambda: all(executing(client).values()))
        workers[0].kill()
        before = len(run.delivered)
        wait_until(lambda: len(run.delivered) >= before + 2)
        scheduler.kill()
        wait_until(lambda: "lost the Dask scheduler" in caplog.text)
        assert thread.is_alive()
    finally:
        run.budget.stop()
    thread.join()
    assert check(run.instance, run.best.timetable).feasible


def test_merging_improves_on_all_that_was_found():
    instance = planted_instance(2)
    results = [solve(instance, workers=1, work_limit=1, seed=seed, method="search") for seed in range(4)]
    run = Watched(instance, "slack", None, wanted=1)
    run.budget = run.limit.part(1000)
    _merge(run, space_of(run), [to_times(instance, result.timetable) for result in results])
    assert run.best.report.value < min(result.value for result in results)


def test_bad_clusters_are_explained():
    pytest.importorskip("distributed")
    instance = planted_instance(0, 20, 50)
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unlistening.getsockname()[1]}"
        for cluster, limit, message in [
            (address, None, "cannot reach"),
            (7, None, "give a Dask"),
            (address, 5, "work"),
        ]:
            with pytest.raises(InputError, match=message):
                improve_on_islands(Run(instance, "slack", Budget(0.5), Settings(cluster=cluster, work_limit=limit)))
