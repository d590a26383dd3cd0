import pytest
from pydantic import ValidationError

from models.common.settings import DatasetName, references
from models.microgrid.settings import StudySettings

PLANT = {"capital_cost_per_kw": 1}
DAY = {"share": 1, "irradiance_wm2": [0] * 24}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"load_profile_kw": [1] * 24}, "either load or load_profile_kw"),
        ({"load": None, "load_profile_kw": [1] * 23}, "this has 23"),
        ({"biomass": None}, "nothing supplies the load"),
        ({"pv": PLANT}, "pv needs an irradiance dataset"),
        ({"pv": PLANT, "patterns": {"a": DAY}, "periods": "chronological"}, "pv needs an irradiance dataset"),
        ({"pv": PLANT | {"tilt_deg": 0}, "patterns": {"a": DAY}}, "typed patterns have no dates"),
        ({"pv": PLANT | {"azimuth_deg": 90}, "irradiance": "sun"}, "give tilt_deg too"),
        ({"patterns": {"a": DAY | {"share": 0.9}}}, "add up to 0.9"),
        ({"biomass": PLANT | {"min_kw": 5, "max_kw": 4}}, "is above max_kw"),
        ({"biomass": PLANT | {"fuel_price_per_gj": 2}}, "needs heat_rate_gj_per_mwh"),
        ({"battery": {"cost_per_kwh": 1, "depth_of_discharge": 80}}, "less than or equal to 1"),
        ({"generators": {"pv": PLANT}}, "the name of another part"),
        ({"grid": {"import_price_per_kwh": [1, 2]}}, "a day of 24, 48 or 96 prices"),
        ({"discount_rate": 8}, "less than or equal to 0.5"),
        ({"irradiance_site": "roof"}, "irradiance_site has no effect unless irradiance names"),
        (
            {"grid": {"import_price_per_kwh": 0.1, "import_price_site": "DK1"}},
            "import_price_site has no effect",
        ),
        ({"pv": PLANT | {"dataset": "panels"}, "irradiance": "sun"}, "only one of irradiance and pv.dataset"),
        ({"pv": PLANT | {"dataset": "panels", "tilt_deg": 0}}, "already holds the panels' output"),
    ],
)
def test_settings_that_cannot_work_are_refused(given, words):
    with pytest.raises(ValidationError, match=words):
        StudySettings(**{"load": "village", "biomass": PLANT} | given)


def test_a_price_or_a_temperature_may_name_a_dataset():
    grid = {"import_price_per_kwh": "market", "export_price_per_kwh": 0.1}
    settings = StudySettings(load="l", irradiance="s", pv=PLANT | {"air_temperature_c": "air"}, grid=grid)
    kinds = {name: name.kinds for _, name in references(settings, DatasetName)}
    assert (kinds["market"], kinds["air"]) == (("price",), ("temperature",))
