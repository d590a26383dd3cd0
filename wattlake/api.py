"""`run`, `solve` and `connect`. Nothing here imports the other packages until it is called."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattlake.answer import Answer
from wattlake.shadowing import for_all_threads, own_packages

if TYPE_CHECKING:
    import duckdb

    from flows.run.summary import RunSummary
    from flows.runtime.run_process import RunProcess

# By the id of their parent, so that a forked copy of the caller starts its own.
_idle_processes: dict[int, list[RunProcess]] = {}


@dataclass(frozen=True)
class RunResult:
    """What `run` did."""

    lake: str
    version: int
    """The version now current; 0 if the lake has none."""
    published: bool
    """Whether this run made that version."""
    headlines: dict[str, dict[str, str]]
    """Each study's answer, by study and scenario."""
    warnings: list[str] = field(default_factory=list)
    """What should temper those answers, whichever run found it. Each names its dataset or study."""


class WattlakeError(Exception):
    """Bad settings or data, or a failed solve. The message names the place and the remedy."""

    def __init__(self, message: str, result: RunResult | None = None) -> None:
        super().__init__(message)
        self.result = result
        """Set if the run got to its end, since it publishes whatever did not fail."""


def run(
    project: str | Path = ".",
    *,
    lake: str | Path | None = None,
    studies: str | Sequence[str] | None = None,
    force: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> RunResult:
    """Bring a project's lake up to date, as `wattlake run` does. Raises `WattlakeError` if anything failed.

    `overrides` changes settings for this run, as in `{"studies.tariff.premium_low": 0.3}`.
    The work is done in a child process, which stays ready for the next call and ends with this one.
    """
    with _public_errors():
        from flows.runtime.run_process import RunProcess

        idle = _idle_processes.setdefault(os.getpid(), [])
        process = idle.pop() if idle else RunProcess()
        try:
            return process.call(_run, project, lake, studies, force, overrides)
        finally:
            idle.append(process)


def _run(
    project: str | Path,
    lake: str | Path | None = None,
    studies: str | Sequence[str] | None = None,
    force: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> RunResult:
    """Do the run in this process, which must be Wattlake's own."""
    with _public_errors():
        from flows.runtime.launch import run_project

        chosen = [studies] if isinstance(studies, str) else studies
        return _result_of(run_project(project, lake, chosen, force, overrides))


def _result_of(summary: RunSummary) -> RunResult:
    headlines = {
        study: {name: record.answer.headline for name, record in scenarios.items()}
        for study, scenarios in summary.manifest.studies.items()
    }
    result = RunResult(
        summary.lake, summary.manifest.version, summary.published, headlines, summary.all_warnings()
    )
    if summary.problems:
        raise WattlakeError(summary.failure(), result)
    return result


def solve(study: Mapping[str, Any], data: Mapping[str, Any] | None = None) -> Answer:
    """Solve one study here and now, with the pipeline's checks and audit, but no server, lake or version.

    `study` is its table from a project file, with any tariff inline. `data` holds the datasets that it names: each a
    pandas Series, or a frame with a column for each site, on an index with a time zone.
    """
    with _public_errors(), _one_blas_thread():
        from flows.in_memory import solve_in_memory

        answers = {
            name: Answer(scenarios={}, **parts)
            for name, parts in solve_in_memory(study, {} if data is None else data).items()
        }
    base = answers.pop("base")
    base.scenarios.update(answers)
    return base


@for_all_threads
def _one_blas_thread() -> AbstractContextManager:
    """As in a run. On a busy machine, BLAS's own threads spin while they wait, and a study takes five times as long."""
    import scipy.linalg  # noqa: F401 - only the libraries that are loaded can be limited
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")


def connect(lake: str | Path | None = None, *, version: int | str | None = None) -> duckdb.DuckDBPyConnection:
    """A read-only DuckDB connection to a lake, or to the lake of a project's folder.

    It shows the current version, or the one given by number or name, and never blocks a run.
    """
    with _public_errors():
        from data_lake.catalog.open import open_catalog
        from data_lake.versions.commit import find_version
        from flows.project.load import find_lake

        found = find_lake(lake)
        return open_catalog(found, None if version is None else find_version(found, version))


@contextmanager
def _public_errors() -> Iterator[None]:
    with own_packages():
        from tasks.support.failures import describe

        try:
            yield
        except WattlakeError:
            raise
        except Exception as error:
            raise WattlakeError(describe(error)) from error
