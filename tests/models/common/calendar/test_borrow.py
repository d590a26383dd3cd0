from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from models.common.calendar.borrow import on_dates_of


def values_of(borrowed):
    return pd.Series(borrowed.series.values[:, 0], borrowed.series.times)


def test_eight_hours_that_happen_to_overlap_do_not_stop_the_borrowing(reading):
    load = reading(np.ones(8760), "2021-01-01", "Asia/Kuala_Lumpur")
    wind = reading(np.arange(8784), "2020-01-01", dataset="wind", is_weather=True)
    borrowed = on_dates_of(load, wind)
    values = values_of(borrowed)
    assert (len(values), values.isna().sum()) == (8760, 0)
    assert list(values.iloc[7:9]) == [8783, 0]
    assert "wind covers 2020-01-01 to 2020-12-31. The 8,752 hours" in borrowed.warnings[0]


@pytest.mark.parametrize(("start", "hours"), [("2021-11-01", 8760), ("2021-03-01", 48)])
def test_a_real_overlap_is_left_as_it_is(reading, start, hours):
    other = reading(np.ones(hours), start, is_weather=True)
    borrowed = on_dates_of(reading(np.ones(8760), "2021-01-01"), other)
    assert borrowed.series is other.series and not borrowed.warnings


def test_another_season_cannot_be_borrowed(reading):
    other = reading(np.ones(48), "2019-07-01")
    assert on_dates_of(reading(np.ones(48), "2021-01-01"), other).series is other.series


@pytest.mark.parametrize("year", range(2019, 2026))
def test_a_borrowed_load_keeps_its_weekdays_hours_and_season(reading, year):
    zone = "Europe/Paris"
    times = pd.date_range("2017", "2018", freq="h", tz=zone, inclusive="left")
    load = reading(times.day_of_year * 1000 + times.day_of_week * 100 + times.hour, "2017", zone)
    hours = 8784 if year % 4 == 0 else 8760
    values = values_of(on_dates_of(reading(np.ones(hours), f"{year}", zone), load))
    assert (values % 1000 // 100 == values.index.day_of_week).all()
    assert (values % 100 != values.index.hour).sum() <= 1  # The hour that spring skipped.
    assert np.abs(values // 1000 - values.index.day_of_year).max() <= 7


def test_every_site_is_borrowed_at_its_own_resolution(reading):
    sun = reading(np.arange(96), "1990-06-01", minutes=15, is_weather=True)
    both = replace(sun.series, sites=("a", "b"), values=sun.series.values * [1, 2])
    moved = on_dates_of(reading(np.ones(24), "2021-06-01"), replace(sun, series=both)).series
    assert (moved.values == both.values).all() and set(moved.minutes) == {15}
    assert moved.times[0] == pd.Timestamp("2021-06-01", tz="UTC")
