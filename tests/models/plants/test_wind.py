import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from windpowerlib import WindTurbine, power_output, wind_speed

from data_lake.datasets.schema import VALUE_COLUMNS
from models.common.errors import DataError, SettingsError
from models.plants.turbine_library import power_curves_kw
from models.plants.turbine_settings import LARGEST_CAPACITY_FACTOR, TurbineSettings
from models.plants.wind import build_turbine, measured_shear, scale_speed


def turbine(curve=None, **settings):
    if curve is not None:
        return build_turbine(TurbineSettings(turbine="own.csv", **settings), pd.DataFrame(curve))
    return build_turbine(TurbineSettings(**settings))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_linear_curve_of_the_thesis(dtype):
    speeds = np.array([0, 3.9, 4, 8, 12, 24.9, 25, 40, np.nan], dtype)
    factors = turbine().capacity_factor(speeds)
    assert factors.dtype == dtype
    assert list(2 * factors) == pytest.approx([0, 0, 0, 1, 2, 2, 0, 0, np.nan], nan_ok=True)


def test_a_named_turbine_and_the_shear_against_windpowerlib():
    speeds, peer = np.linspace(0, 17, 90), WindTurbine(hub_height=98, turbine_type="E-82/2300")
    curve = peer.power_curve
    watts = power_output.power_curve(wind_speed.hellman(speeds, 10, 98), curve.wind_speed, curve.value)
    at_hub = scale_speed(speeds, height_m=10, hub_height_m=98, exponent=1 / 7)
    ours = turbine(turbine="E-82/2300").capacity_factor(at_hub)
    assert ours == pytest.approx(watts / peer.nominal_power)
    assert ours.max() == pytest.approx(2350 / 2300)


def test_output_above_the_nameplate_follows_the_rule_of_validation():
    assert VALUE_COLUMNS["generation"].maximum == LARGEST_CAPACITY_FACTOR
    peaks = [turbine(turbine=name).capacity_factor(np.arange(25.0)).max() for name in power_curves_kw()]
    assert 0.95 < min(peaks) < max(peaks) <= LARGEST_CAPACITY_FACTOR
    with pytest.raises(SettingsError, match="peaks at 2000 kW"):
        turbine(rated_kw=1500)


def test_an_own_curve_is_sorted_interpolated_held_and_cut_out():
    own = turbine(
        {"Wind speed (m/s)": [10, 3, 5], "Power (kW)": [800, 40, 200]}, cut_out_ms=20, loss_factor=0.1
    )
    kw = own.rated_kw * own.capacity_factor(np.array([2.9, 4, 19.9, 20]))
    assert list(kw) == pytest.approx([0, 108, 720, 0])


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (
            {"speed_ms": [3, 9], "power_mw": [0, 2]},
            "one column called power_kw, but it has: speed_ms, power_mw",
        ),
        ({"speed_ms": [3, 9], "power_kw": [0, "high"]}, "point 2 of the curve: power_kw is high"),
        ({"speed_ms": [3, 3, 9], "power_kw": [0, 5, 9]}, "3 m/s has two powers"),
        ({"speed_ms": [3, 9], "power_kw": [0, 0]}, "some power"),
        ({"speed_ms": [0, 2000], "power_kw": [3, 12]}, "swapped"),
    ],
)
def test_a_bad_curve_is_refused(curve, message):
    with pytest.raises(DataError, match=f"own.csv.*{message}"):
        turbine(curve)


def test_measured_shear():
    high, low = np.array([8, 8, 0, 8, np.nan]), np.array([4, 0, 3, 0.01, 4])
    exponents = measured_shear(high, low, height_m=40, other_height_m=10)
    assert list(exponents) == pytest.approx([0.5, 1 / 7, 1 / 7, 1, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"turbine": "e82/2300"}, 'nearest names are "E-82/2300"'),
        ({"loss_factor": 0.9}, "share that is lost"),
        ({"shear_exponent": 7}, "from -1 to 1"),
    ],
)
def test_bad_settings(given, message):
    with pytest.raises(ValidationError, match=message):
        TurbineSettings(**given)
