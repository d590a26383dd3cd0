import numpy as np
import pandas as pd
import pytest

from models.common.spool import Spool
from models.wind_portfolio.derive.resource import describe_resource


def describe(study):
    return describe_resource(study.moments, study.places, 2.0, is_hourly=study.output.hours.max() <= 1)


def test_statistics_merged_from_years_equal_those_of_the_whole(wind, weather):
    mw, times = weather(2000, 4), pd.date_range("2020-12-01", periods=2000, freq="h", tz="Asia/Shanghai")
    tables = describe(wind(mw, times=times)).tables
    sites = tables["derived.wind_sites"]
    assert sites.capacity_factor.to_numpy() == pytest.approx(mw.mean(axis=0) / 2)
    assert sites.std_mw.to_numpy() == pytest.approx(mw.std(axis=0, ddof=1))
    covariance = tables["derived.wind_covariance"].pivot_table("covariance_mw2", "site_a", "site_b")
    assert covariance.to_numpy() == pytest.approx(np.cov(mw.T))
    for table, period in {"derived.wind_monthly": "month", "derived.wind_hourly": "local_hour"}.items():
        ours = tables[table].pivot_table("mean_mw", period, "site")
        expected = pd.DataFrame(mw).groupby(getattr(times, period.removeprefix("local_"))).mean()
        assert list(ours.index) == list(expected.index)
        assert ours.to_numpy() == pytest.approx(expected.to_numpy())


def test_intervals_count_by_their_length(wind, weather):
    mw, minutes = weather(40, 3), np.repeat([60, 10], 20)
    times = pd.Timestamp("2020-12-31 12:00Z") + pd.to_timedelta(minutes.cumsum() - minutes, "min")
    moments = wind(mw, times=times, minutes=minutes).moments
    assert moments.mean == pytest.approx(np.average(mw, axis=0, weights=minutes))
    assert moments.covariance == pytest.approx(np.cov(mw.T, aweights=minutes))


def test_a_float32_grid_that_spills_to_disk_loses_no_precision(wind, weather):
    mw = weather(3000, 60).astype(np.float32)
    moments = wind(mw, spool=Spool(memory_bytes=200_000)).moments
    assert np.abs(moments.covariance - np.cov(mw.T)).max() < 1e-12


def test_a_steady_site_has_no_variance_at_all_and_an_almost_steady_one_keeps_its_digits(wind, weather):
    mw, times = (
        weather(2000, 3) * [1, 0, 1e-7] + [0, 1.7, 1.7],
        pd.date_range("2020-12-01", periods=2000, freq="h", tz="UTC"),
    )
    variances = wind(mw, times=times).moments.covariance.diagonal()
    assert variances[1] == 0
    assert variances[2] == pytest.approx(mw[:, 2].var(ddof=1), rel=1e-9, abs=0)


def test_correlation_by_distance(wind, weather):
    """A degree of longitude is 55.6 km at 60° north. The fourth site has no place, and the fifth no wind."""
    mw = weather(300, 5) * [1, 1, 1, 1, 0]
    outcome = describe(wind(mw, places={"lat": 60.0, "lon": [179.0, -180, -179, np.nan, 0]}))
    table, correlation = outcome.tables["derived.wind_correlation"], np.corrcoef(mw[:, :3].T)
    assert table[["from_km", "to_km", "pairs"]].to_numpy().tolist() == [[55, 60, 2], [110, 115, 1]]
    assert list(table.correlation) == pytest.approx([correlation.diagonal(1).mean(), correlation[0, 2]])
    assert table.correlation_std[0] == pytest.approx(correlation.diagonal(1).std())
    assert "no output at s004" in outcome.warnings[0]


def test_identical_sites_are_noted(wind, weather):
    [note] = describe(wind(weather(50, 3)[:, [0, 1, 2, 1]])).notes
    assert note.endswith(": s001 = s003.")


def test_daily_data_has_no_time_of_day(wind, weather):
    days = pd.date_range("2021-01-01", periods=40, tz="UTC")
    assert "derived.wind_hourly" not in describe(wind(weather(40, 2), times=days, minutes=1440)).tables
