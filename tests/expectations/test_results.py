import numpy as np
import pandas as pd
import pytest

from data_lake.storage.arrow import to_arrow
from expectations.checks import validate
from expectations.column_profile import profile_table
from expectations.suites.results import validate_results
from models.common.outcome import Audit
from models.common.tables import Column, Table

TABLE = Table(
    "results.example",
    "An example.",
    (
        Column("site", "VARCHAR", "A site.", choices=("a", "b")),
        Column("share", "DOUBLE", "A share.", minimum=0, maximum=1),
        Column("cost", "DOUBLE", "A cost.", nullable=True),
    ),
    key=("site",),
)
GOOD = pd.DataFrame({"site": ["a", "b"], "share": [0.0, 1.0], "cost": [np.nan, -5.0]})


def failures(frame, violation=0.0):
    audit = Audit(problem="p", solver="s", status="optimal", objective=1.0, max_violation=violation)
    profiles = {
        name: profile_table(to_arrow(rows, TABLE), TABLE) for name, rows in (("good", GOOD), ("it", frame))
    }
    verdicts = validate_results(profiles, {"good": [], "it": [audit]})
    assert not any(verdict.blocks for verdict in verdicts["good"])
    return [verdict.expectation for verdict in verdicts["it"] if verdict.blocks]


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (GOOD, []),
        (GOOD[:0], ["not empty"]),
        (GOOD.assign(site="a"), ["unique keys"]),
        (GOOD.assign(site=["a", "c"]), ["known labels"]),
        (GOOD.assign(share=[0.5, np.nan]), ["not null"]),
        (GOOD.assign(share=[-1e-9, 1]), ["not below the range"]),
        (GOOD.assign(share=[0, 1.01]), ["not above the range"]),
        (GOOD.assign(cost=[np.inf, 1]), ["not above the range"]),
    ],
)
def test_a_table_is_held_to_its_declaration(frame, expected):
    assert failures(frame) == expected


@pytest.mark.parametrize("violation", [1e-3, np.nan, np.inf])
def test_a_failed_audit_blocks(violation):
    assert failures(GOOD, violation) == ["the audit holds"]


def test_an_error_inside_great_expectations_is_neither_a_pass_nor_a_failure():
    with pytest.raises(RuntimeError, match="could not be checked"):
        check = {
            "description": "c",
            "type": "expect_column_values_to_not_be_null",
            "kwargs": {"column": "absent"},
        }
        validate([check], pd.DataFrame({"who": ["x"]}), "who")
