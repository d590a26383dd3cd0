"""The PV model against NREL's PVWatts 8, on the typical years that pvlib ships and on a synthetic one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from PySAM import Pvwattsv8

from models.plants.solar import Weather, ac_capacity_factor, pole_facing_warnings
from models.plants.solar_settings import PanelSettings

FILES = {"alaska": "703165TY.csv", "carolina": "723170TYA.CSV"}


def middles(utc_offset_hours):
    return pd.date_range("1990-01-01 00:30", periods=8760, freq="h", tz="UTC") - pd.Timedelta(
        hours=utc_offset_hours
    )


def clear_southern_year():
    sky = pvlib.location.Location(-34, 0).get_clearsky(middles(0), linke_turbidity=3)
    times = {name: getattr(sky.index, name).tolist() for name in ("year", "month", "day", "hour", "minute")}
    light = {"gh": sky.ghi.tolist(), "dn": sky.dni.tolist(), "df": sky.dhi.tolist()}
    return {
        "lat": -34,
        "lon": 0,
        "tz": 0,
        "elev": 0,
        "tdry": [22] * 8760,
        "wspd": [3] * 8760,
        **times,
        **light,
    }


def pvwatts(site, panels):
    model = Pvwattsv8.default("PVWattsNone")
    if site in FILES:
        model.SolarResource.solar_resource_file = str(Path(pvlib.__file__).parent / "data" / FILES[site])
    else:
        model.SolarResource.solar_resource_data = clear_southern_year()
    model.SystemDesign.assign(
        {
            "array_type": 2 * (panels.tracking == "single_axis"),
            "tilt": panels.tilt_deg,
            "azimuth": panels.azimuth_deg,
            "dc_ac_ratio": panels.dc_ac_ratio,
            "losses": 14,
        }
    )
    model.execute()
    return model.Outputs.export()


@pytest.mark.parametrize(
    ("site", "tilt_deg", "azimuth_deg", "others"),
    [
        ("alaska", 45, 180, {}),
        ("alaska", 0, 180, {"tracking": "single_axis"}),
        ("carolina", 90, 90, {}),
        ("carolina", 45, 0, {}),
        ("carolina", 20, 250, {"dc_ac_ratio": 2}),
        ("south", 30, 0, {}),
        ("south", 20, 0, {"tracking": "single_axis"}),
    ],
)
def test_the_yearly_yield_is_that_of_pvwatts(site, tilt_deg, azimuth_deg, others):
    panels = PanelSettings(tilt_deg=tilt_deg, azimuth_deg=azimuth_deg, **others)
    peer = {name: np.array(values) for name, values in pvwatts(site, panels).items()}
    place = {"times": middles(float(peer["tz"])), "lat": float(peer["lat"]), "lon": float(peer["lon"])}

    def ours(**known):
        weather = Weather(**place, ghi_wm2=peer["gh"], **known)
        return ac_capacity_factor(weather, peer["tamb"], panels, loss_factor=0.14)

    output = ours(dni_wm2=peer["dn"], dhi_wm2=peer["df"], albedo=peer["alb"], wind_ms=peer["wspd"])
    assert output.sum() == pytest.approx(peer["kwh_per_kw"], rel=0.025)
    assert np.corrcoef(output, peer["ac"])[0, 1] > 0.995
    assert output.max() <= 1 / panels.dc_ac_ratio + 1e-12
    assert ours().sum() == pytest.approx(peer["kwh_per_kw"], rel=0.05)


@pytest.mark.parametrize(
    ("lat", "azimuth_deg", "warned"),
    [(45, 0, True), (45, 330, True), (-30, 180, True), (45, 90, False), (-30, None, False), (3, 0, False)],
)
def test_panels_that_face_the_pole_are_warned_of(lat, azimuth_deg, warned):
    assert bool(pole_facing_warnings(tilt_deg=30, azimuth_deg=azimuth_deg, lat=lat)) == warned
