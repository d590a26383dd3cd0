"""The read and validate tasks: from raw bytes in the lake to a validated dataset."""

from data_lake.datasets.clean import clean_file
from data_lake.sources.reading import Request
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import DatasetRecord, InputFile, Problem, StoredFile
from tasks.dataset import ReadFile, assemble_dataset, check_new_files, side_sources
from tasks.support.code_version import ingest_code, require_same
from tasks.support.failures import collecting
from tasks.support.jobs import DatasetJob
from tasks.support.prefect_task import lake_task


@lake_task
def read_files(
    lake: Lake, job: DatasetJob, files: list[tuple[str, StoredFile]]
) -> tuple[list[ReadFile], list[Problem]]:
    """Write each file's clean rows to the lake."""
    request = Request(job.name, job.settings, side_sources(lake, job))
    done: list[ReadFile] = []
    problems: list[Problem] = []
    for name, raw in files:
        with collecting(problems, dataset=job.name, file=name):
            require_same(ingest_code(), job.code_key)
            done.append(clean_file(lake, name, raw, request))
    return done, problems


@lake_task
def validate_dataset_files(
    lake: Lake, job: DatasetJob, known: list[InputFile], read: list[ReadFile], all_read: bool
) -> tuple[DatasetRecord | None, list[Problem]]:
    """Check the files that were just read, and then, if none is missing or bad, the dataset as a whole."""
    passed, problems = check_new_files(lake, job, read) if read else ([], [])
    return assemble_dataset(lake, job, known + passed) if all_read and not problems else (None, problems)
