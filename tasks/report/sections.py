"""Each study's part of the page."""

from dataclasses import dataclass, field
from functools import cached_property

import duckdb

from data_lake.catalog.state import digest
from data_lake.versions.diff import flattened
from data_lake.versions.manifest import Manifest, Problem, ScenarioRecord
from models.common.figures import UNKNOWN_CURRENCY
from tasks.report.chart_budget import ChartBudget, Gallery
from tasks.report.comparison import comparison_chart
from tasks.report.measures import Measure, measures_of
from tasks.report.queries import View, add_stand_ins
from tasks.report.studies import Presentation, presentation_of
from tasks.report.tornado import tornado_charts
from tasks.report.warnings import stale_reasons
from tasks.studies import MODELS, tables_of

MOST_SCENARIOS_DRAWN = 8
MOST_ROWS = 3_000
"""In all the tables of scenarios together."""


@dataclass(frozen=True)
class ScenarioPanel:
    name: str
    record: ScenarioRecord
    stale_reasons: list[str]
    presentation: Presentation
    view: View
    base_settings: dict[str, str]

    @property
    def figures(self) -> list[tuple[Measure, float | None]]:
        found = self.record.answer.figures
        measures = measures_of(self.record.model, found, self.view.money)
        return [
            (one, found[name]) for name, one in measures.items() if found[name] is not None or one.missing
        ]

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
    """The base comes first."""
    most_rows: int
    drawn_from: str
    galleries: dict[str, Gallery] = field(default_factory=dict)
    comparison: Gallery = field(default_factory=Gallery)

    @property
    def base(self) -> ScenarioPanel:
        return self.answers[0]

    @property
    def subtitle(self) -> str:
        title = self.base.presentation.title
        return "" if title.lower() == self.name.lower() else title

    @property
    def opened(self) -> list[ScenarioPanel]:
        """The scenarios that get a panel and a button."""
        return self.answers[: max(1, len(self.galleries))]

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """The figures that any scenario has."""
        currencies = {answer.view.money for answer in self.answers}
        money = currencies.pop() if len(currencies) == 1 else "each scenario's currency"
        names = (
            name
            for answer in self.answers
            for name, value in answer.record.answer.figures.items()
            if value is not None
        )
        return measures_of(self.base.record.model, dict.fromkeys(names), money)


def study_sections(
    db: duckdb.DuckDBPyConnection, manifest: Manifest, problems: list[Problem], budget: ChartBudget
) -> list[Section]:
    studies = [study for study, scenarios in manifest.studies.items() if scenarios]
    sections = [
        Section(
            study,
            _answers(db, manifest, problems, study),
            MOST_ROWS // len(studies),
            _drawn_from(manifest, study),
        )
        for study in studies
    ]
    # Every study's base is drawn before any second scenario, in case the page fills up.
    for rank in range(MOST_SCENARIOS_DRAWN):
        for section in sections:
            if rank < len(section.answers) and budget.has_room:
                _draw(section, rank, manifest, budget)
    return sections


def _draw(section: Section, rank: int, manifest: Manifest, budget: ChartBudget) -> None:
    answer = section.answers[rank]
    key = digest(section.name, answer.name, section.drawn_from)
    tornado = tornado_charts(answer.record.model, answer.record.what_ifs, manifest.tables)
    section.galleries[answer.name] = budget.draw([*tornado, *answer.presentation.charts], answer.view, key)
    if rank == 0 and len(section.answers) > 1:
        chart = comparison_chart(manifest.studies[section.name], section.measures)
        section.comparison = budget.draw([chart], answer.view, f"{key} compared")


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
    db: duckdb.DuckDBPyConnection, manifest: Manifest, problems: list[Problem], study: str
) -> list[ScenarioPanel]:
    scenarios = manifest.studies[study]
    names = sorted(scenarios, key=lambda name: name != "base")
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
