"""Each study's part of the page."""

from dataclasses import dataclass, field
from functools import cached_property

import duckdb

from data_lake.catalog.state import digest
from data_lake.versions.diff import flattened
from data_lake.versions.manifest import Manifest, Problem, ScenarioRecord
from models.common.figures import UNKNOWN_CURRENCY
from tasks.report.assumptions import assumptions
from tasks.report.chart_budget import ChartBudget, Gallery
from tasks.report.comparison import Comparison, compare
from tasks.report.measures import Measure, measures_of
from tasks.report.queries import View, add_stand_ins
from tasks.report.studies import Presentation, presentation_of
from tasks.report.tornado import tornado_charts
from tasks.report.warnings import stale_reasons
from tasks.studies import MODELS, tables_of

MOST_SCENARIOS_DRAWN = 8
MOST_ROWS = 2_500
"""In the tables of all the sweeps together."""
SWEEP_FROM = 50


@dataclass(frozen=True)
class ScenarioPanel:
    name: str
    record: ScenarioRecord
    stale_reasons: list[str]
    presentation: Presentation
    view: View
    base_settings: dict[str, str]

    @cached_property
    def figures(self) -> dict[str, tuple[Measure, float | None]]:
        found = self.record.answer.figures
        measures = measures_of(self.record.model, found, self.view.money)
        return {
            name: (one, found[name])
            for name, one in measures.items()
            if found[name] is not None or one.missing
        }

    @property
    def overrides(self) -> list[str]:
        """The settings in which it differs from the base."""
        return [
            f"{key} = {text}"
            for key, text in flattened(self.record.settings)
            if self.base_settings.get(key) != text
        ]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for step in self.record.steps for note in step.notes))


@dataclass
class Section:
    name: str
    answers: list[ScenarioPanel]
    """The one that the page opens at comes first."""
    failures: dict[str, str]
    """Why each scenario that has no answer has none."""
    assumptions: list[tuple[str, str]]
    most_rows: int
    drawn_from: str
    galleries: dict[str, Gallery] = field(default_factory=dict)

    @property
    def base(self) -> ScenarioPanel:
        return self.answers[0]

    @property
    def subtitle(self) -> str:
        title = self.base.presentation.title
        return "" if title.lower() == self.name.lower() else title

    @cached_property
    def comparison(self) -> Comparison:
        records = {answer.name: answer.record for answer in self.answers}
        return compare(records, list(self.failures), list(self.measures))

    @cached_property
    def listed(self) -> list[ScenarioPanel]:
        """The scenarios that get a row and a panel."""
        beyond = [answer for answer in self.answers[self.most_rows :] if answer.name in self.galleries]
        return self.answers[: self.most_rows] + beyond

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """The figures that any scenario has."""
        currencies = {answer.view.money for answer in self.answers}
        money = currencies.pop() if len(currencies) == 1 else "each scenario's currency"
        names = (name for answer in self.answers for name in answer.figures)
        return measures_of(self.base.record.model, dict.fromkeys(names), money)


def study_sections(
    db: duckdb.DuckDBPyConnection,
    manifest: Manifest,
    problems: list[Problem],
    budget: ChartBudget,
    only: str | None = None,
    first: str | None = None,
) -> list[Section]:
    """With `only`, that study has the page to itself, and opens at the scenario `first`."""
    studies = [study for study, scenarios in manifest.studies.items() if scenarios and only in (None, study)]
    most_rows = MOST_ROWS // max(1, sum(len(manifest.studies[study]) > SWEEP_FROM for study in studies))
    sections = []
    for study in studies:
        answers = _answers(db, manifest, problems, study, first or "base")
        failures = {one.scenario: one.message for one in problems if one.study == study and one.scenario}
        failures = {name: text for name, text in failures.items() if name not in manifest.studies[study]}
        assumed = list(assumptions(manifest, answers[0].record))
        sections.append(Section(study, answers, failures, assumed, most_rows, _drawn_from(manifest, study)))
    queues = [
        sorted(one.answers, key=lambda answer: answer.name not in (one.base.name, one.comparison.best))
        for one in sections
    ]
    # Every study's base is drawn before any second scenario, in case the page fills up.
    for rank in range(most_rows if only and not first else MOST_SCENARIOS_DRAWN):
        for section, queue in zip(sections, queues, strict=True):
            if rank < len(queue) and budget.has_room:
                answer = queue[rank]
                key = digest(section.name, answer.name, section.drawn_from)
                tornado = tornado_charts(answer.record.model, answer.record.what_ifs, manifest.tables)
                charts = [*tornado, *answer.presentation.charts]
                section.galleries[answer.name] = budget.draw(charts, answer.view, key)
    return sections


def _drawn_from(manifest: Manifest, study: str) -> str:
    """Hash all that a study's charts may read: any of its scenarios, and its datasets as they are now."""
    scenarios = manifest.studies[study]
    read = {name for record in scenarios.values() for name in record.datasets}
    return digest(
        [(name, one.content_key) for name, one in manifest.datasets.items() if name in read],
        [
            (name, one.key, one.settings, [file.path for file in one.stored_files()])
            for name, one in scenarios.items()
        ],
    )


def _answers(
    db: duckdb.DuckDBPyConnection, manifest: Manifest, problems: list[Problem], study: str, first: str
) -> list[ScenarioPanel]:
    scenarios = manifest.studies[study]
    names = sorted(scenarios, key=lambda name: name != first)
    base_settings = dict(flattened(scenarios[names[0]].settings))
    models = {record.model for record in scenarios.values()}
    presentations = {model: presentation_of(model) for model in models}
    declared = {
        name: table
        for model in models & MODELS.keys()
        for name, table in tables_of(model).items()
        if not table.shared
    }
    has_stand_ins = add_stand_ins(db, declared, manifest.tables)
    return [
        ScenarioPanel(
            name,
            scenarios[name],
            stale_reasons(manifest, problems, study, name),
            presentations[scenarios[name].model],
            View(
                db,
                study,
                name,
                manifest.currency_of(scenarios[name]) or UNKNOWN_CURRENCY,
                manifest.timezone_of(scenarios[name]),
                has_stand_ins,
            ),
            base_settings,
        )
        for name in names
    ]
