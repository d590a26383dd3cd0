"""The pool of workers and its children, with real processes."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from models.common.errors import WattlakeError
from models.common.workers import map_in_processes, worker_count
from tasks.support import workers
from tasks.support.processes import Child
from tasks.support.workers import default_workers, on_a_worker, worker_pool
from tests.processes import have_ended, running, until
from tests.samples import FITTED, PRICES, write_prices

SWEEP = "[studies.fitted.sweep]\nlife_years = [10, 15, 20, 25]\n"


@pytest.fixture
def long_run(monkeypatch):
    monkeypatch.setattr(workers, "START_AFTER_S", 0)
    monkeypatch.setattr(workers, "START_AFTER_SCENARIOS", 0)


def test_without_a_pool_or_with_one_worker_all_is_done_here():
    assert map_in_processes(lambda _: os.getpid(), [1, 2]) == [os.getpid()] * 2
    with worker_pool(1):
        assert worker_count() == 1
        assert map_in_processes(lambda _: os.getpid(), [1, 2]) == [os.getpid()] * 2


def test_items_are_shared_with_the_children_in_order_and_the_children_end_with_the_pool():
    def square(number):
        time.sleep(0.05)
        return number**2, os.getpid()

    with worker_pool(3):
        squares, pids = zip(*map_in_processes(square, range(20)), strict=True)
    assert list(squares) == [number**2 for number in range(20)]
    assert len(set(pids)) == 3
    assert not any(map(psutil.pid_exists, pids))


def test_an_error_in_a_child_is_raised_here():
    with worker_pool(2), pytest.raises(ValueError, match="'x'"):
        map_in_processes(int, ["1", "x"])


def test_short_work_starts_no_process():
    before = psutil.Process().children()
    with worker_pool(64):
        assert on_a_worker(os.getpid) == os.getpid()
        assert psutil.Process().children() == before


def test_a_scenario_that_finds_this_process_full_goes_to_a_child():
    pool, full, release = workers.Pool(3), threading.Barrier(3), threading.Event()
    for _ in range(2):
        threading.Thread(target=pool.solve, args=[lambda: (full.wait(), release.wait())]).start()
    full.wait()
    try:
        assert pool.solve(os.getpid) != os.getpid()
    finally:
        release.set()
        pool.stop()


def test_a_child_that_dies_is_reported_and_replaced():
    child = Child("solves")
    first = child.call(os.getpid)
    with pytest.raises(WattlakeError, match="the process that solves died"):
        child.call(os.kill, first, signal.SIGKILL)
    assert child.call(os.getpid) != first
    child.stop()


def test_a_containers_memory_limits_the_default(tmp_path, monkeypatch):
    (tmp_path / "unlimited").write_text("max\n")
    (tmp_path / "limit").write_text(f"{5 * 10**9}\n")
    files = [tmp_path / name for name in ("absent", "unlimited", "limit")]
    monkeypatch.setattr(workers, "CONTAINER_MEMORY_FILES", files)
    monkeypatch.setattr(workers.loky, "cpu_count", lambda: 64)
    assert default_workers() == 3


def test_results_do_not_depend_on_the_count(project, tmp_path, long_run):
    write_prices(project, 1)
    project.publish(f"workers = 1\n{PRICES}{FITTED}{SWEEP}")
    assert not project.run(f"workers = 3\n{PRICES}{FITTED}{SWEEP}").published
    project.run(lake=tmp_path / "three")
    one, three = (
        {file.name for file in lake.glob("results/**/*.parquet")}
        for lake in (project.lake, tmp_path / "three")
    )
    assert len(one) > 4
    assert one == three


def test_a_worker_that_dies_fails_its_scenario_alone(project, long_run, monkeypatch):
    from tasks.scenario import attempt

    def die_at_15_years(step, lake, job):
        if job.written["life_years"] == 15:
            os.kill(os.getpid(), signal.SIGKILL)
        return attempt(step, lake, job)

    # One batch has one thread, which always finds a child idle.
    monkeypatch.setattr("flows.run.graph.BATCHES_PER_WORKER", 0.5)
    monkeypatch.setattr("tasks.solve.attempt", die_at_15_years)
    write_prices(project, 1)
    refusal = project.refusal(f"workers = 2\n{PRICES}{FITTED}{SWEEP}", whole=True)
    assert refusal.count("the process that solves scenarios died") == 1
    assert project.value("select count(*) from results.tariff_summary") == 4


def test_a_busy_child_ends_when_its_parent_is_killed(tmp_path):
    program = """
import os, time
from tasks.support.processes import Child
child = Child("sleeps")
child.call(lambda: (print("busy", flush=True), time.sleep(600)))
"""
    log = tmp_path / "log"
    with running([sys.executable, "-c", program], log) as parent:
        until(lambda: "busy" in log.read_text(), log)
        children = psutil.Process(parent.pid).children()
        assert children
        parent.kill()
        until(lambda: have_ended(children), log, limit_s=60)


def test_workers_of_a_users_own_pool_can_have_children_and_still_end():
    program = """
import concurrent.futures, multiprocessing
from tasks.support.processes import Child
children = []
def through_a_child(number):
    children.append(Child("negates"))
    return children[-1].call(abs, number)
fork = multiprocessing.get_context("fork")
with fork.Pool(1) as daemons, concurrent.futures.ProcessPoolExecutor(1, fork) as others:
    print(daemons.apply(through_a_child, [-1]), others.submit(through_a_child, -2).result())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=300)
    assert done.stdout == "1 2\n"
