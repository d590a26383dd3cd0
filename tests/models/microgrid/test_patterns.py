import numpy as np
import pandas as pd
import pytest

from models.common.errors import DataError
from models.microgrid.derive.typical_days import cluster_days

SUN = np.sin((np.arange(24) - 5.5) * np.pi / 12).clip(0)


def cluster(columns, count=2, start="2019-01-01", zone="UTC"):
    series = pd.DataFrame(columns, dtype=float)
    series.index = pd.date_range(start, periods=len(series), freq="h", tz=zone)
    tables = cluster_days(series, timezone=zone, step_minutes=60, count=count).tables
    return tables["derived.microgrid_patterns"], tables["derived.microgrid_days"]


def test_like_days_merge_while_the_darkest_and_the_peak_day_stay_whole():
    brightness = np.array([1, 0.5, 0.98, 0.1, 0.52, 1, 0.96, 1])
    load = np.full((8, 24), 10)
    load[7, 19] = 30
    patterns, days = cluster(
        {"load_kw": load.ravel(), "pv_capacity_factor": np.outer(brightness, SUN).ravel()}
    )
    bright, dull = "typical_1", "typical_2"
    assert list(days["pattern"]) == [bright, dull, bright, "darkest_day", dull, bright, bright, "peak_day"]
    assert list(patterns.query("pattern == 'darkest_day'")["pv_capacity_factor"]) == pytest.approx(0.1 * SUN)
    assert patterns["load_kw"].max() == 30
    assert patterns["share"] @ patterns["pv_capacity_factor"] == pytest.approx(brightness.mean() * SUN.sum())
    assert patterns["share"] @ patterns["load_kw"] == pytest.approx(load.sum() / 8)


def test_one_day_may_be_both_the_darkest_and_the_peak():
    _, days = cluster({"load_kw": np.repeat([1, 2], 24), "pv_capacity_factor": np.r_[SUN, SUN / 2]})
    assert list(days["pattern"]) == ["typical_1", "darkest_day"]


@pytest.mark.parametrize(
    ("start", "hours"), [("2019-03-29 18:00", 6 + 71 + 3), ("2019-10-25 18:00", 6 + 73 + 3)]
)
def test_days_on_which_clocks_change_count_and_part_days_do_not(start, hours):
    patterns, days = cluster({"load_kw": [7] * hours}, count=1, start=start, zone="Europe/Paris")
    assert len(days) == 3
    assert list(patterns["load_kw"]) == [7] * 24


def test_less_than_a_day_cannot_be_clustered():
    with pytest.raises(DataError, match="no whole day"):
        cluster({"load_kw": [1] * 23})
