"""Each study's part of the page."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import duckdb
import pandas as pd

from data_lake.catalog.state import digest
from data_lake.versions.manifest import Manifest, Problem, ScenarioRecord
from models.common.figures import UNKNOWN_CURRENCY
from tasks.report.assumptions import Assumption, assumptions, unlike_settings
from tasks.report.chart_budget import MOST_BYTES, WHOLE_BYTES, ChartBudget, Gallery, draw_gallery, pieces_of
from tasks.report.comparison import Comparison, compare
from tasks.report.measures import Measure, measures_of
from tasks.report.queries import View
from tasks.report.stand_ins import StandIns
from tasks.report.studies import Presentation, presentation_of
from tasks.report.tornado import tornado_charts
from tasks.report.warnings import stale_reasons

MOST_DRAWN_WHOLE = 8
"""Of each study's scenarios. The others are drawn in brief, and compressed in the page."""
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
    overrides: list[str]
    """The settings in which it differs from the scenario that the page opens at."""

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
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for step in self.record.steps for note in step.notes))


@dataclass
class Section:
    name: str
    answers: list[ScenarioPanel]
    """The one that the page opens at comes first."""
    failures: dict[str, str]
    """Why each scenario that has no answer has none."""
    assumptions: list[Assumption]
    most_rows: int
    is_outdated: bool
    """Whether an earlier release wrote its tables."""
    galleries: dict[str, Gallery] = field(default_factory=dict)
    whole: list[ScenarioPanel] = field(default_factory=list)
    """The scenarios that the page holds uncompressed."""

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

    @property
    def compressed(self) -> list[ScenarioPanel]:
        whole = {answer.name for answer in self.whole}
        return [answer for answer in self.listed if answer.name not in whole]

    def pieces(self, answers: list[ScenarioPanel]) -> dict[str, str]:
        return pieces_of(self.galleries[one.name] for one in answers if one.name in self.galleries)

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
    stand_ins: StandIns,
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
        assumed = assumptions(manifest, answers[0].record)
        is_outdated = stand_ins.is_outdated(answers[0].record.model)
        sections.append(Section(study, answers, failures, assumed, most_rows, is_outdated))
    queues = [
        sorted(one.answers, key=lambda answer: answer.name not in (one.base.name, one.comparison.best))
        for one in sections
    ]
    # Every study's base is drawn before any second scenario, in case the page fills up.
    for rank in range(min(most_rows, max(map(len, queues), default=0))):
        for section, queue in zip(sections, queues, strict=True):
            if rank < len(queue):
                answer, is_brief = queue[rank], rank >= MOST_DRAWN_WHOLE or budget.size > WHOLE_BYTES
                if not (rank and is_brief):
                    section.whole.append(answer)
                if budget.size < MOST_BYTES:
                    view = replace(answer.view, is_brief=is_brief)
                    draw = partial(_draw, answer, view, manifest, stand_ins)
                    section.galleries[answer.name] = budget.gallery(_drawn_from(manifest, view), draw)
    return sections


def _draw(answer: ScenarioPanel, view: View, manifest: Manifest, stand_ins: StandIns) -> Gallery:
    stand_ins.show(view.study, view.scenario)
    tornado = tornado_charts(answer.record.model, answer.record.what_ifs, manifest.tables)
    return draw_gallery([*tornado, *answer.presentation.charts], view)


def _drawn_from(manifest: Manifest, view: View) -> str:
    """Hash all that a scenario's charts may read: its settings, its files, and its datasets as they are now."""
    record = manifest.studies[view.study][view.scenario]
    read = [one.content_key for name in record.datasets if (one := manifest.datasets.get(name))]
    files = [file.path for file in record.stored_files()]
    return digest(view.study, view.scenario, view.is_brief, record.key, record.settings, files, read)


def _answers(
    db: duckdb.DuckDBPyConnection, manifest: Manifest, problems: list[Problem], study: str, first: str
) -> list[ScenarioPanel]:
    scenarios = manifest.studies[study]
    names = sorted(scenarios, key=lambda name: name != first)
    presentations = {model: presentation_of(model) for model in {one.model for one in scenarios.values()}}
    answers: dict[tuple, pd.DataFrame] = {}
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
                scenarios[name].all_settings,
                files={table: file.path for table, file in scenarios[name].tables.items()},
                answers=answers,
            ),
            [
                f"{label} = {value}"
                for label, _, value in unlike_settings(manifest, scenarios[names[0]], scenarios[name])
            ],
        )
        for name in names
    ]
