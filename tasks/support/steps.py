"""A model's outcome, written to the lake."""

import math
from collections.abc import Iterator, Mapping

from data_lake.storage.arrow import to_arrow
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import Record, Step, StoredFile
from expectations.column_profile import ColumnProfile, profile_table
from models.common.outcome import Outcome
from models.common.tables import Table


class StoredStep(Record):
    """A step that is in the lake but has yet to pass its expectations."""

    step: Step
    profiles: list[ColumnProfile]

    def stored_files(self) -> Iterator[StoredFile]:
        return self.step.stored_files()


def store_step(lake: Lake, name: str, outcome: Outcome, declared: Mapping[str, Table]) -> StoredStep:
    files, profiles = {}, []
    for table, frame in outcome.tables.items():
        rows = to_arrow(frame, declared[table])
        files[table] = lake.keep_table(table, rows)
        profiles += profile_table(rows, declared[table])
    step = Step(
        name=name,
        tables=files,
        headline=outcome.headline,
        figures={key: _number(value) for key, value in outcome.figures.items()},
        warnings=list(outcome.warnings),
        notes=list(outcome.notes),
        audits=list(outcome.audits),
    )
    # Through JSON, so that a fresh step equals the same step read back, whatever NumPy types it came with.
    return StoredStep(step=Step.model_validate_json(step.model_dump_json(fallback=float)), profiles=profiles)


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
