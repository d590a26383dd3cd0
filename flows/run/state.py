"""The version that a run is working towards. A flow and the flows that it calls share one, and publish once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from data_lake.catalog.meta_rows import instant
from data_lake.catalog.open import refresh_catalog
from data_lake.storage.lake import Lake
from data_lake.versions.commit import latest_manifest, open_problems, record_run
from data_lake.versions.manifest import DatasetRecord, Manifest, Problem, RunRecord
from flows.project.load import Project
from flows.run.keys import DatasetPlan, ScenarioPlan, is_current, plan_dataset, plan_scenario
from flows.run.summary import RunSummary
from tasks.support.changes import Changes
from tasks.support.failures import collecting
from tasks.support.report_file import REPORT, refresh_report

Say = Callable[[str], None]

active_draft: "ContextVar[Draft | None]" = ContextVar("wattlake_draft", default=None)


@dataclass
class Draft:
    project: Project
    lake: Lake
    current: Manifest
    changes: Changes
    say: Say
    resources: ExitStack = field(default_factory=ExitStack)
    """What must be shut down before publishing, such as a cluster."""
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    attempted: set[tuple[str | None, str | None]] = field(default_factory=set)
    """As (dataset, study), like the subject of a problem."""
    files_read: int = 0
    in_flow: bool = False
    runner: Any = None
    summary: RunSummary | None = None

    @property
    def forced(self) -> bool:
        return bool(self.lake.cache_salt)

    @property
    def datasets(self) -> dict[str, DatasetRecord]:
        return self.current.datasets | self.changes.datasets

    @property
    def failed_datasets(self) -> set[str]:
        return {problem.dataset for problem in self.problems if problem.dataset}

    def datasets_to_redo(self, studies: Sequence[str] | None) -> dict[str, DatasetPlan]:
        plans = {}
        for name in self.project.datasets_for(studies):
            self.attempted.add((name, None))
            if name not in self.failed_datasets:
                with collecting(self.problems, dataset=name):
                    plan = plan_dataset(self.project, name)
                    if self.forced or not is_current(self.lake, self.current.datasets.get(name), plan.key):
                        plans[name] = plan
        return plans

    def scenarios_to_redo(self, study: str) -> dict[str, ScenarioPlan]:
        """Those whose datasets failed are not redone, and their last good results stay current."""
        self.attempted.add((None, study))
        datasets, plans = self.datasets, {}
        unusable = self.failed_datasets | (self.project.datasets.keys() - datasets.keys())
        blocking: set[str] = set()
        for name, scenario in self.project.studies[study].items():
            blocking |= unusable.intersection(scenario.datasets)
            if unusable.isdisjoint(scenario.datasets):
                with collecting(self.problems, study=study, scenario=name):
                    plan = plan_scenario(self.project, scenario, datasets)
                    if self.forced or not is_current(
                        self.lake, self.current.studies.get(study, {}).get(name), plan.key
                    ):
                        plans[name] = plan
        if blocking:
            self.problems.append(Problem(study=study, message=self._why_blocked(study, sorted(blocking))))
        return plans

    def _why_blocked(self, study: str, datasets: list[str]) -> str:
        cause = "failed" if self.failed_datasets.issuperset(datasets) else "has yet to be ingested"
        kept = " Its last good results stay current." if study in self.current.studies else ""
        return f"not run, because the dataset {' and '.join(datasets)} {cause}.{kept}"

    def has_work(self, studies: Sequence[str] | None) -> bool:
        """Whether anything is to be downloaded, redone or withdrawn. If not, `problems` is complete."""
        trial = replace(self, problems=[])
        if any(self.project.datasets[name].settings.provider for name in self.project.datasets_for(studies)):
            return True
        if trial.datasets_to_redo(studies) or any(
            map(trial.scenarios_to_redo, self.project.chosen_studies(studies))
        ):
            return True
        if not self.changes.applied_to(self.current).same_as(self.current):
            return True
        self.problems += trial.problems
        return False

    def finish(self, manifest: Manifest, published: bool, studies: Sequence[str] | None) -> RunSummary:
        """Record the run and bring the catalogue and the report up to date."""
        problems = [*self.problems, *self.stale(manifest.datasets, studies)]
        run = RunRecord(
            started=self.started,
            finished=datetime.now(UTC),
            version=manifest.version,
            published=published,
            problems=problems,
            carried=[problem for problem in open_problems(self.lake) if self._left_open(problem, problems)],
        )
        record_run(self.lake, run)
        warnings = [*self.warnings, *refresh_catalog(self.lake)]
        no_report = refresh_report(self.lake, manifest.version) if manifest.version else []
        self.summary = RunSummary(
            lake=self.lake.location,
            manifest=manifest,
            published=published,
            studies=self.project.chosen_studies(studies),
            datasets_redone=[name for name in self.project.datasets if name in self.changes.datasets],
            files_read=self.files_read,
            scenarios_redone=list(self.changes.scenarios),
            problems=problems,
            warnings=[*(f"from an earlier run: {problem}" for problem in run.carried), *warnings, *no_report],
            report=f"{self.lake.location}/{REPORT}" if manifest.version and not no_report else None,
        )
        return self.summary

    def _left_open(self, earlier: Problem, found: list[Problem]) -> bool:
        subject = earlier.dataset, earlier.study
        again = any(
            (one.dataset, one.study, one.expectation) == (*subject, earlier.expectation) for one in found
        )
        in_project = earlier.dataset in self.project.datasets or earlier.study in self.project.studies
        return in_project and subject not in self.attempted and not again

    def stale(self, datasets: dict[str, DatasetRecord], studies: Sequence[str] | None) -> Iterator[Problem]:
        for name in self.project.datasets_for(studies):
            record, limit = datasets.get(name), self.project.datasets[name].settings.max_age_hours
            if record and limit and record.kind != "history":
                end = instant(record.end_us)
                if (age_hours := (datetime.now(UTC) - end).total_seconds() / 3600) > limit:
                    yield Problem(
                        dataset=name,
                        expectation="fresh",
                        message=f"it is stale. Its readings end at {end:%Y-%m-%d %H:%M} UTC, "
                        f"{age_hours:,.0f} hours ago, and max_age_hours is {limit:g}. Check what delivers its files.",
                    )


def new_draft(project: Project, lake: Lake, say: Say) -> Draft:
    changes = Changes(list(project.datasets), project.scenario_names)
    return Draft(project, lake, latest_manifest(lake), changes, say)


@contextmanager
def open_draft(project: Project, force: bool, say: Say) -> Iterator[Draft]:
    """Hold the lake for one run."""
    lake = replace(project.lake, cache_salt=uuid4().hex[:8]) if force else project.lake
    with lake.writing(say):
        draft = new_draft(project, lake, say)
        token = active_draft.set(draft)
        try:
            yield draft
        finally:
            active_draft.reset(token)
