from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from models.common.errors import DataError, SettingsError, SolveError
from models.common.spool import Spool
from models.wind_portfolio.audit import audit
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.solve import Planner
from models.wind_portfolio.tables import TABLES

PLACES = {"region": ["east", "east", "east", "west", "west", "west"], "altitude_m": [0, 10, 3001, 3000, 5, 5]}


def days(count):
    return {"times": pd.date_range("2019-01-01", periods=count, tz="UTC"), "minutes": 1440}


def test_tables_are_as_declared_and_the_same_from_disk(wind, weather):
    given = {"places": PLACES, **days(800), "region_weights": {"east": 1}}
    study = wind(weather(800, 6), solver="fast", **given).solve()
    spilled = wind(weather(800, 6), solver="fast", spool=Spool(memory_bytes=0), **given).solve()
    declared = {table.name: table for table in TABLES}
    for name, frame in study.outcome.tables.items():
        assert set(frame) == {column.name for column in declared[name].columns}
        assert not frame.duplicated(list(declared[name].key) or None).any()
        pd.testing.assert_frame_equal(frame, spilled.outcome.tables[name])


def test_the_recommendation_is_the_frontier_at_the_mean_of_the_most_profitable(wind, weather):
    study = wind(weather(500, 20), firm_mw=0.8).solve()
    rows = study.table("portfolios", "portfolio")
    target_mw = float(rows.mean_mw["firm_profit_exact"])
    alone = wind(study.mw, targets_mw=[target_mw], policies=[]).solve()
    assert study.shares("recommended") == pytest.approx(alone.shares("frontier_01"), abs=1e-6)
    assert rows.std_mw["recommended"] < rows.std_mw["firm_profit_exact"] - 1e-4
    assert study.outcome.headline.startswith("The recommended portfolio uses")
    assert study.outcome.figures["mean_mw"] == pytest.approx(target_mw)


def test_firm_output_and_lulls_by_hand(wind):
    """Twenty hours. A missing hour parts five low ones into spells of two and three."""
    mw = [2, 0.1, 0.15, np.nan, 0.05, 0, 0.19, 0.2, *np.linspace(1, 2, 13)]
    study = wind(np.array([mw]).T).solve()
    row = study.table("portfolios", "portfolio").loc["recommended"]
    assert (row.p90_mw, row.p95_mw, row.longest_lull_hours) == (0.1, 0.05, 3)
    assert row.lull_start == pd.Timestamp("2021-01-01 04:00Z")
    duration = study.table("duration", "portfolio", "percent_of_time").output_mw["recommended"]
    assert list(duration[[0, 70, 71, 100]]) == [2, 1, 0.2, 0]
    assert len(study.table("frontier")) == 1


@pytest.mark.parametrize(
    ("mw", "settings", "twh"),
    [
        (0.8, {}, 525.6),
        (0.8, {"transmission_loss_share": 0.3}, 367.92),
        (0.9, {"months": [1, 2, 3, 4, 5, 9, 10, 11, 12]}, 442.26),
    ],
)
def test_the_yearly_energy_of_the_thesis(wind, mw, settings, twh):
    study = wind([[mw - 0.1], [mw + 0.1]], total_capacity_mw=150_000, **settings).solve()
    assert study.outcome.figures["energy_twh_per_year"] == pytest.approx(twh)


def test_regions_are_solved_alone_and_mixed(wind, weather):
    mw = weather(300, 6)
    study = wind(
        mw, places=PLACES, region_weights={"east": 30, "west": 10}, region_caps={"east": 0.6}
    ).solve()
    east, west = study.shares("region_east"), study.shares("region_west")
    alone = wind(mw, places=PLACES, regions=["west"]).solve().shares("recommended")
    assert west == pytest.approx([0, 0, 0, *alone], abs=1e-4)
    assert study.shares("regions_equal") == pytest.approx((east + west) / 2)
    assert study.shares("regions_weighted") == pytest.approx(0.75 * east + 0.25 * west)
    assert study.shares("recommended")[:3].sum() <= 0.6 + 1e-8
    assert any("regions_weighted" in text and "exceeds" in text for text in study.outcome.warnings)


def test_a_region_too_small_for_its_caps_is_reported(wind, weather):
    study = wind(weather(50, 6), places={"region": [*"aaaab", None]}, max_share=0.3).solve()
    assert list(study.table("portfolios").query("kind in ('region', 'regional_mix')").portfolio) == [
        "region_a"
    ]
    assert "within b alone" in study.outcome.warnings[-2]
    assert "no region: s005" in study.outcome.warnings[-1]


def test_filters(wind, weather):
    study = wind(weather(50, 6), places=PLACES, max_altitude_m=3000, exclude_sites=["s000"])
    assert study.output.sites == ("s001", "s003", "s004", "s005")


def test_the_backtest_never_sees_the_years_that_it_scores(wind, weather):
    mw = weather(1096, 5)
    mw[731:] *= np.where(np.arange(5) == mw[:731].mean(axis=0).argmax(), 0, 1)
    study, early = (
        wind(mw[:n], **days(n), solver="fast", policies=["firm_profit"]).solve() for n in (1096, 731)
    )
    assert study.table("summary").holdout_years[0] == "2021"
    scores = study.table("backtest", "portfolio", "period")
    for name in ("recommended", "frontier_05", "firm_profit_exact"):
        for period, output in {
            "fit": mw[:731] @ early.shares(name),
            "holdout": mw[731:] @ early.shares(name),
        }.items():
            ours = scores.loc[(name, period), ["hours", "mean_mw", "std_mw"]]
            assert list(ours) == pytest.approx([24 * len(output), output.mean(), output.std(ddof=1)])
    assert scores.mean_mw["best_site", "holdout"] == 0
    assert scores.mean_mw["equal", "holdout"] == pytest.approx(mw[731:].mean())
    assert "earned less than equal shares" in study.outcome.warnings[-1]


@pytest.mark.parametrize(
    ("count", "given", "held"),
    [(365, None, ()), (370, None, ()), (731, None, (2020,)), (1826, None, (2023,)), (1096, [2020], (2020,))],
)
def test_which_years_are_held_out(wind, weather, count, given, held):
    study = wind(weather(count, 2), **days(count), holdout_years=given)
    assert study.record.holdout_years == held
    if held == (2023,):
        fitted = study.mw[~study.output.times.year.isin(held)]
        assert study.record.fit_moments.covariance == pytest.approx(np.cov(fitted.T))


def test_missing_hours_are_left_out_and_listed_but_the_off_season_is_not(wind, weather):
    times = pd.date_range("2021-01-01", "2021-03-31 23:00", freq="h", tz="Europe/Berlin").delete([5, 6])
    mw = weather(len(times), 3)
    mw[740:800, 1] = np.nan  # the last two hours of January, and on into February
    study = wind(mw, times=times, months=[1, 3], policies=[]).solve()
    gaps = study.outcome.tables["derived.wind_gaps"]
    assert gaps.astype({"start_time": str}).to_numpy().tolist() == [
        ["2021-01-01 04:00:00+00:00", 2],
        ["2021-01-31 21:00:00+00:00", 2],
    ]
    assert study.moments.mean == pytest.approx(pd.DataFrame(mw[times.month != 2]).dropna().mean().to_numpy())
    assert "4 hours were left out" in study.outcome.warnings[0]
    assert "s001 (2 h)" in study.outcome.warnings[0]


def test_more_sites_than_hours_is_solved_with_a_warning(wind, weather):
    assert "5 sites but only 3 intervals" in wind(weather(3, 5)).solve().outcome.warnings[0]


def test_with_no_target_in_reach_there_is_still_a_table(wind, weather):
    study = wind(weather(30, 2), targets_mw=[5], policies=[]).solve()
    assert list(study.table("frontier").status) == ["unreachable"]
    assert study.outcome.headline == "No target can be reached with 2 sites."


def test_a_lone_site_is_named_as_such(wind, weather):
    assert "uses the only site, s000: each" in wind(weather(30, 1)).solve().outcome.headline


@pytest.mark.parametrize(
    ("factors", "given", "error", "message"),
    [
        ([1, np.nan, 1, 1, 1, 1], {}, DataError, r"missing at s001 \(30 h\).*exclude_sites"),
        (0, {}, DataError, "ever turns the turbine"),
        (1, {"months": [7]}, DataError, r"0 intervals.*months \[7\]"),
        (1, {"max_share": 0.1}, SolveError, "max_share = 0.1, the 6 sites.*only 60%"),
        (1, {"places": PLACES, "region_caps": {"east": 0.5, "west": 0.4}}, SolveError, "region_caps.*90%"),
        (1, {"min_mean_mw": 3}, SolveError, "No site reaches min_mean_mw = 3"),
        (1, {"places": PLACES, "regions": ["East"]}, SettingsError, 'nearest are "east"'),
        (1, {"places": PLACES, "regions": ["east"], "region_weights": {"west": 1}}, SolveError, "to west"),
        (1, {"regions": ["east"]}, SettingsError, "needs to know each site's region"),
        (1, {"site_caps": {"s1": 0.1}}, SettingsError, 'site_caps names "s1"'),
        (1, {"max_altitude_m": 100}, SettingsError, "altitude of s000, s001, s002, s003, s004 and 1 more"),
        (1, {"places": PLACES, "max_altitude_m": -1}, SettingsError, "No site is left"),
        (1, {"holdout_years": [2021]}, SettingsError, "some, but not all"),
        (1, {"simulate": ["recomended"]}, SettingsError, 'nearest are "recommended"'),
        (1, {"simulate": ["s000"]}, DataError, "20 days of a month"),
    ],
)
def test_refusals(wind, weather, factors, given, error, message):
    with pytest.raises(error, match=message):
        wind(weather(30, 6) * factors, **{"targets_mw": [0], **given}).solve()


@pytest.mark.parametrize(
    "given",
    [{"months": [13]}, {"months": [True]}, {"max_share": 10}, {"region_weights": {"a": 1}, "policies": []}],
)
def test_bad_settings(given):
    with pytest.raises(ValidationError):
        StudySettings(wind="w", **given)


def test_the_audit_catches_a_false_claim(wind, weather):
    study = wind(weather(200, 5), max_share=0.5)
    planner = Planner(study.output, study.moments, study.limits, study.settings)
    for honest in (planner.steadiest("p", "frontier", study.mw.mean()), planner.best_for("firm_profit")):
        claim = honest.optimum
        lies = [
            replace(honest, shares=np.roll(honest.shares, 1)),
            replace(honest, target_mw=2.0),
            replace(honest, optimum=replace(claim, objective=claim.objective + 1e-4)),
            replace(honest, optimum=replace(claim, bound=claim.bound + 1e-4)),
            replace(honest, optimum=replace(claim, limits=replace(claim.limits, upper=np.full(5, 0.2)))),
        ]
        failed = [audit(one, study.mw @ one.shares, planner).max_violation > 1e-6 for one in (honest, *lies)]
        assert failed == [False, True, True, True, True, True]
