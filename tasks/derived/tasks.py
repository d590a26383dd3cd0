"""The derive and validate tasks of a derived dataset. Its rows are stored and checked as a file's are."""

from dataclasses import dataclass, replace

from data_lake.datasets.clean import clean_readings, physical_range
from data_lake.storage.arrow import to_arrow
from data_lake.storage.hashing import key_of
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import DatasetRecord, Derivation, Problem, Validation
from models.common.errors import DataError
from models.plants.calibration_tables import CALIBRATION_TABLES
from tasks.dataset import ReadFile, assemble_dataset
from tasks.derived.portfolio import portfolio_output
from tasks.derived.pv import pv_plant
from tasks.derived.sql import query_result
from tasks.derived.system_prices import system_prices
from tasks.derived.wind import wind_plant
from tasks.studies.context import Context
from tasks.support.code_version import derive_code, require_same
from tasks.support.failures import blocking, collecting
from tasks.support.jobs import DerivedJob
from tasks.support.prefect_task import lake_task

RECIPES = {"wind": wind_plant, "pv": pv_plant, "sql": query_result}
ROWS = "its rows"
"""Stands where a message would name a file."""


@dataclass(frozen=True)
class Derived:
    parts: list[ReadFile]
    derivation: Derivation
    warnings: list[str]


@lake_task
def derive_rows(lake: Lake, jobs: list[DerivedJob]) -> tuple[Derived | None, list[Problem]]:
    """Make one dataset's clean rows, and write them to the lake."""
    [job], problems = jobs, list[Problem]()
    with collecting(problems, dataset=job.name):
        require_same(derive_code(), job.code_key)
        return _derive(lake, job), []
    return None, problems


def _derive(lake: Lake, job: DerivedJob) -> Derived:
    settings, context = job.settings, Context(lake, "", job.datasets, job.side_files)
    method = settings.method({name: record.kind for name, record in job.datasets.items()})
    if job.scenario and settings.kind == "price":
        recipe = system_prices(str(settings.from_study), job.scenario, context)
    elif job.scenario:
        recipe = portfolio_output(str(settings.from_study), job.scenario, context)
    else:
        recipe = RECIPES[method](settings, context)
    parts = [clean_readings(lake, ROWS, [reading], settings) for reading in recipe.readings]
    parts = [(file, summary) for file, summary in parts if summary.readings]
    if not parts:
        why = " ".join(recipe.warnings[-1:]) or "Check that its sources share some time, and any sql."
        raise DataError(f"it has no rows. {why}")
    for _, summary in parts:
        if summary.out_of_range:
            (low, high), examples = physical_range(settings.kind), "; ".join(summary.out_of_range_rows[:3])
            raise DataError(
                f"{summary.out_of_range:,} values are outside {low:g} to {high:g} ({examples}). Check how it is made."
            )
    derivation = Derivation(
        method=method,
        datasets={name: record.content_key for name, record in job.datasets.items()},
        study=settings.from_study,
        scenario=settings.scenario if job.scenario else None,
        solved=job.scenario,
        includes_losses=recipe.includes_losses,
        is_uncalibrated=recipe.is_uncalibrated,
        snapshot_minutes=recipe.snapshot_minutes,
        notes=list(dict.fromkeys(recipe.notes)),
        tables={
            table.name: lake.keep_table(table.name, to_arrow(recipe.tables[table.name], table))
            for table in CALIBRATION_TABLES
            if table.name in recipe.tables
        },
    )
    return Derived(parts, derivation, list(dict.fromkeys(recipe.warnings)))


@lake_task
def validate_derived(
    lake: Lake, job: DerivedJob, derived: Derived
) -> tuple[DatasetRecord | None, list[Problem]]:
    """Check the rows, and then the dataset as a whole."""
    from expectations.suites.input_files import validate_files

    # A blank here is a gap in a source, which the check of the whole reports.
    summaries = [replace(summary, blanks=0) for _, summary in derived.parts]
    checked = validate_files(job.settings.kind, summaries)[ROWS]
    if problems := blocking(checked, dataset=job.name):
        return None, problems
    record, problems = assemble_dataset(lake, job, [file for file, _ in derived.parts])
    if record is None:
        return None, problems
    synthetic = record.synthetic or any(source.synthetic for source in job.datasets.values())
    warnings = [
        Validation(expectation="soundly derived", severity="warning", failure=text)
        for text in derived.warnings
    ]
    made = derived.derivation
    basis = made.includes_losses, made.is_uncalibrated, made.snapshot_minutes
    update = {
        # The name keeps a plain copy of a dataset from sharing its key, by which lineage finds each.
        "content_key": key_of(job.name, record.content_key, synthetic, *basis),
        "code": derive_code(),
        "synthetic": synthetic,
        "inputs": [],
        "derivation": made,
        "validations": [*warnings, *checked, *record.validations],
    }
    return record.model_copy(update=update), []
