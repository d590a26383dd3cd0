"""What every scenario must satisfy before it is published: its tables' declarations, and its audits."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from data_lake.versions.manifest import Validation
from expectations.checks import Check, between, not_below, validate
from expectations.column_profile import ColumnProfile
from models.common.outcome import Audit

OUR_FAULT = "This is a fault in Wattlake; please report it with the project file."


def _out_of_range(row: Any) -> str:
    return f"{row.table}.{row.column} runs from {row.minimum:.17g} to {row.maximum:.17g}, out of its range. {OUR_FAULT}"


TABLE_CHECKS = [
    Check("not empty", between("missing_rows", high=0), lambda row: f"{row.table} is empty. {OUR_FAULT}"),
    Check(
        "unique keys", between("repeated_keys", high=0), lambda row: f"{row.table} repeats a key. {OUR_FAULT}"
    ),
    Check(
        "not null",
        between("forbidden_nulls", high=0),
        lambda row: f"{row.table}.{row.column} has nulls. {OUR_FAULT}",
    ),
    Check(
        "known labels",
        between("unknown_labels", high=0),
        lambda row: f"{row.table}.{row.column} has an undeclared label. {OUR_FAULT}",
    ),
    Check("not below the range", not_below("minimum", "least_allowed"), _out_of_range),
    Check("not above the range", not_below("most_allowed", "maximum"), _out_of_range),
]
AUDIT_HOLDS = Check(
    "the audit holds",
    not_below("tolerance", "max_violation"),
    lambda row: (
        f"the answer to {row.problem} from {row.solver} fails its audit: it is off by {row.max_violation:.3g}, and "
        f"{row.tolerance:.3g} is allowed. Check the settings for numbers of very different size."
    ),
)


def validate_results(
    profiles: Mapping[str, Sequence[ColumnProfile]], audits: Mapping[str, Sequence[Audit]]
) -> dict[Any, list[Validation]]:
    """Each scenario's verdicts, by its name."""
    numbers = dict.fromkeys(("minimum", "maximum", "least_allowed", "most_allowed"), float)
    rows = [(name, *profile) for name, own in profiles.items() for profile in own]
    columns = pd.DataFrame(rows, columns=["scenario", *ColumnProfile._fields]).astype(numbers)
    verdicts = validate("result tables", TABLE_CHECKS, columns, "scenario")
    optima = pd.DataFrame(
        [{"scenario": name, **asdict(audit)} for name, own in audits.items() for audit in own]
    )
    if len(optima):
        optima["max_violation"] = optima.max_violation.fillna(float("inf"))
        for name, validations in validate("audits", [AUDIT_HOLDS], optima, "scenario").items():
            verdicts[name] += validations
    return verdicts
