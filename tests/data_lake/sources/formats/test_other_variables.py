"""What PV reads from a weather file besides its global irradiance."""

import pytest

from data_lake.sources import read_source
from data_lake.sources.reading import Request
from data_lake.sources.settings import ReadSettings
from tests.data_lake.sources.formats import samples

ERA5 = {"ssrd": ("J m**-2", 500 * 3600), "fdir": ("J m**-2", 380 * 3600)}
CUTOUT = {"influx_direct": ("W m**-2", 300), "influx_diffuse": ("W m**-2", 50)}


def reading_of(file, variable=None):
    return next(read_source(file, Request("sun", ReadSettings(kind="irradiance"), variable=variable)))


@pytest.mark.parametrize(
    ("content", "variable", "most_wm2"),
    [
        (samples.EPW, "direct", 900),
        (samples.EPW, "diffuse", 100),
        (samples.NSRDB.replace("Clearsky GHI", "DNI"), "direct", 980),
        (samples.PVGIS_TMY.replace("0229:", "0228:"), "direct", 700),
        (samples.PVGIS_HOURLY, "diffuse", 150),
        (samples.OPEN_METEO.replace("shortwave", "diffuse"), "diffuse", 200.5),
        (samples.NASA_POWER.replace("SW_DWN", "SW_DNI"), "direct", 720.25),
        (lambda: samples.netcdf(samples.grid(ERA5)), "diffuse", 120),
        (lambda: samples.netcdf(samples.grid(CUTOUT, names=("time", "y", "x"))), "diffuse", 50),
    ],
    ids=lambda value: "file" if len(str(value)) > 9 else None,
)
def test_direct_and_diffuse_light(source, content, variable, most_wm2):
    [block] = reading_of(source(content() if callable(content) else content), variable).blocks
    assert block.values.max() == most_wm2


def test_when_a_snapshot_was_taken(source):
    on_the_hour = samples.NSRDB.replace(",30,9", ",0,9")
    files = (samples.NSRDB, on_the_hour, samples.PVGIS_TMY, samples.PVGIS_HOURLY, samples.EPW)
    found = [reading_of(source(text)).snapshot_minutes for text in files]
    assert found == [None, 0, pytest.approx(0.1761 * 60), 10, None]
