import pytest
from pydantic import ValidationError

from models.procurement.settings import StudySettings

HYDRO = {"kind": "hydro", "capacity_kw": 1, "cost_per_kwh": 1}
WEEKEND = {"weekdays": ["sat", "sun"]}
WEEK = {"weekdays": ["mon", "tue", "wed", "thu", "fri"]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"zones": {"a": {"hours": [6, 19]}, "b": {"hours": [18, 6]}}},
            "a and b overlap from 18:00 to 19:00",
        ),
        ({"zones": {"a": {"hours": [6, 17.5]}, "b": {"hours": [18, 6]}}}, "no zone covers 17:30 to 18:00"),
        ({"zones": {"a": WEEK}}, "no zone covers 00:00 to 24:00 .first on sat"),
        ({"zones": {"a": {"hours": [6, 6]}}}, "whole day"),
        ({"zones": {"a": {"hours": [0, 23.9]}}}, "multiple of 0.25"),
        ({"zones": {"a": WEEK, "b": WEEKEND}, "periods": "typical_days"}, "no weekday"),
        ({"zones": {"a": {"ratchet": 0.8}}}, "ratchet"),
        ({"demand_ratchet": 0.8}, "demand_ratchet"),
        ({"energy_per_kwh": None}, "give energy_per_kwh"),
        (
            {"energy_per_kwh": None, "prices": "spot", "zones": {"a": {"energy_ratio": 2}}},
            "not market prices",
        ),
        ({"min_renewable_share": 0.5, "max_plant_share": 0.4}, "above max_plant_share"),
        ({"days_per_month": 30}, "typical_days"),
        ({"wind_sensitivity": [0.5]}, "needs a plant"),
        ({"load": ["a", "a"]}, "twice"),
        ({"plants": {"utility": HYDRO}}, "names the utility"),
        ({"plants": {"p": HYDRO | {"quadratic_per_kw2_h": 1}}}, "needs kind"),
        ({"plants": {"p": HYDRO | {"kind": "biomass", "fuel_stock_t": 1}}}, "needs fuel_kg_per_kwh"),
        ({"plants": {"p": HYDRO | {"voltage_band_pu": [0.9, 1.1]}}}, "needs a voltage dataset"),
        ({"plants": {"p": HYDRO | {"availability": 80}}}, "from 0 to 1"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ValidationError, match=message):
        StudySettings(**{"load": "load", "energy_per_kwh": 3, "plants": {"p": HYDRO}} | changes)
