"""`wattlake serve`."""

import asyncio
import logging
import os
import signal
import threading
import time
from argparse import Namespace
from contextlib import ExitStack, suppress

from flows.project.load import load_project, project_path
from flows.run.alerts import alerting_if_it_cannot_start, send_alert
from flows.runtime.launch import await_server, quieten_prefect
from flows.runtime.prefect_server import SERVER_DIED, Server, serving
from models.common.errors import SettingsError
from wattlake.terminal import complain, progress, show

_is_stopping = threading.Event()


def _end_with_server(server: Server, project: str) -> None:
    """Prefect's runner would try for minutes to reach it. Runs end with this process."""
    while server.process.poll() is None:
        time.sleep(0.5)
    if not _is_stopping.is_set():
        complain(SERVER_DIED)
        send_alert(project, "serving stopped", SERVER_DIED)
        os._exit(1)


def main(arguments: Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), alerting_if_it_cannot_start(arguments.project, "serving stopped"):
        _serve(arguments)
    progress("Stopped")
    return 0


def _serve(arguments: Namespace) -> None:
    project = load_project(arguments.project, arguments.lake)
    if arguments.settle_s < 0 or not 0 <= arguments.port < 2**16:
        raise SettingsError("--settle-s cannot be negative, and --port must be from 0 to 65535.")
    quieten_prefect()
    with ExitStack() as stack:
        if is_ours := not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(serving(project.folder, arguments.port))
            os.environ["PREFECT_API_URL"] = server.api_url
            # With more retries, the last logs would hold up a stop for a minute.
            os.environ.setdefault("PREFECT_CLIENT_MAX_RETRIES", "2")
            progress(f"Starting Prefect; its UI will be at http://127.0.0.1:{server.port}")
        from flows.runtime.schedule import Service, serve

        service = Service(
            entrypoint="wattlake.deployments.refresh",
            project_file=project_path(arguments.project).resolve(),
            lake=arguments.lake and project.lake.location,
            cron=arguments.cron,
            settle_s=arguments.settle_s,
            say=progress,
            show=show,
        )
        deployment = service.deployment()
        await_server(os.environ["PREFECT_API_URL"], is_ours)
        os.environ["WATTLAKE_SERVE_PID"] = str(os.getpid())  # Scheduled runs end with this process.
        if is_ours:
            threading.Thread(target=_end_with_server, args=(server, project.name), daemon=True).start()
            stack.callback(_is_stopping.set)
        stack.callback(logging.shutdown)  # Prefect sends its last logs while there is a server to take them.
        asyncio.run(serve(service, deployment))
