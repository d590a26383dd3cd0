"""Starts a refresh from outside Prefect. With nothing to do and no server to tell, Prefect is never loaded.

This changes the process's environment and garbage collector, so only Wattlake's own processes may call it.
"""

import logging
import os
import sys
from collections.abc import Collection, Sequence
from contextlib import ExitStack, chdir, suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from urllib.parse import urlsplit

from data_lake.catalog.open import refresh_catalog
from expectations.validator import validate_through
from flows.project.load import load_project
from flows.project.overrides import Overrides
from flows.project.specs import Project
from flows.run.alerts import alerting_if_it_cannot_start
from flows.run.state import Run, Say, open_run
from flows.run.summary import RunSummary
from flows.runtime.file_watch import wait_until_settled
from flows.runtime.prefect_server import embedded_api_url, served_api_url, server_fault
from flows.runtime.signals import stopping_on_fault
from models.common.errors import WattlakeError
from tasks.studies import MODELS, study_module
from tasks.support.failures import debugging, describe
from tasks.support.imports import load_great_expectations, load_pyomo, loading_libraries
from tasks.support.processes import ROOT, Child
from tasks.support.report_file import refresh_report

OUR_SERVER_LIMIT_S, OTHER_SERVER_LIMIT_S = 300, 30


def run_project(
    where: str | Path,
    lake: str | Path | None = None,
    studies: Sequence[str] | None = None,
    force: bool = False,
    overrides: Overrides | None = None,
    *,
    say: Say = lambda _: None,
    settle_s: float = 0,
) -> RunSummary:
    with alerting_if_it_cannot_start(where):
        project = load_project(where, lake, overrides)
        wait_until_settled(project, settle_s, say)
    return launch(project, studies, force, say)


def run_for_serve(project_file: Path, lake: str | None, settle_s: float) -> tuple[str, list[str]]:
    """Return the state that the run ended in, and its summary."""
    try:
        summary = run_project(project_file, lake, settle_s=settle_s)
    except Exception as error:
        return "Failed", describe(error).splitlines()
    return "Failed" if summary.problems else "Completed", [*summary.lines(), *summary.failure().splitlines()]


def launch(project: Project, studies: Sequence[str] | None, force: bool, say: Say) -> RunSummary:
    """Run the refresh flow. What could not be brought up to date is in the summary's problems."""
    with open_run(project, studies, force, say) as run:
        if not os.environ.get("PREFECT_API_URL") and not run.has_work():
            return _finish_without_prefect(run)
        try:
            _refresh(run, list(studies) if studies else None)
        except WattlakeError:
            if run.summary is None:
                raise
    assert run.summary is not None
    return run.summary


def _finish_without_prefect(run: Run) -> RunSummary:
    version = run.current.version
    run.problems += run.stale(run.datasets)
    run.record(version, False)
    run.warnings += refresh_catalog(run.lake)
    return run.summarise(run.current, False, refresh_report(run.lake, version))


def _refresh(run: Run, studies: list[str] | None) -> None:
    url = os.environ.get("PREFECT_API_URL") or served_api_url(run.project.folder)
    is_ours = not os.environ.get("PREFECT_API_URL")
    quieten_prefect()
    if not url:
        run.say("Starting Prefect's embedded server")
        url = embedded_api_url()
        # The server takes one core. The other goes first to what is needed first, and validation is needed last.
        _load_libraries()
        load_studies(run.outdated_models())
        _load_publishing()
    start_validator()
    _load_libraries()
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    from flows.refresh import refresh

    with ExitStack() as stack:
        # Prefect would wait a minute, at each request, for a server that is not coming back.
        retries: dict = {PREFECT_CLIENT_MAX_RETRIES: 1} if is_ours else {}
        stack.enter_context(temporary_settings({PREFECT_API_URL: url, **retries}))
        await_server(url, is_ours)
        if is_ours:
            stack.enter_context(stopping_on_fault(partial(server_fault, url)))
        overrides = dict(run.project.overrides) or None
        refresh(str(run.project.folder), run.lake.location, studies, run.forced, overrides=overrides)


@cache
def start_validator() -> None:
    """Load Great Expectations in a child, which spends those seconds while this process reads its files."""
    if "great_expectations" not in sys.modules:
        validator = Child("validates")
        with chdir(ROOT):  # loky's resource trackers start now, and would import a user's `queue.py`.
            validator.submit(load_great_expectations)
        validate_through(validator.call)


def load_ahead(where: Path) -> None:
    """Load all that a run of this project will need, for a process that waits for one."""
    load_for_any_run()
    with suppress(WattlakeError):
        studies = load_project(where).studies.values()
        load_studies({scenario.model for study in studies for scenario in study.values()})


def load_for_any_run() -> None:
    quieten_prefect()
    _load_libraries()
    _load_publishing()
    with loading_libraries():
        import_module("expectations.runner")


def load_studies(models: Collection[str]) -> None:
    for model in MODELS.keys() & models:
        # A library that does not load is reported by the study's own task.
        with loading_libraries(), suppress(Exception):
            study_module(model)
            import_module("pyomo.environ")


def _load_publishing() -> None:
    # A report that does not load is reported by its own task.
    with loading_libraries(), suppress(Exception):
        import_module("data_lake.catalog.build")
        import_module("tasks.report")


@cache
def _load_libraries() -> None:
    """Import Prefect and Pyomo, which takes the seconds in which an embedded server starts."""
    with loading_libraries():
        # Prefect would load the last two only after its server has answered.
        for module in ("flows.refresh", "prefect.flow_engine", "fastapi.encoders"):
            import_module(module)
    load_pyomo()


def quieten_prefect() -> None:
    """Keep Prefect's log off the terminal. It still reaches the server."""
    if not debugging():
        logging.raiseExceptions = False  # Or Prefect prints each log that it cannot deliver.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL", "CRITICAL")
    # A company's proxy cannot reach this machine's loopback.
    for name in ("no_proxy", "NO_PROXY"):
        hosts = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
        os.environ[name] = hosts if "127.0.0.1" in hosts or hosts == "*" else f"{hosts},127.0.0.1".lstrip(",")


def await_server(url: str, is_ours: bool) -> None:
    import httpx
    from prefect import get_client

    limit_s = OUR_SERVER_LIMIT_S if is_ours else OTHER_SERVER_LIMIT_S
    with suppress(httpx.HTTPError, httpx.InvalidURL, RuntimeError, ValueError):
        if get_client({"timeout": limit_s}, sync_client=True).api_healthcheck() is None:
            return
    address = urlsplit(url).netloc.rpartition("@")[2] or url
    remedy = "Start it, or unset PREFECT_API_URL to use the embedded one."
    if is_ours:
        remedy = "Check that there is memory and disk space, or set WATTLAKE_DEBUG=1 to see why."
    raise WattlakeError(f"The Prefect server at {address} does not answer. {remedy}")
