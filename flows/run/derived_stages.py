"""The stages of a dataset that is made from other datasets or from a study: derive, validate."""

from flows.run.graph import Chain
from flows.run.keys import DatasetPlan, keep_raw
from tasks.derived.tasks import Derived, derive_rows, validate_derived
from tasks.support.code_version import derive_code
from tasks.support.jobs import DerivedJob


def derive_dataset(chain: Chain, plan: DatasetPlan) -> tuple[DerivedJob, Derived | None]:
    run, name = chain.run, chain.name
    written, side_files = run.project.datasets[name].written, keep_raw(run.lake, plan.side_files)
    job = DerivedJob(name, plan.key, written, side_files, derive_code().key, plan.datasets, plan.scenario)
    run.changes.read.update({record.content_key: record for record in run.datasets.values()})
    run.say(f"Deriving {name}")
    [derived] = chain.spread(derive_rows, f"derive {name}", run.lake, over=[job])
    return job, derived


def validate_derived_dataset(chain: Chain, job: DerivedJob, derived: Derived | None) -> None:
    if derived and (
        record := chain.call(validate_derived, f"validate {job.name}", chain.run.lake, job, derived)
    ):
        chain.run.changes.datasets[job.name] = record
