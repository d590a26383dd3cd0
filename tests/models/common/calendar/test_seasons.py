import numpy as np
import pandas as pd
import pytest

from models.common.calendar.seasons import hours_per_year, short_record_warnings


def hourly(start, end, zone="UTC"):
    return pd.date_range(start, end, freq="h", tz=zone, inclusive="left")


def windy_winters(times):
    return np.where((times.month >= 10) | (times.month <= 3), 0.5, 0.1)


TRUE_YEAR = (182 * 0.5 + 183 * 0.1) * 24


@pytest.mark.parametrize("end", ["2022-11-01", "2023-04-01", "2024-01-17"])
def test_a_record_of_odd_months_gives_a_true_year(end):
    times = hourly("2021-10-01", end)
    assert windy_winters(times) @ hours_per_year(times, 1) == pytest.approx(TRUE_YEAR)


def test_a_missing_summer_does_not_make_winter_count_twice():
    times = hourly("2021", "2023")
    times = times[(times.year == 2022) | (windy_winters(times) == 0.5)]
    assert windy_winters(times) @ hours_per_year(times, 1) == pytest.approx(TRUE_YEAR)


def test_long_and_short_readings_mix():
    times = pd.date_range("2021-10-01", periods=18, freq="MS", tz="UTC")
    weights = hours_per_year(times.as_unit("us").asi8, times.days_in_month.to_numpy() * 24.0)
    assert windy_winters(times) @ weights == pytest.approx(TRUE_YEAR)


@pytest.mark.parametrize("zone", ["UTC", "Australia/Sydney", "Asia/Kolkata"])
@pytest.mark.parametrize("span", [("2020", "2021"), ("2019", "2022"), ("2019-06-01", "2019-07-01")])
def test_whole_years_and_short_records_weigh_by_length_alone(zone, span):
    times = hourly(*span, zone)
    assert set(hours_per_year(times, 1)) == {8760 / len(times)}


def test_gaps_within_one_year_change_no_weight():
    times = hourly("2021", "2022").delete(slice(100, 130))
    assert set(hours_per_year(times, 1)) == {8760 / 8730}


def test_only_a_record_that_misses_part_of_the_year_is_warned_of():
    def warnings(times):
        return short_record_warnings("Dataset farm", times, 1)

    assert "Dataset farm covers only 334 of a year's 365 days" in warnings(hourly("2021", "2021-12-01"))[0]
    assert warnings(hourly("2021", "2021-12-31")) == warnings(hourly("2021", "2022-02-01")) == []
    two_summers = hourly("2021-06-01", "2021-09-01").append(hourly("2022-06-01", "2022-09-01"))
    assert "only 92 of" in warnings(two_summers)[0]
