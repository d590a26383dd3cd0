"""What each input file must satisfy. It is checked once, when the file is new."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from data_lake.datasets.clean import EXAMPLES, FileSummary, physical_range
from data_lake.datasets.schema import VALUE_COLUMNS
from data_lake.versions.manifest import Validation
from expectations.checks import Check, between, validate
from models.common.text import count

NOT_EMPTY = Check(
    "not empty",
    between("readings", low=1),
    lambda row: "it holds no readings. Replace the file, or take it out of `files`.",
)
UNIQUE_TIMES = Check(
    "unique times",
    between("conflicts", high=0),
    lambda row: (
        f"the same time has different values in {count(row.conflicts, 'place')} "
        f"({'; '.join(row.conflicting_rows[:EXAMPLES])})"
        ". Remove the wrong rows; if they belong to different sites, set site_column."
    ),
)
NO_BLANKS = Check(
    "no blank readings",
    between("blanks", high=0),
    lambda row: (
        f"{row.blanks:,} of {row.blanks + row.readings:,} readings are blank or marked missing, and are left out."
    ),
    "warning",
)


def _speeds_too_high(row: Any) -> str:
    return f"the mean speed is {row.typical_size:.1f} m/s. If the file is in km/h, mph or knots, set unit."


UNIT_SLIPS = {
    # The windiest seas average about 15 m/s at hub height in their worst month.
    "wind": [
        Check("speeds are in m/s", between("typical_size", high=22), _speeds_too_high),
        Check("speeds are usual for m/s", between("typical_size", high=16), _speeds_too_high, "warning"),
    ],
    "price": [
        Check(
            "prices are per MWh",
            between("typical_size", low=1),
            lambda row: f"prices average {row.typical_size:.3g} per MWh. If they are per kWh, set unit.",
            "warning",
        )
    ],
}


def _range_checks(kind: str) -> list[Check]:
    low, high = physical_range(kind)

    def explain(row: Any) -> str:
        return (
            f"{row.out_of_range:,} values of {VALUE_COLUMNS[kind].name} are outside {low:g} to {high:g} "
            f"({'; '.join(row.out_of_range_rows[:EXAMPLES])}). "
            "If the unit is wrong, set unit; if they mark missing readings, leave them blank."
        )

    return [
        Check("not below the physical range", between("minimum", low=low), explain),
        Check("not above the physical range", between("maximum", high=high), explain),
    ]


def validate_files(kind: str, summaries: list[FileSummary]) -> dict[Any, list[Validation]]:
    """Each file's verdicts, by its name."""
    checks = [NOT_EMPTY]
    if kind != "history":
        checks += [UNIQUE_TIMES, NO_BLANKS, *_range_checks(kind), *UNIT_SLIPS.get(kind, [])]
    return validate(f"{kind} files", checks, pd.DataFrame(map(asdict, summaries)), "file")
