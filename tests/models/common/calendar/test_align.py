import numpy as np
import pandas as pd
import pytest

from models.common.calendar.align import align
from models.common.errors import DataError


@pytest.fixture
def clock(reading):
    """Whole local years in which each reading is its own stamp, as the number YYYYMMDDHH."""

    def make(first, last=None, zone="UTC", **options):
        times = pd.date_range(f"{first}", f"{(last or first) + 1}", freq="h", tz=zone, inclusive="left")
        stamps = times.year.astype("int64") * 1_000_000 + times.month * 10_000 + times.day * 100 + times.hour
        return reading(stamps, f"{first}-01-01", zone, **options)

    return make


def aligned(**inputs):
    return align(inputs, step_minutes=60)


def test_weather_of_a_leap_year_meets_the_same_dates_of_the_load(clock):
    timeline = aligned(load=clock(2019), sun=clock(2020, dataset="sun", is_weather=True))
    assert len(timeline.values) == 8760
    assert set(timeline.values["sun"] - timeline.values["load"]) == {1_000_000}
    [warning] = timeline.warnings
    assert "sun covers 2020-01-01 to 2020-12-31. The 8,760 hours that it lacks, from 2019-01-01" in warning


def test_a_missing_leap_day_repeats_the_day_before(clock):
    timeline = aligned(load=clock(2020), sun=clock(1990, is_weather=True))
    assert list(timeline.values["sun"][["2020-02-29 12:00Z", "2020-03-01 12:00Z"]]) == [
        1990022812,
        1990030112,
    ]
    assert "29 February" in timeline.notes[0]


def test_a_leap_day_dropped_in_utc_leaves_no_hole_in_local_march(clock):
    sun = clock(2020, is_weather=True)
    sun.series.values[sun.series.times.strftime("%m%d") == "0229"] = np.nan
    values = aligned(load=clock(2019, zone="Asia/Kuala_Lumpur"), sun=sun).values
    assert len(values) == 8760
    assert list(values["sun"][["2019-03-01 07:00+08:00", "2019-03-01 08:00+08:00"]]) == [
        2020022823,
        2020030100,
    ]


def test_the_longest_series_leads_and_the_others_years_take_turns(clock):
    values = aligned(load=clock(2021, 2022), sun=clock(2013, 2015)).values
    assert list(values["load"][values.index.strftime("%m%d%H") == "060100"] // 1_000_000) == [
        2021,
        2022,
        2021,
    ]


def test_loads_follow_the_clock_and_weather_the_sun_when_summer_time_moves(clock):
    zone = "Europe/Paris"
    timeline = aligned(
        lead=clock(2019, zone=zone), load=clock(2018, zone=zone), sun=clock(2018, is_weather=True)
    )
    assert len(timeline.values) == 8760
    # Summer time began on 25 March 2018 and on 31 March 2019. A load keeps its weekday, so moves by a day.
    assert list(timeline.values.loc["2019-03-28 12:00+01:00", ["load", "sun"]]) == [2018032912, 2018032811]
    assert timeline.values.loc["2019-03-24 02:00+01:00", "load"] == 2018032501


def test_the_zone_in_which_instants_are_given_changes_nothing(reading):
    load, sun = reading(range(48), zone="Etc/GMT+7"), np.arange(48.0) ** 2
    in_utc = aligned(load=load, sun=reading(sun, "2019-01-01 07:00", is_weather=True))
    local = aligned(load=load, sun=reading(sun, zone="Etc/GMT+7", is_weather=True))
    pd.testing.assert_frame_equal(in_utc.values, local.values)
    assert list(local.values["sun"]) == list(sun)


def test_hours_that_no_year_covers_are_left_out_and_named(clock):
    load, sun = clock(2019, dataset="village"), clock(2019, dataset="sun")
    load.series.values[5:8] = sun.series.values[30] = np.nan
    timeline = aligned(load=load, sun=sun)
    assert len(timeline.values) == 8756
    assert timeline.warnings[0].startswith(
        "4 of 8,760 hours are left out for gaps in village (3 h), sun (1 h): "
        "2019-01-01 05:00 to 2019-01-01 08:00, 2019-01-02 06:00 to 2019-01-02 07:00."
    )


def test_series_of_different_seasons_are_refused_with_both_ranges(reading):
    with pytest.raises(
        DataError, match=r"a covers 2019-01-01 to 2019-01-02; b covers 2020-07-01 to 2020-07-02"
    ):
        aligned(load=reading([1] * 48, dataset="a"), sun=reading([1] * 48, "2020-07-01", dataset="b"))


def test_finer_readings_are_not_averaged_silently(reading):
    [averaged, _] = aligned(
        load=reading([1] * 24), wind=reading([1] * 144, minutes=10, dataset="farm")
    ).warnings
    assert averaged.startswith("The 10-minute readings of farm are averaged to 60 minutes")
