"""The stages of a dataset that comes from files: download, read, validate."""

from dataclasses import dataclass
from functools import partial

from data_lake.versions.manifest import InputFile
from flows.run.graph import Chain
from flows.run.keys import DatasetPlan, keep_raw
from flows.run.progress import Progress
from models.common.errors import DataError
from models.common.text import count
from tasks.dataset import ReadFile
from tasks.download import download_dataset
from tasks.ingest import read_files, validate_dataset_files
from tasks.support.jobs import DatasetJob


@dataclass(frozen=True)
class DatasetFiles:
    job: DatasetJob
    known: list[InputFile]
    """Read and validated by an earlier run."""
    new: list[ReadFile]


def download(chain: Chain) -> None:
    run, name = chain.run, chain.name

    def progress(done: int, total: int) -> None:
        if done < total:
            run.say(Progress(f"Downloading {name}", done, total))

    settings = run.project.datasets[name].settings
    if settings.provider:
        fetch = partial(run.project.finder.download, name, settings, progress)
        chain.call(download_dataset, f"download {name}", name, fetch)


def read(chain: Chain, plan: DatasetPlan) -> DatasetFiles:
    run, name, lake = chain.run, chain.name, chain.run.lake
    if not plan.files:
        raise DataError("the provider has nothing yet for these dates. Set an earlier start.")
    job = DatasetJob(name, plan.key, run.project.datasets[name].written, keep_raw(lake, plan.side_files))
    known, new = [], []
    before = None if run.forced else run.current.datasets.get(name)
    published = [file.raw for file in before.inputs] if before else []
    for file, raw in keep_raw(lake, plan.files, published).items():
        if record := lake.recall(job.file_key(raw), InputFile):
            known.append(record.model_copy(update={"name": file}))
        else:
            new.append((file, raw))
    run.say(f"Reading {name}: {count(len(new), 'file')}" + f", {len(known):,} more unchanged" * bool(known))
    run.files_read[name] = len(new)
    done: list[ReadFile] = []
    for batch in chain.spread(read_files, f"read {name}", lake, job, over=new):
        done += batch
        if len(batch) > 1 and len(done) < len(new):
            run.say(Progress(f"Read {name}", len(done), len(new)))
    return DatasetFiles(job, known, done)


def validate_dataset(chain: Chain, files: DatasetFiles) -> None:
    run, name = chain.run, chain.name
    all_read = name not in run.failed_datasets
    if all_read or files.new:
        arguments = run.lake, files.job, files.known, files.new, all_read
        if record := chain.call(validate_dataset_files, f"validate {name}", *arguments):
            run.changes.datasets[name] = record
