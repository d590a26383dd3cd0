"""The ingest flow: download, keep the raw bytes, read what is new, validate, and join into datasets."""

from dataclasses import dataclass
from functools import partial

from prefect import flow
from prefect.futures import PrefectFuture

from data_lake.versions.manifest import InputFile
from flows.run.keys import DatasetPlan, keep_raw
from flows.run.publishing import publishing, run_name
from flows.run.state import Draft
from flows.runtime.file_watch import wait_until_settled
from flows.runtime.task_runners import call, runner_of
from models.common.errors import DataError
from models.common.text import count
from tasks.ingest import assemble_dataset, read_files, validate_new_files
from tasks.support.failures import collecting
from tasks.support.jobs import DatasetJob


@dataclass(frozen=True)
class Reading:
    """A dataset whose new files are being read."""

    job: DatasetJob
    known: list[InputFile]
    batches: list[PrefectFuture]


@flow(name="ingest", flow_run_name=run_name)
def ingest(
    project: str = ".",
    lake: str | None = None,
    studies: list[str] | None = None,
    force: bool = False,
    settle_s: float = 0,
) -> None:
    """Bring the datasets up to date: all, or those that `studies` read.

    It first waits until no file has changed for `settle_s` seconds, so that none is read half copied.
    """
    with publishing(project, lake, studies, force) as draft:
        wait_until_settled(draft.project, settle_s, draft.say)
        for name in draft.project.datasets_for(studies):
            _download(draft, name)
        started = []
        for name, plan in draft.datasets_to_redo(studies).items():
            with collecting(draft.problems, dataset=name):
                started.append(_start_reading(draft, name, plan))
        for reading in started:
            _validate_and_join(draft, reading)


def _download(draft: Draft, name: str) -> None:
    settings = draft.project.datasets[name].settings
    if settings.provider:
        with collecting(draft.problems, dataset=name):
            draft.project.finder.download(name, settings, partial(_say_downloaded, draft, name))


def _say_downloaded(draft: Draft, name: str, done: int, total: int) -> None:
    if done < total and done % max(1, total // 10) == 0:
        draft.say(f"Downloading {name}: request {done + 1} of {total}")


def _start_reading(draft: Draft, name: str, plan: DatasetPlan) -> Reading:
    if not plan.files:
        raise DataError("the provider has nothing yet for these dates. Set an earlier start.")
    lake = draft.lake
    job = DatasetJob(name, plan.key, draft.project.datasets[name].written, keep_raw(lake, plan.side_files))
    known, new = [], []
    before = None if draft.forced else draft.current.datasets.get(name)
    published = [file.raw for file in before.inputs] if before else []
    for file, raw in keep_raw(lake, plan.files, published).items():
        if record := lake.recall(job.file_key(raw), InputFile):
            known.append(record.model_copy(update={"name": file}))
        else:
            new.append((file, raw))
    draft.say(f"Reading {name}: {count(len(new), 'file')}" + f", {len(known):,} more unchanged" * bool(known))
    draft.files_read += len(new)
    return Reading(job, known, runner_of(draft).spread(read_files, f"read {name}", lake, job, over=new))


def _validate_and_join(draft: Draft, reading: Reading) -> None:
    job, inputs, read = reading.job, list(reading.known), []
    for batch in reading.batches:
        done, problems = batch.result()
        read += done
        draft.problems += problems
    if read:
        passed, problems = call(validate_new_files, f"validate {job.name}", draft.lake, job, read)
        inputs += passed
        draft.problems += problems
    if job.name not in draft.failed_datasets:
        record, problems = call(assemble_dataset, f"assemble {job.name}", draft.lake, job, inputs)
        draft.problems += problems
        if record:
            draft.changes.datasets[job.name] = record
