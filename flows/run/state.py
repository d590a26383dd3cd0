"""The state of one run: what is out of date, what it has redone, and what has failed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from graphlib import TopologicalSorter
from uuid import uuid4

from data_lake.catalog.meta_rows import instant
from data_lake.catalog.open import refresh_catalog
from data_lake.storage.lake import Lake
from data_lake.versions.commit import latest_manifest, open_problems, record_run
from data_lake.versions.manifest import DatasetRecord, Manifest, Problem, RunRecord
from expectations.rule_settings import RULE_PREFIX
from flows.project.specs import Node, Project, ScenarioSpec
from flows.run.alerts import alerting_if_it_cannot_start, send_alert
from flows.run.keys import DatasetPlan, ScenarioPlan, is_current, plan_dataset, plan_scenario
from flows.run.summary import RunSummary, problems_text
from models.common.errors import DataError, WattlakeError
from models.common.workers import using_workers
from tasks.support.changes import Changes
from tasks.support.failures import collecting, describe
from tasks.support.report_file import REPORT

Say = Callable[[str], None]

active_run: "ContextVar[Run | None]" = ContextVar("wattlake_run", default=None)
"""A run that was opened before Prefect was loaded, for the flow to carry on with."""


@dataclass
class Run:
    project: Project
    lake: Lake
    graph: dict[Node, set[Node]]
    """The datasets and studies that it is to bring up to date."""
    current: Manifest
    changes: Changes
    say: Say
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    attempted: set[Node] = field(default_factory=set)
    files_read: dict[str, int] = field(default_factory=dict)
    published: int = 0
    """The version that it has committed, if any."""
    summary: RunSummary | None = None

    @property
    def forced(self) -> bool:
        return bool(self.lake.forced_run)

    @property
    def datasets(self) -> dict[str, DatasetRecord]:
        return self.current.datasets | self.changes.datasets

    @property
    def failed_datasets(self) -> set[str]:
        return {problem.dataset for problem in self.problems if problem.dataset}

    def dataset_to_redo(self, name: str) -> DatasetPlan | None:
        self.attempted.add(Node(dataset=name))
        if name not in self.failed_datasets:
            with collecting(self.problems, dataset=name):
                known = self.changes.laid_over(self.current)
                self._require_sources(name, known)
                plan = plan_dataset(self.project, name, known)
                if self.forced or not is_current(self.lake, self.current.datasets.get(name), plan.key):
                    return plan
        return None

    def _require_sources(self, name: str, known: Manifest) -> None:
        """A derived dataset is not made from what has failed in this run, or has never been made."""
        settings = self.project.datasets[name].settings
        causes = [
            f"the dataset {source} {'failed' if source in self.failed_datasets else 'has yet to be ingested'}"
            for _, source, _ in settings.upstream()
            if source in self.failed_datasets or source not in known.datasets
        ]
        if study := settings.from_study:
            if self._has_failed(study, settings.scenario):
                causes.append(f"the study {study} failed")
            elif settings.scenario not in known.studies.get(study, {}):
                causes.append(f"the study {study} has yet to be solved")
        if causes:
            kept = " Its last good rows stay current." * (name in self.current.datasets)
            raise DataError(f"not derived, because {' and '.join(dict.fromkeys(causes))}.{kept}")

    def scenarios_to_redo(self, study: str) -> dict[str, ScenarioPlan]:
        """Those whose datasets failed are not redone, and their last good results stay current."""
        self.attempted.add(Node(study=study))
        datasets, plans, known = self.datasets, {}, self.changes.laid_over(self.current)
        unusable = self.failed_datasets | (self.project.datasets.keys() - datasets.keys())
        blocking: set[str] = set()
        for name, scenario in self.project.studies[study].items():
            blocking |= unusable.intersection(scenario.datasets)
            if unusable.isdisjoint(scenario.datasets):
                with collecting(self.problems, study=study, scenario=name):
                    self._require_results(study, scenario)
                    plan = plan_scenario(self.project, scenario, known)
                    last = self.current.studies.get(study, {}).get(name)
                    same = last and last.rules == scenario.rules and last.what_ifs == scenario.what_ifs
                    if self.forced or not (same and is_current(self.lake, last, plan.key)):
                        plans[name] = plan
        if blocking:
            self.problems.append(Problem(study=study, message=self._why_blocked(study, sorted(blocking))))
        return plans

    def _require_results(self, study: str, spec: ScenarioSpec) -> None:
        for source, scenario, _ in spec.results_read:
            if self._has_failed(source, scenario):
                kept = " Its last good results stay current." if study in self.current.studies else ""
                raise DataError(f"not run, because the study {source} failed.{kept}")

    def _has_failed(self, study: str, scenario: str) -> bool:
        return any(one.study == study and one.scenario in (None, scenario) for one in self.problems)

    def _why_blocked(self, study: str, datasets: list[str]) -> str:
        cause = "failed" if self.failed_datasets.issuperset(datasets) else "has yet to be ingested"
        kept = " Its last good results stay current." if study in self.current.studies else ""
        return f"not run, because the dataset {' and '.join(datasets)} {cause}.{kept}"

    def has_work(self) -> bool:
        """Whether anything is to be downloaded, redone or withdrawn. If not, `problems` is complete."""
        trial = replace(self, problems=[])
        if any(trial._outdated_nodes()):
            return True
        if not self.changes.applied_to(self.current).same_as(self.current):
            return True
        self.problems += trial.problems
        return False

    def outdated_models(self) -> set[str]:
        """The models of the studies that may have to be redone."""
        nodes = replace(self, problems=[], attempted=set())._outdated_nodes()
        studies = [self.project.studies[study] for _, study in nodes if study is not None]
        return {scenario.model for study in studies for scenario in study.values()}

    def _outdated_nodes(self) -> Iterator[Node]:
        """Those that are to be downloaded or redone, and all below them."""
        outdated: set[Node] = set()
        for node in TopologicalSorter(self.graph).static_order():
            if outdated & self.graph[node] or self._is_outdated(*node):
                outdated.add(node)
                yield node

    def _is_outdated(self, dataset: str | None, study: str | None) -> bool:
        if dataset is not None:
            return bool(self.project.datasets[dataset].settings.provider or self.dataset_to_redo(dataset))
        return study is not None and bool(self.scenarios_to_redo(study))

    def record(self, version: int, published: bool) -> None:
        """Add the run to `meta.runs`."""
        order = {node: place for place, node in enumerate(self.graph)}
        self.problems.sort(key=lambda problem: order.get(Node(problem.dataset, problem.study), len(order)))
        carried = [problem for problem in open_problems(self.lake) if self._left_open(problem)]
        self.warnings += [f"from an earlier run: {problem}" for problem in carried]
        record = RunRecord(
            started=self.started,
            finished=datetime.now(UTC),
            version=version,
            published=published,
            problems=self.problems,
            carried=carried,
        )
        record_run(self.lake, record)

    def record_crash(self, error: BaseException) -> None:
        """Whatever stopped the run may stop this too, and is the error to show."""
        crashed = isinstance(error, Exception) or bool(getattr(error, "fault", ""))
        self.problems.append(Problem(message=self.explain(error)))
        with suppress(Exception):
            self.record(latest_manifest(self.lake).version, bool(self.published))
            if crashed:
                refresh_catalog(self.lake)
        if crashed:
            for warning in self._alert("the run crashed", problems_text(self.problems)):
                self.say(warning)

    def explain(self, error: BaseException) -> str:
        return f"version {self.published} was published, but then: " * bool(self.published) + describe(error)

    def summarise(self, manifest: Manifest, published: bool, no_report: list[str]) -> RunSummary:
        """`no_report` says why the report could not be written, if so."""
        if news := [*self.problems, *self._broken_warning_rules()]:
            subject = "the run failed" if self.problems else "a rule was broken"
            self.warnings += self._alert(subject, problems_text(news))
        self.summary = RunSummary(
            lake=self.lake.location,
            manifest=manifest,
            published=published,
            studies=[study for _, study in self.graph if study is not None],
            datasets_redone=[name for name in self.project.datasets if name in self.changes.datasets],
            files_read=sum(self.files_read.values()),
            scenarios_redone=list(self.changes.scenarios),
            problems=self.problems,
            warnings=[*self.warnings, *no_report],
            report=f"{self.lake.location}/{REPORT}" if manifest.version and not no_report else None,
        )
        return self.summary

    def _broken_warning_rules(self) -> Iterator[Problem]:
        for (study, scenario), record in self.changes.scenarios.items():
            for verdict in record.validations:
                if verdict.failure and verdict.expectation.startswith(RULE_PREFIX):
                    yield Problem(study=study, scenario=scenario, message=verdict.failure)

    def _alert(self, subject: str, body: str) -> list[str]:
        # A project with no file is a check of an old version, which a person is watching.
        return send_alert(self.project.name, subject, body) if self.project.file else []

    def _left_open(self, earlier: Problem) -> bool:
        subject = earlier.dataset, earlier.study
        again = any(
            (one.dataset, one.study, one.expectation) == (*subject, earlier.expectation)
            for one in self.problems
        )
        in_project = earlier.dataset in self.project.datasets or earlier.study in self.project.studies
        return in_project and subject not in self.attempted and not again

    def stale(self, datasets: dict[str, DatasetRecord]) -> Iterator[Problem]:
        """Old data fails a run, and blocks no study."""
        for name in (dataset for dataset, _ in self.graph if dataset is not None):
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


def new_run(project: Project, lake: Lake, studies: Sequence[str] | None, say: Say) -> Run:
    changes = Changes(list(project.datasets), project.scenario_names, project.views, project.title)
    return Run(project, lake, project.graph(studies), latest_manifest(lake), changes, say)


@contextmanager
def open_run(project: Project, studies: Sequence[str] | None, force: bool, say: Say) -> Iterator[Run]:
    """Hold the lake for one run, which is on record however it ends."""
    lake = replace(project.lake, forced_run=uuid4().hex) if force else project.lake
    with ExitStack() as stack, using_workers(project.workers):
        with alerting_if_it_cannot_start(project.file):
            project.graph(studies)  # A mistyped study must not make a lake.
            stack.enter_context(lake.writing(say))
            run = new_run(project, lake, studies, say)
        token = active_run.set(run)
        try:
            yield run
        except BaseException as error:
            if run.summary is None:
                run.record_crash(error)
            is_summary = run.summary and isinstance(error, WattlakeError)
            if run.published and isinstance(error, Exception) and not is_summary:
                raise WattlakeError(run.explain(error)) from error
            raise
        finally:
            active_run.reset(token)
