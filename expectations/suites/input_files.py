"""What each input file must satisfy (`assets/files.json`). It is checked once, when the file is new."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from data_lake.datasets.clean import FileSummary, physical_range
from data_lake.datasets.schema import VALUE_COLUMNS
from data_lake.versions.manifest import Validation
from expectations.checks import built_in, validate


def validate_files(kind: str, summaries: list[FileSummary]) -> dict[Any, list[Validation]]:
    """Return each file's verdicts, by its name."""
    rows = pd.DataFrame(map(asdict, summaries))
    if kind == "history":
        return validate(built_in("files"), rows, "file")
    low, high = physical_range(kind)
    rows = rows.assign(cells=rows.blanks + rows.readings, column=VALUE_COLUMNS[kind].name)
    return validate(
        built_in("files", ["series", kind]), rows, "file", {"physical_min": low, "physical_max": high}
    )
