"""The figures of a `capacity_expansion` study."""

from models.common.figures import FRACTION, MONEY, Figure

FIGURES = {
    "total_cost": Figure("Total cost", MONEY),
    "spending": Figure("Outlay, undiscounted", MONEY),
    "salvage_value": Figure("Salvage, netted from the cost", MONEY),
    "final_installed_mw": Figure("Capacity at the end", "MW"),
    "final_energy_twh": Figure("Energy in the last year", "TWh"),
    "final_emissions_t": Figure("Emissions in the last year", "t"),
    "final_unserved_mwh": Figure("Unserved in the last year", "MWh"),
    "final_yearly_plan_emissions_t": Figure("Emissions if planned by yearly energy", "t"),
    "final_yearly_plan_unserved_mwh": Figure("Unserved if planned by yearly energy", "MWh"),
    "total_cost_low": Figure("Cost, low end of the forecast", MONEY),
    "total_cost_high": Figure("Cost, high end of the forecast", MONEY),
    "mean_regret_share": Figure("Mean regret", FRACTION),
    "cost_if_learning_ignored": Figure("Cost if planned without learning", MONEY),
    "cost_if_hours_ignored": Figure("Cost if planned by yearly energy", MONEY),
    "gap": Figure("Gap to the proven bound", FRACTION),
}
