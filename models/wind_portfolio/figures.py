"""The figures of a `wind_portfolio` study."""

from models.common.figures import FRACTION, MONEY, Figure

FIRM_OUTPUT = "Mean output less penalties"
"""The firm profit over its price, which puts it in the unit of output."""
PORTFOLIO_FIGURES = {
    "energy_twh_per_year": Figure("Energy, P50", "TWh a year"),
    "p90_twh_per_year": Figure("Energy, P90", "TWh a year"),
    "mean_mw": Figure("Mean output", "MW per turbine", replaced_by="total_mean_mw"),
    "std_mw": Figure("Standard deviation", "MW per turbine", replaced_by="total_std_mw"),
    "p90_mw": Figure("Reached 90% of the time", "MW per turbine", replaced_by="total_p90_mw"),
    "capacity_factor": Figure("Capacity factor", FRACTION),
    "longest_lull_hours": Figure("Longest lull", "hours"),
    "firm_profit": Figure(
        "Firm profit", "price units an hour per turbine", replaced_by="firm_output_mw", part="paper"
    ),
}
FIGURES = {
    "supply_annual_cost": Figure("Cost of supply", f"{MONEY} a year", part="supply"),
    "supply_cost_per_mwh": Figure("Cost of energy", f"{MONEY}/MWh", part="supply"),
    "supply_renewable_share": Figure("Renewable share", FRACTION, part="supply"),
    "supply_capacity_mw": Figure("Capacity for supply", "MW", part="supply"),
    "supply_storage_mwh": Figure("Storage", "MWh", part="supply"),
    "supply_storage_mw": Figure("Storage power", "MW", part="supply"),
    "supply_peak_backup_mw": Figure("Backup at its peak", "MW", part="supply"),
    "total_mean_mw": Figure("Mean output", "MW"),
    "total_p90_mw": Figure("Reached 90% of the time", "MW"),
    "total_std_mw": Figure("Standard deviation", "MW"),
    "total_firm_output_mw": Figure(FIRM_OUTPUT, "MW", part="paper"),
    "firm_output_mw": Figure(FIRM_OUTPUT, "MW per turbine", replaced_by="total_firm_output_mw", part="paper"),
    **PORTFOLIO_FIGURES,
}
