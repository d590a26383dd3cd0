"""The figures of a `microgrid` study. The size of any other part, such as `diesel_kw`, is described by its name."""

from models.common.figures import FRACTION, MONEY, Figure

FIGURES = {
    "present_cost": Figure("Present cost", MONEY),
    "capital_cost": Figure("Outlay", MONEY),
    "lcoe_per_kwh": Figure("Cost of energy", f"{MONEY}/kWh"),
    "profit": Figure("Tariff income less cost", MONEY, only_with="tariff_income"),
    "tariff_income": Figure("Tariff income", MONEY),
    "saving_npv": Figure("Saving on the alternative", MONEY),
    "controller_saving_npv": Figure("Saving without foresight", MONEY),
    "irr": Figure("Rate of return", FRACTION),
    "payback_years": Figure("Payback", "years"),
    "annual_bill_before": Figure("Utility bill before", f"{MONEY} a year"),
    "annual_bill_after": Figure("Utility bill", f"{MONEY} a year"),
    "shortest_outage_hours": Figure("Outage always survived", "hours"),
    "mean_outage_hours": Figure("Outage survived on average", "hours"),
    "survival_probability": Figure("Chance of surviving the outage", FRACTION),
    "unserved_kwh_per_year": Figure("Unserved load", "kWh a year"),
    "replay_unserved_kwh_per_year": Figure("Unserved in the full series", "kWh a year"),
    "pv_kw": Figure("Solar PV", "kW"),
    "battery_energy_kwh": Figure("Battery energy", "kWh"),
    "battery_power_kw": Figure("Battery power", "kW"),
}
