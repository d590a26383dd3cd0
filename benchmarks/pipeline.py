"""Timed runs of the command line."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

from benchmarks.harness import Timing, timed_process
from flows.runtime.prefect_server import start_server


def wattlake(*arguments: object, api_url: str = "") -> Timing:
    return timed_process([sys.executable, "-m", "wattlake", *arguments], {"PREFECT_API_URL": api_url})


def run(project: Path, api_url: str = "") -> Timing:
    """With no server to use, the run starts its own, and is timed with it."""
    return wattlake("run", project, api_url=api_url)


@contextmanager
def running_server() -> Iterator[str]:
    server = start_server()
    try:
        httpx.get(f"{server.api_url}/health", timeout=300, trust_env=False)
        yield server.api_url
    finally:
        server.stop()
