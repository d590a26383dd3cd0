"""The figures of a `feed_in_tariff` study."""

from models.common.figures import FRACTION, MONEY, Figure

FIGURES = {
    "npv": Figure("Net present value", MONEY),
    "equity_npv": Figure("Net present value", MONEY, is_alias=True),
    "capital_cost": Figure("Outlay", MONEY),
    "equity_irr": Figure("Return on equity", FRACTION),
    "discounted_payback_years": Figure("Discounted payback", "years", missing="never"),
    "equity_payback_years": Figure("Discounted payback", "years", is_alias=True),
    "annual_benefit": Figure("Benefit in year 1", MONEY),
    "lcoe_per_mwh": Figure("Levelised cost", f"{MONEY}/MWh"),
    "captured_price_per_mwh": Figure("Market price that output captures", f"{MONEY}/MWh"),
    "mean_price_per_mwh": Figure("Mean market price", f"{MONEY}/MWh"),
    "debt": Figure("Debt", MONEY),
    "min_dscr": Figure("Least debt cover", "times"),
    "highest_risk": Figure("Months that fall short", FRACTION),
    "public_cost": Figure("Cost to the public", MONEY),
    "battery_power_kw": Figure("Battery power", "kW"),
    "battery_energy_kwh": Figure("Battery energy", "kWh"),
    "battery_npv": Figure("Value that the battery adds", MONEY),
    "day_ahead_npv": Figure("NPV on a day-ahead schedule", MONEY),
    "day_ahead_annual_benefit": Figure("Benefit on a day-ahead schedule", MONEY),
    "design_premium_low": Figure("Designed low premium", FRACTION),
    "design_premium_high": Figure("Designed high premium", FRACTION),
    "design_fixed_price_per_mwh": Figure("Designed price", f"{MONEY}/MWh"),
    "design_public_cost": Figure("Design's cost to the public", MONEY),
    "annual_income": Figure("Paper's income, as given", f"{MONEY} a year", part="paper"),
    "paper_npv": Figure("Paper's NPV, as given", MONEY, part="paper"),
    "paper_discounted_payback_years": Figure(
        "Paper's payback, as given", "years", missing="never", part="paper"
    ),
    "first_year_risk": Figure("Paper's risk, as given", FRACTION, part="paper"),
    "paper_public_cost": Figure("Paper's public cost, as given", MONEY, part="paper"),
}
