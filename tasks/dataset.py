"""A dataset's validate step. This loads without Prefect, so that `wattlake.solve` starts quickly."""

from data_lake.datasets.clean import FileSummary, agreed
from data_lake.datasets.merge import Assembly, assemble_history, assemble_series
from data_lake.sources.reading import Source
from data_lake.storage.hashing import key_of
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import DatasetRecord, InputFile, Problem, Validation
from tasks.support.code_version import ingest_code
from tasks.support.failures import blocking, collecting
from tasks.support.jobs import DatasetJob

ReadFile = tuple[InputFile, FileSummary]


def check_new_files(
    lake: Lake, job: DatasetJob, read: list[ReadFile]
) -> tuple[list[InputFile], list[Problem]]:
    """One that passes is not read or checked again."""
    from expectations.suites.input_files import validate_files

    verdicts = validate_files(job.settings.kind, [summary for _, summary in read])
    passed, problems = [], []
    for file, _ in read:
        if failed := blocking(verdicts[file.name], dataset=job.name, file=file.name):
            problems += failed
        else:
            passed.append(file.model_copy(update={"validations": verdicts[file.name]}))
            lake.remember(job.file_key(file.raw), passed[-1])
    return passed, problems


def assemble_dataset(
    lake: Lake, job: DatasetJob, inputs: list[InputFile]
) -> tuple[DatasetRecord | None, list[Problem]]:
    """Join a dataset's files, and check the whole."""
    from expectations.suites.datasets import validate_dataset

    settings = job.settings
    inputs = sorted(inputs, key=lambda file: (file.part.start_us, file.part.file.path, file.name))
    problems: list[Problem] = []
    with collecting(problems, dataset=job.name):
        timezone = agreed("timezone", [(file.name, file.timezone) for file in inputs]) or "UTC"
        if settings.kind == "history":
            assembly = assemble_history(lake, inputs)
        else:
            assembly = assemble_series(lake, settings, inputs, side_sources(lake, job), ingest_code().key)
        validations = validate_dataset(lake, settings, inputs, side_sources(lake, job), assembly, timezone)
        problems += blocking(validations, dataset=job.name)
        if not problems:
            return _record(job, inputs, assembly, timezone, validations), []
    return None, problems


def _record(
    job: DatasetJob, inputs: list[InputFile], assembly: Assembly, timezone: str, validations: list[Validation]
) -> DatasetRecord:
    settings = job.settings
    currency = agreed("currency", [(file.name, file.currency) for file in inputs])
    return DatasetRecord(
        key=job.key,
        content_key=key_of(
            settings.kind, assembly.parts, assembly.sites, timezone, currency, settings.synthetic
        ),
        kind=settings.kind,
        settings=job.written,
        code=ingest_code(),
        synthetic=settings.synthetic,
        timezone=timezone,
        currency=currency,
        heights_m=sorted(set(assembly.series.height_m))
        if settings.kind == "wind" and assembly.series is not None
        else [],
        start_us=min(part.start_us for part in assembly.parts),
        end_us=max(part.end_us for part in assembly.parts),
        inputs=inputs,
        side_files=job.side_files,
        parts=assembly.parts,
        sites=assembly.sites,
        coverage=assembly.coverage,
        gaps=assembly.gaps,
        repairs=assembly.repairs,
        validations=validations,
    )


def side_sources(lake: Lake, job: DatasetJob) -> dict[str, Source]:
    return {name: Source(lake.local_path(file), name) for name, file in job.side_files.items()}
