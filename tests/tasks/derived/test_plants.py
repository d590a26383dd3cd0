"""Wind and PV plants as datasets."""

import numpy as np
import pandas as pd
import pytest
from PySAM import Pvwattsv8

from data_lake.datasets.clean import clean_file
from data_lake.datasets.dataset import Dataset
from data_lake.datasets.settings import DatasetSettings
from data_lake.sources.reading import Request
from data_lake.storage.hashing import hash_file
from data_lake.storage.lake import Lake
from data_lake.versions.commit import latest_manifest
from models.common.errors import SettingsError
from models.plants.turbine_settings import TurbineSettings
from tasks.derived.companions import companion
from tasks.studies.context import Context
from tasks.studies.wind_output import read_capacity_factor


def test_pv_reads_the_rest_of_its_file_and_matches_pvwatts(chain):
    peer = Pvwattsv8.default("PVWattsNone")
    peer.SolarResource.solar_resource_file = str(chain.folder / "tmy.csv")
    peer.SystemDesign.assign({"array_type": 0, "tilt": 33, "dc_ac_ratio": 1.2, "losses": 14})
    peer.execute()
    ours = chain.value("select sum(capacity_factor) from clean.generation where dataset = 'pv'")
    assert ours == pytest.approx(peer.Outputs.kwh_per_kw, rel=0.015)
    notes = chain.value("select string_agg(message) from meta.notes where dataset = 'pv'")
    assert "direct light, diffuse light" in notes and "air temperature is that in the files" in notes


def test_temperatures_of_another_year_are_borrowed(derive):
    borrowed, output = derive("sun", tilt_deg=30, azimuth_deg=0, air_temperature_c="air")
    _, constant = derive("sun", tilt_deg=30, azimuth_deg=0, air_temperature_c=35)
    pd.testing.assert_frame_equal(output, constant, atol=1e-6)
    assert "face the pole" in borrowed.warnings[0] and "of another year" in borrowed.warnings[1]


def test_a_plain_table_gives_its_direct_and_diffuse_light(project, chain):
    table = "time,GHI,DNI (W/m2),dhi,Clearsky DHI\n2020-06-01 11:00,500,400,150,9\n2020-06-01 12:00,600,450,180,9\n"
    path, lake = project.write("sun.csv", table), Lake.at(project.lake)
    written = {
        "kind": "irradiance",
        "files": "sun.csv",
        "columns": ["GHI"],
        "timezone": "UTC",
        "unit": "W/m2",
    }
    raw = lake.keep_raw(path, hash_file(path), "sun.csv")
    file, _ = clean_file(lake, "sun.csv", raw, Request("sun", DatasetSettings.model_validate(written)))
    own = {
        "settings": written,
        "inputs": [file],
        "sites": file.sites,
        "start_us": 0,
        "end_us": file.part.end_us,
    }
    sun = Dataset("sun", latest_manifest(Lake.at(chain.lake)).datasets["sun"].model_copy(update=own), lake)
    assert list(companion(sun, "direct").read().values[:, 0]) == [400, 450]
    assert list(companion(sun, "diffuse").read().values[:, 0]) == [150, 180]
    assert companion(sun, "temperature") is None


def test_a_site_takes_its_own_meter_else_its_regions_else_all(chain):
    peaks = chain.sql(
        "select site, max(capacity_factor) from clean.generation where dataset = 'farm' group by 1"
    )
    assert dict(peaks) == pytest.approx({"north": 0.5, "south": 0.9, "near": 0.5, "far": 0.7})
    assert "far: 1,1" in chain.value(
        "select message from meta.notes where dataset = 'farm' and level = 'warning'"
    )


def test_the_fit_and_its_errors_are_published(chain):
    errors = chain.frame("from meta.calibration_errors where year = 2015 order by meter_site")
    assert list(errors.energy_error) == pytest.approx([0, 0], abs=1e-9)
    assert list(errors.uncalibrated_energy_error) == pytest.approx([1, 1 / 0.9 - 1])
    at_8_ms = (
        "select capacity_factor from meta.calibration_curves where speed_ms = 8 and meter_site = 'south'"
    )
    assert chain.value(at_8_ms) == pytest.approx(0.45)
    report = (chain.lake / "report.html").read_text(encoding="utf-8")
    assert "Power curves fitted to meters" in report and "Errors beside the meter" in report


def test_output_from_interpolated_wind_is_marked(chain):
    filled = "select site, hour(time) from clean.generation where dataset = 'farm' and filled"
    assert chain.sql(filled) == [("near", 6)]


def test_high_and_hot_air_is_thin(derive, chain):
    speed_ms = pd.read_csv(chain.folder / "wind.csv").near
    _, output = derive("wind", air_density_kg_m3="altitude", air_temperature_c="air")
    density = 89_875 / (287.05 * 308.15)  # At 1,000 m and 35 °C.
    expected = np.clip((speed_ms * (density / 1.225) ** (1 / 3) - 4) / 8, 0, 1)
    assert list(output.near[11:]) == pytest.approx(list(expected[11:]), abs=1e-4)


def test_a_study_may_not_take_losses_again(chain):
    lake = Lake.at(chain.lake)
    context = Context(lake, "", latest_manifest(lake).datasets, {})
    for name in ("pv", "farm", "recent"):
        with pytest.raises(SettingsError, match="count them twice"):
            read_capacity_factor(context, name, TurbineSettings(loss_factor=0.1), "any")
