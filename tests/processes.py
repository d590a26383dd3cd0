"""Real processes, to kill, starve or leave running."""

import multiprocessing
import os
import resource
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

# Runs of the command line fork from one process that has done the imports.
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["tests.loaded"])


def start(arguments, env, log, *, kill_before=None, file_size_limit=None):
    """`kill_before` is part of a path: the process dies as it is about to put such a file in place, or delete one."""
    process = CONTEXT.Process(
        target=_main, args=([*map(str, arguments)], env, log, kill_before, file_size_limit)
    )
    process.start()
    return process


def finish(process):
    process.join(300)
    if process.exitcode is None:
        process.kill()
    return process.exitcode


def _main(arguments, env, log, kill_before, file_size_limit):
    from wattlake.cli import main

    def watch(event, args):
        target = {"os.rename": 1, "os.link": 1, "os.remove": 0}.get(event)
        if target is not None and kill_before in str(args[target]):
            os.kill(os.getpid(), signal.SIGKILL)

    os.environ.clear()
    os.environ.update(env)
    with open(log, "w") as sink:  # noqa: PTH123
        os.dup2(sink.fileno(), 1)
        os.dup2(sink.fileno(), 2)
    if kill_before:
        sys.addaudithook(watch)
    if file_size_limit:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_size_limit, file_size_limit))
    sys.exit(main(arguments))


@contextmanager
def running(arguments, log, **options):
    with log.open("w") as sink:
        process = subprocess.Popen([*map(str, arguments)], stdout=sink, stderr=sink, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        except subprocess.TimeoutExpired:
            process.kill()


def until(condition, log, limit_s=300):
    deadline = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.2)


def have_ended(processes):
    """An orphan that has ended stays a zombie if nothing on the machine reaps it."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
