"""Labels and units that are read from a figure's name."""

import pytest

from models.common.figures import describe_figures


@pytest.mark.parametrize(
    ("model", "name", "label", "unit"),
    [
        ("microgrid", "diesel_kw", "Diesel", "kW"),
        ("microgrid", "hydrogen_energy_kwh", "Hydrogen energy", "kWh"),
        ("microgrid", "lcoe_per_kwh", "Cost of energy", "{R}/kWh"),
        ("own.py", "lost_mwh_per_year", "Lost", "MWh a year"),
        ("own.py", "idle_share", "Idle", "fraction"),
        ("own.py", "cost_per_kwh", "Cost per kwh", ""),
        ("own.py", "npv", "Npv", ""),
        ("withdrawn", "kw", "Kw", ""),
    ],
)
def test_a_figure_gets_only_what_its_model_or_its_name_says(model, name, label, unit):
    figure = describe_figures(model, (name,), "{R}")[name]
    assert figure.label == label
    assert figure.unit == unit
