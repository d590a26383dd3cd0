"""Reasons why a published result may be out of date: the last run's problems, and changed data."""

from collections.abc import Iterator

import duckdb

from data_lake.versions.manifest import Manifest, Problem, ScenarioRecord
from models.common.text import some
from tasks.report.queries import View


def read_problems(db: duckdb.DuckDBPyConnection) -> list[Problem]:
    """Return the last run's problems, each with the name of its file in its message."""
    rows = View(db).rows("""
        SELECT dataset, study, scenario, if(NOT contains(message, file), file || ': ' || message, message) AS message
        FROM meta.problems WHERE started = (SELECT arg_max(started, finished) FROM meta.runs)
        ORDER BY regexp_matches(message, '^not (run|derived), because'), dataset, study, scenario, message""")
    return [Problem(**row) for row in rows.to_dict("records")]


def stale_reasons(manifest: Manifest, problems: list[Problem], study: str, scenario: str) -> list[str]:
    """List why a scenario's result may not match the current files and settings, from the root of the failure on."""
    record = manifest.studies[study][scenario]
    solved = {(study, scenario), *(one[:2] for one in record.results_read)}
    records = [manifest.studies[name][own] for name, own in solved if own in manifest.studies.get(name, {})]
    datasets = dict(manifest.datasets_behind(*records)) if problems else {}
    made = [one.derivation for one in datasets.values() if one.derivation]
    solved |= {(one.study, one.scenario) for one in made if one.study and one.scenario}
    relevant = [
        problem
        for problem in problems
        if problem.dataset in datasets
        or any(problem.study == name and problem.scenario in (None, own) for name, own in solved)
    ]
    return [*_outdated(manifest, record, relevant), *dict.fromkeys(map(str, relevant))]


def _outdated(manifest: Manifest, record: ScenarioRecord, problems: list[Problem]) -> Iterator[str]:
    if moved := manifest.changed_since(record):
        yield f"This answer is from version {record.version}, and its data has changed since: {some(moved)}."
        yield "It is out of date. Run its study again."
    elif any(problem.study for problem in problems):
        yield f"This answer is from version {record.version}, and may be out of date."
