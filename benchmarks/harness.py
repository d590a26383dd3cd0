"""Side-by-side timing, and the one layout in which benchmarks print."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import psutil


@dataclass(frozen=True)
class Timing:
    seconds: float
    result: Any = None
    peak_mb: float | None = None
    cpu_s: float | None = None
    """Of a process and the children that it waited for. Other work on the machine moves it less than wall time."""


def timed(work: Callable[[], Any], repeats: int = 1) -> Timing:
    """The median wall time of a call, and its last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return Timing(statistics.median(seconds), result)


def in_turn(rounds: int, *works: Callable[[], float]) -> list[float]:
    """The median of the seconds that each call reports."""
    return [
        statistics.median(one)
        for one in zip(*([work() for work in works] for _ in range(rounds)), strict=True)
    ]


def wait_until_idle(limit_s: float = 20) -> None:
    """So that no one is timed with the unwritten files or the busy server of whoever ran before."""
    os.sync()
    deadline = time.monotonic() + limit_s
    while psutil.cpu_percent(interval=0.5) > 15 and time.monotonic() < deadline:
        pass


def timed_process(command: Sequence[object], env: dict[str, str] | None = None) -> Timing:
    """The wall time and output of a command, and the peak memory of its largest process."""
    wait_until_idle()
    start = time.perf_counter()
    arguments = [str(word) for word in command]
    # Both sides keep their bytecode, as they would for a user.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | (env or {})
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, env=env) as child:
        assert child.stdout is not None
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(arguments)} failed")
    return Timing(
        time.perf_counter() - start, output, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime
    )


def is_stopped_after(limit_s: int, command: list) -> bool:
    try:
        subprocess.run(command, stdout=subprocess.DEVNULL, timeout=limit_s, check=True)
    except subprocess.TimeoutExpired:
        return True
    return False


def apart(ours: float, theirs: float, within: float) -> float:
    """The share by which two answers differ. A time means nothing unless they agree."""
    if not (difference := abs(ours / theirs - 1)) <= within:
        raise SystemExit(f"The answers differ by {difference:.1e}: {ours} against {theirs}")
    return difference


def show(what: str, measured: str) -> None:
    print(f"{what}: {measured}", flush=True)
