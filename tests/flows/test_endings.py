"""Runs that cannot go on end soon, and say what happened."""

import asyncio
import errno
import os
import signal
import subprocess
import sys

import psutil
import pytest

from data_lake.storage.lake import Lake
from data_lake.versions.commit import open_problems
from flows.run.alerts import send_alert
from tests.flows.test_alerts import Mail, Webhook, listening
from tests.processes import finish, have_ended, running, start, until
from tests.samples import TYPED

# Like a solver, it keeps starting threads, which an interpreter that is shutting down refuses.
BUSY = """
import dataclasses, time
from concurrent.futures import ThreadPoolExecutor
Settings = dataclasses.make_dataclass("S", [])
def solve(*_):
    print("busy", flush=True)
    while True:
        with ThreadPoolExecutor() as threads:
            threads.submit(time.sleep, 0.1)
"""


@pytest.fixture
def log(project):
    project.write("busy.py", BUSY)
    project.configure('[studies.busy]\nmodel = "busy.py"\n')
    return project.write("log", "")


@pytest.fixture
def alerts(monkeypatch):
    with listening(Webhook) as server:
        monkeypatch.setenv("WATTLAKE_ALERT_URL", f"http://127.0.0.1:{server.server_address[1]}")
        yield server.received


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_a_solve_prints_no_traceback(project, log, server_env, number):
    run = start(["run", project.folder], server_env, log)
    until(lambda: "busy\n" in log.read_text(), log)
    os.kill(run.pid, number)
    assert finish(run) == 128 + number
    assert log.read_text().endswith("busy\nStopping. The last published version stays whole.\n")


def test_a_run_fails_with_its_server_which_never_opened_the_users_database(project, log, command, alerts):
    database = project.folder / "mine.db"
    project.write("prefect.toml", f'[server.database]\nconnection_url = "sqlite+aiosqlite:///{database}"')
    with running([command, "run"], log, cwd=project.folder) as run:
        until(lambda: "busy\n" in log.read_text(), log)
        children = psutil.Process(run.pid).children(recursive=True)
        [server] = [child for child in children if "_serve" in child.cmdline()[-1]]
        server.kill()
        assert run.wait(120) == 1
    until(lambda: have_ended(children), log)
    assert log.read_text().splitlines()[-1].startswith("error: Prefect's server died")
    assert "server died" in open_problems(Lake.at(project.lake))[0].message
    assert "server died" in alerts.pop()
    assert not database.exists()


@pytest.mark.parametrize("victims", ["trackers", "[psutil.Process()]"])
def test_resource_trackers_print_nothing_after_a_kill(victims):
    script = f"""
import psutil
from tasks.support.processes import Child
child = Child("holds a lock, as tqdm does")
child.call(exec, "import multiprocessing, sys; sys.lock = multiprocessing.get_context('spawn').Lock()")
trackers = [one for one in psutil.Process().children() if "resource_tracker" in one.cmdline()[-1]]
print(len(trackers), flush=True)
for victim in {victims}:
    victim.kill()
    while victim.status() != psutil.STATUS_ZOMBIE:
        pass
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout + done.stderr == "2\n"


def test_ctrl_c_while_python_exits_prints_nothing():
    script = """
import atexit, signal, sys
from wattlake.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
atexit.register(signal.raise_signal, signal.SIGINT)
sys.argv[1:] = ["--version"]
main()
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""


def test_a_librarys_warning_is_hidden_and_a_users_is_shown():
    script = """
import warnings
from tasks.support.processes import prepare_process
prepare_process()
for file in ("lib/site-packages/socks.py", "study.py"):
    warnings.warn_explicit("take care", UserWarning, file, 1)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stderr == "study.py:1: UserWarning: take care\n"


def test_the_entry_point_loads_nothing_before_it_can_take_ctrl_c():
    script = "import sys; before = set(sys.modules); import wattlake.cli; print(*sorted(set(sys.modules) - before))"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert loaded.split() == ["wattlake", "wattlake.cli"]


def test_a_lake_that_cannot_be_written_sends_one_alert(project, alerts):
    (project.lake / ".lock").mkdir(parents=True)
    project.refusal(TYPED, whole=True)
    [alert] = alerts
    assert "could not start" in alert


def test_mail_is_sent_from_a_running_event_loop(monkeypatch):
    async def in_a_notebook():
        return send_alert("farm", "the run failed", "no file")

    with listening(Mail) as server:
        address = f"mailto://127.0.0.1:{server.server_address[1]}?from=lake@example.org&to=desk@example.org"
        monkeypatch.setenv("WATTLAKE_ALERT_URL", address)
        assert asyncio.run(in_a_notebook()) == []
    assert len(server.received) == 1


def test_a_disk_that_fills_after_the_commit_says_what_was_published(project, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("tasks.publish.refresh_catalog", full)
    assert project.refusal(TYPED, whole=True).startswith(
        "version 1 was published, but then: the disk is full"
    )


def test_a_lost_marker_gets_advice_that_works(project):
    project.publish(TYPED)
    (project.lake / "lake.json").unlink()
    for command in ("run", "verify"):
        assert 'Write {"format": 2} into that file' in project.cli(command).err
    project.write("lake/lake.json", '{"format": 2}')
    assert project.cli("verify").status == 0


def test_sql_says_when_it_drops_a_querys_rows(project):
    project.publish(TYPED)
    assert "of 2 queries, only the last is written" in project.cli("sql", "select 1; select 2").err
    assert project.cli("sql", "pivot meta.figures on study using count(*);").err == ""
    assert project.cli("sql", "copy (pivot meta.figures on study using count(*)) to 'x.csv'").status == 2
