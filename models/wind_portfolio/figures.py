"""The figures of a `wind_portfolio` study."""

from models.common.figures import FRACTION, MONEY, Figure

PORTFOLIO_FIGURES = {
    "energy_twh_per_year": Figure("Energy, P50", "TWh a year"),
    "p90_twh_per_year": Figure("Energy, P90", "TWh a year"),
    "mean_mw": Figure("Mean output", "MW per turbine"),
    "std_mw": Figure("Standard deviation", "MW per turbine"),
    "p90_mw": Figure("Reached 90% of the time", "MW per turbine"),
    "longest_lull_hours": Figure("Longest lull", "hours"),
    "firm_profit": Figure("Firm profit", "price units an hour per turbine"),
}
FIGURES = {
    "supply_annual_cost": Figure("Cost of supply", f"{MONEY} a year"),
    "supply_cost_per_mwh": Figure("Cost of energy", f"{MONEY}/MWh"),
    "supply_renewable_share": Figure("Renewable share", FRACTION),
    "supply_capacity_mw": Figure("Capacity for supply", "MW"),
    "supply_storage_mwh": Figure("Storage", "MWh"),
    **PORTFOLIO_FIGURES,
}
