"""Synthetic farms whose true curve is known, in wind that the weather data overstates by a quarter."""

import numpy as np
import pandas as pd
import pytest

from models.common.errors import DataError
from models.plants.calibration import MeteredWind, fit_to_meter, output_of
from models.plants.turbine_settings import TurbineSettings
from models.plants.wind import air_density_kg_m3, build_turbine


def ramp(speed_ms):
    return np.clip((speed_ms - 4) / 8, 0, 1)


def farm(end="2016", second_year_share=1, noise=0.1, shuffled=False, cut_out_ms=99, stops=False):
    times, random = pd.date_range("2014", end, freq="h", tz="UTC", inclusive="left"), np.random.default_rng(1)
    true_ms = 7 * random.weibull(2, len(times))
    speed_ms = 1.25 * true_ms * random.lognormal(0, noise, len(times))
    metered = ramp(true_ms) * np.where(times.year == 2015, second_year_share, 1)
    stopped = speed_ms >= cut_out_ms
    metered[stopped & stops] = 0
    steps = {
        "speed_ms": speed_ms,
        "stopped": stopped,
        "uncalibrated": ramp(speed_ms),
        "metered": metered[::-1] if shuffled else metered,
    }
    return MeteredWind(
        meter="m",
        meter_site="a",
        site="a",
        step_hours=1,
        steps=pd.DataFrame(steps, times),
        published=lambda curve: pd.Series(output_of(curve, speed_ms, stopped), times),
    )


def test_the_true_curve_is_found_and_reaches_full_output():
    fit = fit_to_meter(farm(noise=0), [2014])
    assert output_of(fit.curve, np.array([2, 10, 20, np.nan]), False) == pytest.approx(
        [0, 0.5, 1, np.nan], nan_ok=True
    )
    assert not fit.warnings


def test_a_perfect_meter_that_stops_in_storms_is_matched():
    pair = farm(noise=0, cut_out_ms=17, stops=True)
    assert pair.steps.stopped.mean() > 0.02
    published = pair.published(fit_to_meter(pair, None).curve)
    assert published.to_numpy() == pytest.approx(pair.steps.metered.to_numpy(), abs=1e-3)


def test_the_score_counts_what_the_cut_out_takes_from_a_farm_that_runs_on():
    pair = farm(noise=0, cut_out_ms=17)
    lost = (pair.steps.metered * pair.steps.stopped)["2015"].sum() / pair.steps.metered["2015"].sum()
    assert fit_to_meter(pair, [2014]).errors.energy_error[1] == pytest.approx(-lost, abs=1e-4)


def test_each_year_is_scored_on_a_fit_that_did_not_see_it():
    fit = fit_to_meter(farm(second_year_share=0.8), None)
    assert list(fit.errors.energy_error) == pytest.approx([-0.2, 0.25], abs=0.01)
    assert "without 2015, that year's energy is out by +2" in fit.warnings[0]


def test_the_only_fitted_year_has_no_score():
    errors = fit_to_meter(farm(), [2014]).errors
    assert list(errors.fitted) == [True, False]
    assert list(errors.energy_error) == pytest.approx([np.nan, 0], abs=0.01, nan_ok=True)
    assert errors.uncalibrated_energy_error.min() > 0.4


def test_a_doubtful_fit_says_why():
    warnings = " ".join(fit_to_meter(farm("2014-03-01", shuffled=True), None).warnings)
    assert "59 of a year's" in warnings and "hardly follows the wind" in warnings and "untested" in warnings


@pytest.mark.parametrize(
    ("end", "years", "found"), [("2016", [2014, 2019], "nothing in 2019"), ("2014-01-03", None, "only 48")]
)
def test_too_little_to_fit_on_is_refused(end, years, found):
    with pytest.raises(DataError, match=found):
        fit_to_meter(farm(end), years)


def test_density_is_that_of_the_standard_atmosphere():
    assert air_density_kg_m3(np.array([0, 1000, 3000])) == pytest.approx([1.225, 1.1116, 0.9091], abs=1e-4)
    assert air_density_kg_m3(np.zeros(1), 35) == pytest.approx(1.1455, abs=1e-4)


def test_thin_air_lowers_output_but_does_not_move_the_cut_out():
    output = build_turbine(TurbineSettings()).capacity_factor(np.array([10.0, 20, 26]), 1.225 * 0.9**3)
    assert output == pytest.approx([(9 - 4) / 8, 1, 0])
