import pandas as pd
import pytest

from flows.verify import _columns_close


@pytest.mark.parametrize(
    ("name", "was", "now", "same"),
    [
        ("gap", 1e-10, 5e-10, True),
        ("gap", 1e-10, 1e-3, False),
        ("npv", 1e6, 1e6 + 0.1, True),
        ("npv", 1e-10, 5e-10, False),
    ],
)
def test_a_recomputed_gap_may_differ_by_rounding(name, was, now, same):
    assert _columns_close(pd.Series([was], name=name), pd.Series([now], name=name)) == same
