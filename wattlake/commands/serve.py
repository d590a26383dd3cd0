"""`wattlake serve`."""

import asyncio
import os
import signal
from argparse import Namespace
from contextlib import ExitStack

from flows.project.load import load_project, project_path
from flows.runtime.launch import SERVER_START_LIMIT_S, await_server, quieten_prefect
from flows.runtime.prefect_server import serving
from models.common.errors import SettingsError
from wattlake.terminal import progress, show


def main(arguments: Namespace) -> int:
    project = load_project(arguments.project, arguments.lake)
    if arguments.settle_s < 0 or not 0 <= arguments.port < 2**16:
        raise SettingsError("--settle-s cannot be negative, and --port must be from 0 to 65535.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    quieten_prefect()
    with ExitStack() as stack:
        if not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(serving(project.folder, arguments.port))
            os.environ["PREFECT_API_URL"] = server.api_url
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
        await_server(os.environ["PREFECT_API_URL"], SERVER_START_LIMIT_S)
        os.environ["WATTLAKE_SERVE_PID"] = str(os.getpid())  # Scheduled runs end with this process.
        asyncio.run(serve(service, deployment))
    progress("Stopped")
    return 0
