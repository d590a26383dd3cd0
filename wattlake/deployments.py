"""The entry points that `prefect.yaml` names. They are for a worker's process, not for import by a program."""

import atexit
import os
from contextlib import ExitStack

from wattlake.shadowing import own_packages

# A worker runs in the project's folder, which may hold a tasks.py, and its process does nothing but our flow.
_for_the_whole_process = ExitStack()
_for_the_whole_process.enter_context(own_packages())
atexit.register(_for_the_whole_process.close)

from tasks.support.processes import end_with, prepare_process  # noqa: E402

prepare_process()
if serve_pid := os.environ.get("WATTLAKE_SERVE_PID"):
    end_with(int(serve_pid))

from flows.ingest import ingest  # noqa: E402
from flows.refresh import refresh  # noqa: E402
from flows.study import study  # noqa: E402

__all__ = ["ingest", "refresh", "study"]
