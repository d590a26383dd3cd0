"""Solve and audit the trials of a scenario's what-ifs, and add what they show to the scenario."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from pydantic import ValidationError

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import WHAT_IFS, Problem
from expectations.in_pandas import run_in_pandas
from expectations.validator import validating_with
from models.common.errors import SettingsError
from models.common.figures import FRACTION, Figure, describe_figures, key_in_words
from models.common.outcome import Outcome
from models.common.tables import displaced_name
from models.common.text import brief, brief_percent, plain_number, suggestion
from tasks.scenario import Solution, solve_scenario, validate_scenarios
from tasks.studies import settings_class
from tasks.support.failures import collecting
from tasks.support.jobs import ScenarioJob
from tasks.support.steps import store_step
from tasks.what_ifs.search import find_break_even
from tasks.what_ifs.settings import TABLES, BreakEven, Varied, WhatIfs, first_trials, what_if_table

Trial = Mapping[str, float | None] | str
"""Its figures, or why it has none."""


def trial_jobs(job: ScenarioJob, solution: Solution) -> list[ScenarioJob]:
    """The trials that depend on no other, and so can be solved side by side."""
    return [
        _trial_job(job, varied, value)
        for what_if in _what_ifs(job).values()
        if what_if.figure in solution.record.answer.figures
        for varied, values in first_trials(job.model, job.written, what_if)
        for value in values
    ]


def _what_ifs(job: ScenarioJob) -> dict[str, Any]:
    return {key: what_if for key, what_if in WhatIfs.model_validate(job.what_ifs) if what_if}


def _trial_job(job: ScenarioJob, varied: Varied, value: float) -> ScenarioJob:
    return replace(job, scenario=f"{job.scenario}, with {varied.key} = {value}", written=varied.at(value))


def solve_trial(lake: Lake, job: ScenarioJob) -> Trial:
    """A trial may well be infeasible, which is no failure of the run."""
    try:
        # It has the key that a scenario with those settings would, so the two share their cache.
        job = job.keyed(settings_class(job.model).model_validate(job.written))
    except (ValidationError, SettingsError):
        return "the study's other settings do not allow that value."
    problems: list[Problem] = []
    with collecting(problems), validating_with(run_in_pandas):
        solved = {"": solve_scenario(lake, job)}
        passed, problems = validate_scenarios(lake, job.study, solved, {"": []}, {}, {})
    if problems:
        return problems[0].message
    answer = passed[""].answer
    is_unfinished = any(audit.status == "time_limit" for audit in answer.audits)
    return "its search reached time_limit_s. Raise that." if is_unfinished else answer.figures


def add_what_ifs(known: Mapping[str, Trial], lake: Lake, job: ScenarioJob) -> Solution:
    """`known` holds the trials that have been solved, by name."""
    solution, warnings = solve_scenario(lake, job), list[str]()
    *steps, answer = solution.record.steps

    def figure_at(figure: str, varied: Varied, value: float) -> float | None:
        trial_job = _trial_job(job, varied, value)
        if isinstance(trial := known.get(trial_job.scenario) or solve_trial(lake, trial_job), str):
            warnings.append(f"With {varied.key} = {plain_number(value)} there is no answer: {trial}")
            return None
        return trial.get(figure)

    sentences, frames, declared = [], {}, {}
    for key, what_if in _what_ifs(job).items():
        if what_if.figure not in answer.figures:
            hint = suggestion(what_if.figure, answer.figures, "The figures are")
            raise SettingsError(f'{key}.figure: there is no figure "{what_if.figure}". {hint}')
        trials, told = first_trials(job.model, job.written, what_if), len(warnings)
        shown = describe_figures(job.model, (what_if.figure,), solution.record.currency)[what_if.figure]
        if isinstance(what_if, BreakEven):
            rows, sentence = _break_even(what_if, shown, *trials[0], figure_at)
            del warnings[told + 1 :]  # The search closes in on what fails, with many trials that fail alike.
        else:
            rows, sentence = _sensitivity(
                what_if.figure, shown, answer.figures[what_if.figure], trials, figure_at
            )
        sentences.append(sentence)
        # Their folder tells these files from those of a user's table of the same name.
        folder = displaced_name(TABLES[key].name)
        frames[folder], declared[folder] = rows, what_if_table(job.model, key)
    stored = store_step(
        lake, WHAT_IFS, Outcome(tables=frames, headline=" ".join(sentences), warnings=warnings), declared
    )
    files = {declared[folder].name: file for folder, file in stored.step.tables.items()}
    steps += [stored.step.model_copy(update={"tables": files}), answer]
    record = solution.record.model_copy(update={"steps": steps, "what_ifs": job.what_ifs})
    return Solution(record=record, profiles=[*solution.profiles, *stored.profiles])


FigureAt = Callable[[str, Varied, float], float | None]


def _amount(value: float, figure: Figure) -> str:
    return brief_percent(value) if figure.unit == FRACTION else brief(value, figure.unit)


def _sensitivity(
    figure: str,
    shown: Figure,
    base: float | None,
    trials: list[tuple[Varied, list[float]]],
    figure_at: FigureAt,
) -> tuple[pd.DataFrame, str]:
    found = [
        (one.key, figure, value, figure_at(figure, one, value), one.value, base)
        for one, own in trials
        for value in own
    ]
    rows = pd.DataFrame(found, columns=TABLES["sensitivity"].column_names).astype({"result": float})
    swings = {
        key: pd.Series([*own.result, base], dtype=float).agg(["min", "max"]).diff().iloc[1]
        for key, own in rows.groupby("setting", sort=False)
    }
    if not (moved := {key: swing for key, swing in swings.items() if swing > 0}):
        return rows, f'No setting that was tried is seen to move "{shown.label}".'
    most = max(moved, key=moved.__getitem__)
    ends = (
        f"{'no value' if pd.isna(row.result) else _amount(row.result, shown)} at {plain_number(row.setting_value)}"
        for row in rows[rows.setting == most].itertuples()
    )
    return (
        rows,
        f'Of the settings tried, {key_in_words(most)} moves "{shown.label}" most: {", and ".join(ends)}.',
    )


def _break_even(
    asked: BreakEven, shown: Figure, varied: Varied, first: list[float], figure_at: FigureAt
) -> tuple[pd.DataFrame, str]:
    figure = partial(figure_at, asked.figure, varied)
    found, words = find_break_even(figure, varied.nearest, first, asked.value)
    sentence = f'As {key_in_words(varied.key)} varies, "{shown.label}" {words}.'
    row = (varied.key, asked.figure, asked.value, found, sentence if found is None else None)
    return pd.DataFrame([row], columns=TABLES["break_even"].column_names), sentence
