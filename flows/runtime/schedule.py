"""Serves the refresh flow as a deployment: on a schedule, at the start, and whenever the project's files change."""

import asyncio
import itertools
import signal
import textwrap
import time
from collections.abc import Callable
from contextlib import chdir, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.objects import TERMINAL_STATES, FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron

from flows.project.load import load_project
from flows.project.specs import slug
from flows.run.state import Say
from flows.runtime.file_watch import Snapshot, snapshot
from flows.runtime.launch import load_ahead, run_for_serve
from flows.runtime.run_process import RunProcess
from models.common.errors import SettingsError, WattlakeError
from tasks.support.processes import ROOT

POLL_S = 2
SAVE_POLL_S = 0.1
# The process is then replaced, so that nothing builds up over the years.
RUNS_PER_PROCESS = 20


@dataclass(frozen=True)
class Service:
    entrypoint: str
    project_file: Path
    lake: str | None
    cron: str
    settle_s: float
    say: Say
    show: Callable[[list[str]], None]

    def deployment(self) -> RunnerDeployment:
        try:
            schedule = Cron(self.cron, timezone="UTC")
        except ValueError:
            raise SettingsError(
                f'--cron "{self.cron}" is no schedule. Give five fields, as in "0 3 * * *".'
            ) from None
        return RunnerDeployment.from_entrypoint(
            self.entrypoint,
            name=f"{slug(self.project_file.parent.name)}-served",
            schedule=schedule,
            parameters={"project": str(self.project_file), "lake": self.lake, "settle_s": self.settle_s},
        )

    def edited(self) -> tuple[int, int] | None:
        """When the project file was last saved, in the form of a snapshot."""
        with suppress(OSError):
            return 0, self.project_file.stat().st_mtime_ns
        return None

    def files(self) -> Snapshot:
        """A project file that is wrong counts too: the run that it starts reports the fault."""
        found: Snapshot = {self.project_file: edited} if (edited := self.edited()) else {}
        with suppress(OSError, WattlakeError):
            found |= snapshot(load_project(self.project_file, self.lake))
        return found


async def serve(service: Service, deployment: RunnerDeployment) -> None:
    """Run until SIGINT or SIGTERM. Prefect starts the scheduled runs, and a warm process those for changed files."""
    process = RunProcess()
    with chdir(ROOT):  # loky's resource trackers start now, and would import a user's `queue.py`.
        process.submit(int)
    runner = Runner(
        name=deployment.name, query_seconds=POLL_S, prefetch_seconds=POLL_S, limit=1, pause_on_shutdown=True
    )
    deployment_id = await runner.aadd_deployment(deployment)
    signal.signal(signal.SIGINT, runner.handle_sigterm)  # The runner takes SIGTERM itself.
    service.say(f'Refreshing on "{service.cron}" (UTC) and when files change. Ctrl-C stops.')
    async with get_client() as client:
        running = asyncio.create_task(runner.start(webserver=False))
        watchers = [
            asyncio.create_task(_watch_files(service, process)),
            asyncio.create_task(_report_runs(service, client, deployment_id)),
        ]
        done, _ = await asyncio.wait([running, *watchers], return_when=asyncio.FIRST_COMPLETED)
        for task in watchers:
            task.cancel()
        await asyncio.to_thread(process.stop)
        if runner.started:
            await runner.astop()
        await asyncio.gather(running, *watchers, return_exceptions=True)
    if error := done.pop().exception():
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise WattlakeError(
            f"Serving stopped: {reason}. Check that the Prefect server is up and has disk space."
        )


async def _watch_files(service: Service, process: RunProcess) -> None:
    """Refresh at the start, and then whenever the files have changed."""
    process.submit(load_ahead, service.project_file)
    for runs in itertools.count(1):
        handled = await asyncio.to_thread(service.files)
        try:
            state, lines = await asyncio.to_thread(
                process.call, run_for_serve, service.project_file, service.lake, service.settle_s
            )
        except WattlakeError as error:
            state, lines = "Crashed", [str(error)]
        service.show([f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC: {state}", *lines, ""])
        if state == "Crashed" or runs % RUNS_PER_PROCESS == 0:
            await asyncio.to_thread(process.stop)
            process.submit(load_ahead, service.project_file)
        await _change(service, handled)
        service.say("Files have changed")


async def _change(service: Service, handled: Snapshot) -> None:
    """Wait for the project file to be saved, or for other files to change and come to rest."""
    seen, changed_at, looked_at = handled, time.monotonic(), time.monotonic()
    while service.edited() == handled.get(service.project_file):
        await asyncio.sleep(SAVE_POLL_S)
        if time.monotonic() - looked_at >= max(0.5, service.settle_s / 4):
            now, looked_at = await asyncio.to_thread(service.files), time.monotonic()
            if now != seen:
                seen, changed_at = now, looked_at
            elif seen != handled and looked_at - changed_at >= service.settle_s:
                return
    await asyncio.sleep(SAVE_POLL_S)  # An editor may save in two steps.


async def _report_runs(service: Service, client: PrefectClient, deployment_id: UUID) -> None:
    told = {run.id for run in await _ended_runs(client, deployment_id)}
    while True:
        await asyncio.sleep(POLL_S)
        runs = await _ended_runs(client, deployment_id)
        for run in reversed([run for run in runs if run.id not in told]):
            service.show(
                [f"{run.end_time:%Y-%m-%d %H:%M:%S} UTC: {run.state_name}", *await _summary(client, run), ""]
            )
        told = {run.id for run in runs}


async def _ended_runs(client: PrefectClient, deployment_id: UUID) -> list[FlowRun]:
    ended = filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=list(TERMINAL_STATES)))
    runs = await client.read_flow_runs(
        deployment_filter=filters.DeploymentFilter(id=filters.DeploymentFilterId(any_=[deployment_id])),
        flow_run_filter=filters.FlowRunFilter(state=ended),
        sort=FlowRunSort.END_TIME_DESC,
        limit=20,
    )
    return [run for run in runs if run.end_time]


async def _summary(client: PrefectClient, run: FlowRun) -> list[str]:
    of_run = filters.ArtifactFilter(flow_run_id=filters.ArtifactFilterFlowRunId(any_=[run.id]))
    texts = [
        textwrap.dedent(str(artifact.data))
        for artifact in await client.read_artifacts(artifact_filter=of_run)
        if artifact.type == "markdown"  # Prefect adds one of its own for a failed run's result.
    ]
    return "\n".join(texts or [str(run.state and run.state.message)]).splitlines()
