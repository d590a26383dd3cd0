"""What every scenario must satisfy before it is published: `assets/results.json` and `assets/audits.json`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from data_lake.versions.manifest import Validation
from expectations.checks import built_in, validate
from expectations.column_profile import ColumnProfile
from models.common.outcome import Audit


def validate_results(
    profiles: Mapping[str, Sequence[ColumnProfile]], audits: Mapping[str, Sequence[Audit]]
) -> dict[Any, list[Validation]]:
    """Each scenario's verdicts, by its name."""
    numbers = dict.fromkeys(("minimum", "maximum", "least_allowed", "most_allowed"), float)
    rows = [(name, *profile) for name, own in profiles.items() for profile in own]
    columns = pd.DataFrame(rows, columns=["scenario", *ColumnProfile._fields]).astype(numbers)
    # A user's study may have figures and no tables.
    verdicts: dict[Any, list[Validation]] = {name: [] for name in profiles}
    verdicts |= validate(built_in("results"), columns, "scenario") if rows else {}
    optima = pd.DataFrame(
        [{"scenario": name, **asdict(audit)} for name, own in audits.items() for audit in own]
    )
    if len(optima):
        optima["max_violation"] = optima.max_violation.fillna(float("inf"))
        for name, validations in validate(built_in("audits"), optima, "scenario").items():
            verdicts[name] += validations
    return verdicts
