import numpy as np
import pytest

from data_lake.sources.units import find_unit


@pytest.mark.parametrize(
    ("header", "kind", "value"),
    [
        ("Usage_kWh", "load", 4),
        ("Load (MWh/h)", "load", 1000),
        ("kWh/15min", "load", 4),
        ("Power [W]", "load", 0.001),
        ("DemandMW", "load", 1000),
        ("Gigawatt-hours", "load", 4e6),
        ("Energy (1000 kWh)", "load", 4000),
        ("Потребление, МВт·ч", "load", 4000),
        ("carga (MWmed)", "load", 1000),
        ("price_per_mwh", "price", 1),
        ("price_eur_mwh", "price", 1),
        ("Price (p/kWh)", "price", 10),
        ("Pris öre/kWh", "price", 10),
        ("Euro cents per kWh", "price", 10),
        ("価格(円/kWh)", "price", 1000),
        ("MCP (Rs/MWh)", "price", 1),
        ("ghi_wm2", "irradiance", 1),
        ("GHI kW/m²", "irradiance", 1000),
        ("ssrd (J m**-2)", "irradiance", 1 / 900),
        ("kWh/m2/day", "irradiance", 1000 / 24),
        ("speed_ms", "wind", 1),
        ("Wind (kt)", "wind", 0.514444),
        ("Q cfs", "flow", 0.0283168),
        ("Temp (deg F)", "temperature", -17.2222),
        ("temperature_k", "temperature", -272.15),
        ("CF %", "generation", 0.01),
        ("kWh/kWp", "generation", 4),
        ("voltage_pu", "voltage", 1),
    ],
)
def test_one_unit_over_a_quarter_hour(header, kind, value):
    assert find_unit(header, kind).convert(np.ones(1), np.array([15])) == pytest.approx([value], rel=1e-5)


@pytest.mark.parametrize(
    "header",
    ["Farm (50 MW)", "PV 10kW", "kVArh", "kVA", "EUR/MWh", "kW/m2", "kWh/month", "gCO2/kWh", "Feeder W"],
)
def test_these_are_not_units_of_load(header):
    assert find_unit(header, "load") is None
