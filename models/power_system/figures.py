"""The figures of a `power_system` study. Most are columns of `results.system_summary`."""

from models.common.figures import FRACTION, MONEY, Figure

FIGURES = {
    "annual_cost": Figure("Cost", f"{MONEY} a year"),
    "capital_cost": Figure("Outlay on parts with a capital cost", MONEY),
    "cost_per_mwh": Figure("Cost of energy", f"{MONEY}/MWh"),
    "emissions_mt": Figure("Emissions", "Mt a year", replaced_by="emissions_t"),
    "emissions_t": Figure("Emissions", "t a year"),
    "carbon_price_per_t": Figure("Price of carbon", f"{MONEY}/t"),
    "renewable_share": Figure("Renewable share", FRACTION),
    "unserved_mwh_per_year": Figure("Unserved demand", "MWh a year"),
    "curtailed_share": Figure("Curtailed", FRACTION),
    "new_capacity_mw": Figure("New plants", "MW"),
}
