"""Faults in a derived dataset's settings, which are found before anything runs."""

import pytest

from flows.project.load import load_project
from models.common.errors import SettingsError

SOURCES = """
    datasets.sun = { kind = "irradiance", files = "sun.csv" }
    datasets.wind = { kind = "wind", files = "wind.csv" }
    datasets.meter = { kind = "generation", files = "meter.csv" }
    studies.where = { model = "wind_portfolio", wind = "wind" }
    studies.loop = { model = "wind_portfolio", wind = "new" }
"""


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('from = "wnd"', 'datasets.new.from: there is no dataset "wnd". Did you mean "wind"?'),
        ('from = "where"', 'For a study, write from_study = "where"'),
        (
            'from = "meter"',
            '"meter" is a generation dataset; name one of kind wind or irradiance, or give sql',
        ),
        ('from = ["wind", "sun"]', "a plant runs on one dataset"),
        (
            'from = "wind", files = "a.csv"',
            "give either files or a provider, or else one of from and from_study",
        ),
        ('from = "wind", unit = "m/s"', "unit applies only to files or a provider"),
        (
            'from = "wind", tilt_deg = 30',
            "tilt_deg applies only to a dataset made from an irradiance dataset",
        ),
        ('from = "sun"', "PV needs tilt_deg"),
        ('from = "sun", tilt_deg = 9, air_temperature_c = "wind"', "name one of kind temperature"),
        ('from = "wind", calibrate.meter = "meter", loss_factor = 0.1', "would count them twice"),
        (
            'files = "a.csv", hub_height_m = 80',
            "hub_height_m applies only to a dataset that is made `from` another",
        ),
        ('form = "wind"', 'Did you mean "from"?'),
        ('from_study = "were"', 'there is no study "were". Did you mean "where"?'),
        ('from_study = "where", scenario = "big"', 'where has no scenario "big"'),
        ('from_study = "loop"', "cycle: dataset new needs study loop, which needs dataset new"),
        ('from = ["new"], sql = "from new"', "cycle: dataset new needs dataset new"),
    ],
)
def test_a_fault_is_named(project, keys, message):
    project.configure(f'{SOURCES}    datasets.new = {{ kind = "generation", {keys} }}')
    with pytest.raises(SettingsError) as refusal:
        load_project(project.folder)
    assert message in str(refusal.value)
