"""The tables of a `power_system` study. Each is `shared`, so that a user's table that had its name keeps it."""

from dataclasses import replace

from models.common.tables import CURRENCY, Column, Table, amount, number
from models.system.tables import OUTLAYS, SYSTEM_TABLES

TIME = Column("time", "TIMESTAMPTZ", "The step's start.")
REGION = Column("region", "VARCHAR", "A site of the demand.")
COMPONENT = Column("component", "VARCHAR", "A plant or a store.")
UNSERVED = amount("unserved_mwh_per_year", "Demand that is not served.")
SCORES = (
    number("annual_cost", "New capacity, fuel, any price on carbon, and unserved demand, for a year."),
    amount("emissions_mt", "CO₂ in a year."),
    UNSERVED,
    amount("unserved_hours_per_year", "The time in which any demand is not served."),
    number(
        "renewable_share", "The share of demand that is left after other plants' output and unserved demand."
    ),
    amount("hours", "Hours of data."),
)

SUMMARY = Table.of(
    "results.system_summary",
    "The plan of least yearly cost, in the mean weather year.",
    *SCORES,
    number("bound", "Proof: no plan has a lower annual_cost."),
    amount("capacity_cost", "The part of annual_cost that is new plants, storage and lines."),
    number("cost_per_mwh", "annual_cost over the yearly demand."),
    amount("demand_mwh_per_year", "The demand."),
    amount("curtailed_share", "Curtailed or spilled energy, over all that the weather and the rivers offer."),
    amount("new_capacity_mw", "The plants to be built."),
    amount("carbon_price_per_t", "The price that is set, and the shadow price of the cap."),
    amount("renewable_price_per_mwh", "The shadow price of min_renewable_share."),
    amount("reserve_price_per_kw_year", "The shadow price of reserve_margin, for a firm kW."),
    CURRENCY,
)

COMPONENTS = Table.of(
    "results.system_components",
    "Each plant and store in the mean year. A choice of sites has a row for each region.",
    COMPONENT,
    REGION,
    Column("kind", "VARCHAR", "Such as wind, gas or storage."),
    amount("capacity_mw", "Its power, with what exists."),
    amount("new_capacity_mw", "The part that is to be built."),
    amount("charging_mw", "The most that a store can draw.", nullable=True),
    amount("energy_mwh", "What a store or a reservoir can hold.", nullable=True),
    amount("output_mwh_per_year", "What it delivers, after curtailment."),
    amount("curtailed_mwh_per_year", "What it could have given from the weather or a river, and did not."),
    amount("emissions_mt", "CO₂ given off."),
    amount("capacity_cost", "The yearly cost of what is built."),
    number("running_cost", "Fuel, and any price on carbon."),
    number("market_income", "Its output at its region's prices, less what a store pays to charge."),
    amount("captured_price_per_mwh", "The price, weighted by its output; null without any.", nullable=True),
    key=("component", "region"),
)

REGIONS = Table.of(
    "results.system_regions",
    "Each region in the mean year.",
    REGION,
    number("lat", "Its latitude, if the demand's table of sites gives it.", nullable=True),
    number("lon", "Its longitude.", nullable=True),
    number("demand_mwh_per_year", "The demand."),
    UNSERVED,
    amount("curtailed_mwh_per_year", "Energy that is curtailed or spilled."),
    number("net_import_mwh_per_year", "What lines bring, less what they take."),
    amount("mean_price_per_mwh", "The marginal price, weighted by time."),
    key=("region",),
)

LINES = Table.of(
    "results.system_lines",
    "Each line in the mean year.",
    Column("line", "VARCHAR", "The line's name."),
    Column("from_region", "VARCHAR", "The first of its regions."),
    Column("to_region", "VARCHAR", "The second."),
    amount("capacity_mw", "The most that it can send, with what exists."),
    amount("new_capacity_mw", "The part that is to be built."),
    amount("capacity_cost", "The yearly cost of that."),
    amount("forward_mwh_per_year", "Energy sent from the first region to the second."),
    amount("backward_mwh_per_year", "Energy sent the other way."),
    amount("congested_hours_per_year", "The time in which it is full."),
    number("congestion_rent", "What it delivers less what it takes, each at its region's prices."),
    key=("line",),
)

BALANCE = Table.of(
    "results.system_balance",
    "Each region in each step: its components' power, net imports and unserved demand add up to its demand.",
    TIME,
    REGION,
    Column("minutes", "INTEGER", "The step's length.", minimum=1),
    amount("hours_per_year", "The hours of the mean year that the step stands for."),
    number("demand_mw", "The demand."),
    amount("unserved_mw", "The part that is not served."),
    number("net_import_mw", "What lines bring, less what they take."),
    amount("curtailed_mw", "Power that is curtailed or spilled."),
    amount("price_per_mwh", "The marginal price: what one more MWh would add to the cost of the whole plan."),
    key=("time", "region"),
)

DISPATCH = Table.of(
    "results.system_dispatch",
    "Each plant and store that has any capacity, in each step.",
    TIME,
    COMPONENT,
    REGION,
    number("power_mw", "What it delivers, after curtailment. It is negative while a store charges."),
    amount("stored_mwh", "The content of a store or a reservoir as the step starts.", nullable=True),
    key=("time", "component", "region"),
    may_be_empty=True,
)

YEARS = Table.of(
    "results.system_years",
    "The plan in each weather year. A part year is scaled to 8,760 hours.",
    Column("year", "INTEGER", "The year in which its twelve months begin."),
    *SCORES,
    key=("year",),
)

BACKTEST = Table.of(
    "results.system_backtest",
    "A plan made without the hold-out years, and how it fares in them.",
    Column(
        "period",
        "VARCHAR",
        "That plan in the other years, the same build in the hold-out years, or the best plan for those.",
        choices=("fit", "holdout", "hindsight"),
    ),
    *SCORES,
    key=("period",),
)

OWN_TABLES = (SUMMARY, COMPONENTS, REGIONS, LINES, BALANCE, DISPATCH, YEARS, BACKTEST)
TABLES = (*(replace(table, shared=True) for table in OWN_TABLES), *SYSTEM_TABLES, OUTLAYS)
