import os
import subprocess
import sys
import time

import psutil
import pytest

from tasks.support import second_core as module
from tasks.support.second_core import on_either_core, second_core


@pytest.fixture
def helper(monkeypatch):
    monkeypatch.setattr(module, "HAS_SECOND_CORE", True)
    monkeypatch.setattr(module, "START_AFTER_S", 0)
    with second_core():
        deadline = time.monotonic() + 60
        while (pid := on_either_core(os.getpid)) == os.getpid():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        yield psutil.Process(pid)
    assert not psutil.pid_exists(pid)


def test_short_work_starts_no_process():
    before = psutil.Process().children()
    with second_core():
        assert on_either_core(os.getpid) == os.getpid()
        assert psutil.Process().children() == before


def test_the_work_of_a_helper_that_has_died_is_done_here(helper):
    assert on_either_core(os.getpid) == helper.pid
    helper.kill()
    assert [on_either_core(os.getpid) for _ in range(2)] == [os.getpid()] * 2


def test_an_error_in_the_helper_is_raised_here(helper):
    with pytest.raises(ZeroDivisionError):
        on_either_core(divmod, 1, 0)


def test_a_busy_helper_ends_when_its_parent_is_killed():
    program = """
import os, time
from models.common.helper import Helper
helper = Helper("tasks.support.second_core")
print(helper.call(os.getpid), flush=True)
helper.call(time.sleep, 600)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        helper = psutil.Process(int(parent.stdout.readline()))
        time.sleep(0.2)
        parent.kill()
    deadline = time.monotonic() + 30
    with pytest.raises(psutil.NoSuchProcess):
        while time.monotonic() < deadline:
            if helper.status() == psutil.STATUS_ZOMBIE:
                raise psutil.NoSuchProcess(helper.pid)
            time.sleep(0.05)
