"""How files become one dataset, and how a study reads it back."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from data_lake.datasets.dataset import Dataset
from data_lake.storage.lake import Lake
from data_lake.versions.commit import latest_manifest
from models.common.timeseries import Series
from tests.samples import dataset, hourly

LOAD = dataset("load", "kW")


def read_back(project):
    lake = Lake.at(project.lake)
    return Dataset("d", latest_manifest(lake).datasets["d"], lake)


def test_equal_readings_merge_within_and_across_files(project):
    rows = hourly("2021-01-01", a=np.arange(10.0), b=np.arange(10.0) + 100)
    project.write("1.csv", pd.concat([rows[:6], rows[2:3]]))
    project.write("2.csv", rows[4:])
    project.write("copy.csv", rows[4:])
    project.run(LOAD)
    assert project.sql("select count(*), sum(load_kw) from clean.load") == [(20, 1090)]
    np.testing.assert_array_equal(read_back(project).read().values, rows[["a", "b"]])
    assert (
        project.value("select count(*) from meta.notes where level = 'repair' and message like '%merged%'")
        == 2
    )


def test_files_that_disagree_are_both_named(project):
    project.write("old.csv", hourly("2021-01-01 00:00", a=[1.0, 2.0, 3.0]))
    project.write("new.csv", hourly("2021-01-01 02:00", a=[3.5, 4.0, 5.0]))
    message = project.refusal(LOAD)
    assert "3 for 60 minutes from 2021-01-01 02:00 UTC in old.csv but 3.5" in message
    assert "new.csv" in message


def test_the_same_time_at_two_resolutions_is_a_conflict(project):
    project.write("hours.csv", hourly("2021-01-01", a=[1.0, 1.0, 1.0]))
    project.write(
        "halves.csv",
        pd.DataFrame({"time": pd.date_range("2021-01-01 02:30", periods=3, freq="30min"), "a": 1}),
    )
    assert "30 minutes" in project.refusal(LOAD)


def era5(start, speeds, expver):
    shape = (len(speeds), 1, 1)
    dims = ("valid_time", "latitude", "longitude")
    units = {"units": "m s**-1"}
    return xr.Dataset(
        {
            "u100": (dims, np.reshape(speeds, shape).astype("f4"), units),
            "v100": (dims, np.zeros(shape, "f4"), units),
        },
        {
            "valid_time": pd.date_range(start, periods=len(speeds), freq="h"),
            "latitude": [55.0],
            "longitude": [8.0],
            "expver": ("valid_time", [expver] * len(speeds)),
        },
    )


def test_a_final_reading_replaces_a_preliminary_one(project):
    era5("2021-01-01 00:00", [5, 6, 7, 8], "0005").to_netcdf(project.folder / "early.nc")
    era5("2021-01-01 00:00", [5.5, 6.5], "0001").to_netcdf(project.folder / "final.nc")
    project.publish('[datasets.d]\nkind = "wind"\nfiles = "*.nc"')
    rows = project.sql("select speed_ms, preliminary from clean.wind order by time")
    assert rows == [(5.5, False), (6.5, False), (7, True), (8, True)]
    assert read_back(project).read().values.ravel().tolist() == [5.5, 6.5, 7, 8]


def test_gaps_are_reported_and_only_short_ones_filled_on_request(project):
    rows = hourly("2021-01-01", a=np.arange(20.0) * 10)
    project.write("1.csv", rows[:5])
    project.write("2.csv", rows.drop(range(12, 15))[7:])
    project.publish(LOAD)
    assert project.sql("select hours, filled from meta.gaps order by start_time") == [(2, False), (3, False)]
    assert project.value("select count(*) from clean.load") == 15
    project.publish(LOAD + "max_gap_hours = 2")
    assert project.sql("select hours, filled from meta.gaps order by start_time") == [(2, True), (3, False)]
    filled = project.sql("select hour(time), load_kw from clean.load where filled order by time")
    assert filled == [(5, pytest.approx(50)), (6, pytest.approx(60))]
    assert project.sql("select hours, gap_hours from meta.coverage") == [(17, 3)]


def test_sites_surveyed_a_few_at_a_time_keep_their_own_gaps_overlaps_and_stuck_values(project, monkeypatch):
    monkeypatch.setattr("data_lake.datasets.coverage.ROWS_AT_ONCE", 2)
    rows = hourly("2021-01-01", **{site: np.arange(200.0) % 5 + 1 for site in "abcd"})
    rows.loc[10:12, "a"], rows.loc[60:139, "b"], rows.loc[99:100, "d"] = np.nan, 7, np.nan
    project.write("1.csv", rows[:100])
    project.write("2.csv", rows[100:])
    project.write("3.csv", rows[95:105][["time", "c"]])
    project.publish(LOAD)
    assert project.sql("select site, hours from meta.gaps") == [("a", 3), ("d", 2)]
    readings = [("a", 197), ("b", 200), ("c", 200), ("d", 198)]
    assert project.sql("select site, count(*) from clean.load group by 1 order by 1") == readings
    assert project.sql("select site, hours from meta.coverage") == readings
    assert "b stays at 7 for 80 hours" in project.cli("run", "--force").out


def test_sites_on_different_clocks_are_read_on_their_common_one(project):
    project.write("1.csv", hourly("2021-01-01", slow=[10.0, 20.0, 30.0]))
    halves = pd.date_range("2021-01-01 00:30", periods=3, freq="30min")
    project.write("2.csv", pd.DataFrame({"time": halves, "fast": [1.0, 2.0, 3.0]}))
    project.publish(LOAD)
    series = read_back(project).read()
    assert series.sites == ("fast", "slow")
    assert series.minutes.tolist() == [30, 30, 30, 30, 60]
    np.testing.assert_array_equal(series.values.T, [[np.nan, 1, 2, 3, np.nan], [10, 10, 20, 20, 30]])
    np.testing.assert_array_equal(series.resample(60).values.T, [[np.nan, 2.5, np.nan], [10, 20, 30]])


def test_months_follow_the_local_calendar_and_keep_their_keys(project):
    project.write("1.csv", hourly("2021-01-31", a=np.arange(48.0)))
    project.publish(dataset("load", "kW", timezone="Asia/Kolkata"))
    before = list(read_back(project).months())
    assert [month.read().values.sum() for month in before] == [sum(range(24)), sum(range(24, 48))]
    project.write("2.csv", hourly("2021-02-02", a=np.arange(24.0)))
    project.publish()
    after = list(read_back(project).months())
    assert [old.content_key == new.content_key for old, new in zip(before, after, strict=True)] == [
        True,
        False,
    ]


def test_resampling_weights_by_time_across_a_change_of_clocks():
    times = pd.date_range("2021-10-31", "2021-11-01", freq="15min", tz="Europe/Berlin", inclusive="left")
    values = np.arange(100.0)[:, None]
    hours = Series(times, np.full(100, 15), ("a",), values).resample(60)
    np.testing.assert_allclose(hours.values.ravel(), values.reshape(25, 4).mean(axis=1))
    assert hours.times.hour.tolist()[:5] == [0, 1, 2, 2, 3]


def test_small_files_that_are_read_in_bundles_give_the_same_rows_and_are_opened_once(project, monkeypatch):
    monkeypatch.setattr("data_lake.datasets.bundles.BUNDLE_FILES", 3)
    rows = hourly("2021-01-30", a=np.arange(96.0) + 1, b=np.arange(96.0) + 200)
    rows.loc[14:15, "b"] = np.nan
    for number in range(7):
        project.write(f"{number}.csv", rows[12 * number : 12 * number + 12])
    project.publish(LOAD)
    np.testing.assert_array_equal(read_back(project).read().values, rows[["a", "b"]][:84])
    project.write("7.csv", rows[84:])
    project.publish()
    assert project.sql("select site, hours from meta.gaps") == [("b", 2)]
    assert "in 4.csv, b at 2021-02-01 11:00 UTC is 259" in project.refusal(
        LOAD.replace("*.csv", "[0-4].csv") + "max = 258"
    )
    dataset, opened, open_parquet = read_back(project), [], Lake.open_parquet
    assert [month.read(sites=["a"]).values.sum() for month in dataset.months()] == [1176, 4656 - 1176]
    monkeypatch.setattr(
        Lake, "open_parquet", lambda lake, file: opened.append(file) or open_parquet(lake, file)
    )
    np.testing.assert_array_equal(dataset.read().values, rows[["a", "b"]])
    assert opened == [dataset.record.sites, *(part.file for part in dataset.record.parts[6:])]
