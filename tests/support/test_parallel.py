import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from primal_dual import InputError, PrimalDualError
from primal_dual.support import parallel
from primal_dual.support.parallel import run_tasks


def blas_threads(_):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_come_in_order(jobs):
    assert list(run_tasks(partial(pow, 2), range(40), jobs=jobs)) == [2**k for k in range(40)]


def test_two_jobs_are_other_processes():
    assert os.getpid() not in run_tasks(lambda _: os.getpid(), range(4), jobs=2)


def test_a_task_has_one_blas_thread_and_the_caller_keeps_its_own():
    list(run_tasks(abs, [0]))  # loads every BLAS, so that the limit below covers them all
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads(None)
        assert list(run_tasks(blas_threads, [0])) == [{1}]
        assert blas_threads(None) == before


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_tasks_error_reaches_the_caller(jobs):
    with pytest.raises(ValueError, match="invalid literal"):
        list(run_tasks(int, ["x"], jobs=jobs))


@pytest.mark.parametrize("jobs", [0, -2, 1.5, "2"])
def test_jobs_must_be_a_count(jobs):
    with pytest.raises(InputError, match="jobs must be"):
        run_tasks(abs, [], jobs=jobs)


@pytest.fixture
def silent_address():
    """A loopback port that this test holds, and on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{reserved.getsockname()[1]}"


def test_an_unreachable_scheduler_is_named(silent_address, monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    with pytest.raises(InputError, match=f"No Dask scheduler answered at '{silent_address}'"):
        list(run_tasks(abs, [1], scheduler=silent_address))


def test_jobs_and_a_scheduler_exclude_each_other(silent_address):
    with pytest.raises(InputError, match="not both"):
        run_tasks(abs, [1], jobs=2, scheduler=silent_address)


def test_a_task_may_run_tasks_in_another_thread():
    pool = ThreadPoolExecutor(1)

    def nested(number):
        return pool.submit(lambda: sum(run_tasks(abs, [-number, 1]))).result(timeout=30)

    assert list(run_tasks(nested, [2, 3])) == [3, 4]
    pool.shutdown()


def fatal_at(fatal):
    return lambda number: os._exit(1) if number == fatal else number


def test_the_task_that_kills_its_process_is_named_and_those_before_it_are_kept():
    results = []
    with pytest.raises(PrimalDualError, match="ran task 21 died"):
        results.extend(run_tasks(fatal_at(21), range(60), jobs=2))
    assert results == list(range(21))


def test_a_process_that_dies_only_once_costs_nothing(tmp_path):
    def fatal_once(number):
        if number == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return number

    assert list(run_tasks(fatal_once, range(40), jobs=2)) == list(range(40))
    assert (tmp_path / "died").exists()


def local_cluster(workers=1, **options):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    return LocalCluster(
        n_workers=workers, worker_dashboard_address="127.0.0.1:0", **loopback, **options
    )


def test_the_task_that_kills_its_dask_worker_is_named():
    import dask

    results = []
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(threads_per_worker=2) as cluster,
        pytest.raises(PrimalDualError, match="ran task 3 died"),
    ):
        results.extend(run_tasks(fatal_at(3), range(6), scheduler=cluster.scheduler_address))
    assert results == [0, 1, 2]


def test_a_task_on_a_cluster_may_ask_for_that_cluster():
    with local_cluster(threads_per_worker=1, processes=False, protocol="tcp") as cluster:
        address = cluster.scheduler_address

        def nested(number):
            return sum(run_tasks(abs, [-number, 1], scheduler=address))

        assert list(run_tasks(nested, [2, 3], scheduler=address)) == [3, 4]


@pytest.mark.parametrize(
    ("lose", "message"),
    [
        (lambda cluster: cluster.scale(0), "lost every worker before task"),
        (lambda cluster: cluster.close(), "scheduler was lost|lost every worker"),
    ],
    ids=["workers", "scheduler"],
)
def test_a_cluster_that_is_lost_ends_the_run(lose, message, monkeypatch):
    monkeypatch.setattr(parallel, "_NO_WORKERS_SECONDS", 0.5)
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 2.0)
    with local_cluster(threads_per_worker=1, processes=False, protocol="tcp") as cluster:
        running = run_tasks(time.sleep, [0.05] * 200, scheduler=cluster.scheduler_address)
        next(running)
        lose(cluster)
        with pytest.raises(PrimalDualError, match=message):
            list(running)


def test_a_worker_lost_with_a_finished_result_ends_the_run(monkeypatch):
    from distributed import Future

    monkeypatch.setattr(parallel, "_NO_WORKERS_SECONDS", 0.5)
    fetch = Future.result
    with local_cluster(threads_per_worker=1, processes=False, protocol="tcp") as cluster:

        def fetch_too_late(future):
            future.exception()  # waits until it is done
            cluster.sync(cluster.workers[0].close)
            return fetch(future)

        monkeypatch.setattr(Future, "result", fetch_too_late)
        with pytest.raises(PrimalDualError, match="lost every worker before task -1"):
            list(run_tasks(abs, [-1], scheduler=cluster.scheduler_address))


def test_a_tasks_own_os_error_is_not_taken_for_a_lost_scheduler(tmp_path):
    with (
        local_cluster(threads_per_worker=1, processes=False, protocol="tcp") as cluster,
        pytest.raises(FileNotFoundError),
    ):
        list(run_tasks(os.stat, [tmp_path / "absent"], scheduler=cluster.scheduler_address))


def test_a_collection_is_not_awaited_for_ever_once_every_worker_is_lost(monkeypatch):
    from dask import delayed
    from distributed import Client

    monkeypatch.setattr(parallel, "_NO_WORKERS_SECONDS", 0.5)
    task = delayed(abs)(-1)
    compute = type(task).compute
    with (
        local_cluster(threads_per_worker=1, processes=False, protocol="tcp") as cluster,
        Client(cluster),
    ):

        def compute_too_late(collection):
            cluster.sync(cluster.workers[0].close)
            return compute(collection)

        monkeypatch.setattr(type(task), "compute", compute_too_late)
        with pytest.raises(PrimalDualError, match="lost every worker before the sum"):
            parallel.compute_watched(task, "the sum")


def test_a_cluster_that_starts_without_workers_is_awaited(monkeypatch):
    from dask import delayed
    from distributed import Client

    monkeypatch.setattr(parallel, "_NO_WORKERS_SECONDS", 0.0)
    checks, has_workers = count(1), parallel._has_workers
    with (
        local_cluster(0, threads_per_worker=1, processes=False, protocol="tcp") as cluster,
        Client(cluster),
    ):

        def scale_at_the_third_check(client):
            if next(checks) == 3:
                cluster.scale(1)
            return has_workers(client)

        monkeypatch.setattr(parallel, "_has_workers", scale_at_the_third_check)
        with pytest.warns(UserWarning, match="no workers yet"):
            assert parallel.compute_watched(delayed(abs)(-1), "the sum") == 1
