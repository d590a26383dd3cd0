"""The tables of a `microgrid` study."""

from models.common.tables import CURRENCY, Column, Table, amount, number

PATTERN = Column("pattern", "VARCHAR", "A typical day, or the darkest, calmest or peak day.")
DATE = Column("date", "DATE", "The local day.")
SOURCE = Column("source", "VARCHAR", "pv, wind, biomass, a generator's name, or grid for imports.")
LOAD = amount("load_kw", "The mean load.")
STEP = (
    Column("period", "VARCHAR", "The pattern's name, or series for chronological sizing."),
    amount("hour", "Hours from the period's start to the step's. A pattern starts at local midnight."),
    Column("time", "TIMESTAMPTZ", "The step's start; null in a pattern.", nullable=True),
)
COST_ITEMS = (
    "capital",
    "replacement",
    "salvage",
    "fixed",
    "variable",
    "fuel",
    "imports",
    "exports",
    "penalty",
)

PATTERNS = Table(
    "derived.microgrid_patterns",
    "The patterns that were clustered from the data, step by step. A column is null without its part.",
    (
        PATTERN,
        amount("hour", "Hours from local midnight to the step's start."),
        Column("share", "DOUBLE", "The share of days that the pattern stands for.", minimum=0, maximum=1),
        LOAD,
        amount("pv_capacity_factor", "DC output over the panels' size.", nullable=True),
        amount("wind_capacity_factor", "Output over the turbines' size.", nullable=True),
        number("import_price_per_kwh", "The price of imports.", nullable=True),
        number("export_price_per_kwh", "The price of exports.", nullable=True),
    ),
    key=("pattern", "hour"),
)

DAYS = Table(
    "derived.microgrid_days", "The pattern to which each whole day belongs.", (DATE, PATTERN), key=("date",)
)

SUMMARY = Table(
    "results.microgrid_summary",
    "What the design costs, earns and serves. Money is a present value over the project's life.",
    (
        Column("objective", "VARCHAR", "What was optimised.", choices=("max_profit", "min_cost")),
        Column("periods", "VARCHAR", "What it was sized on.", choices=("patterns", "chronological")),
        number("profit", "Tariff income less the present cost, whatever the objective."),
        number("present_cost", "All costs, less salvage and exports."),
        amount("tariff_income", "Tariffs on the energy delivered to the load."),
        amount("capital_cost", "The outlay at the start."),
        number(
            "lcoe_per_kwh",
            "Present cost over discounted energy served; null if none is served.",
            nullable=True,
        ),
        amount("load_kwh_per_year", "The energy demanded."),
        amount(
            "unserved_kwh_per_year",
            "The load that the design leaves unserved, in the periods it was sized on.",
        ),
        amount(
            "replay_unserved_kwh_per_year",
            "The least load that a pattern design leaves unserved in the full series; null without a replay.",
            nullable=True,
        ),
        amount("emissions_t_per_year", "CO₂ from fuel and imports."),
        CURRENCY,
    ),
)

SIZES = Table(
    "results.microgrid_sizes",
    "The size of each component that the study offers, including those best left out.",
    (
        Column("component", "VARCHAR", "A source, battery_energy (nameplate) or battery_power."),
        amount("size", "The size to build. That of pv is DC."),
        Column("unit", "VARCHAR", "The size's unit.", choices=("kW", "kWh")),
    ),
    key=("component",),
)

COSTS = Table(
    "results.microgrid_costs",
    "The present cost, item by item. Items that cost nothing are left out.",
    (
        Column("component", "VARCHAR", "A component, or unserved for the price of unserved load."),
        Column("item", "VARCHAR", "The kind of cost.", choices=COST_ITEMS),
        number("present_cost", "Over the project's life. Salvage and exports are negative."),
    ),
    key=("component", "item"),
    may_be_empty=True,
)

ENERGY = Table(
    "results.microgrid_energy",
    "Each source's year.",
    (
        SOURCE,
        amount("generated_kwh_per_year", "Energy generated or imported, before any loss."),
        amount("curtailed_kwh_per_year", "Sun or wind that went to waste."),
        amount("delivered_kwh_per_year", "Energy that reached the load, directly or through the battery."),
        amount("exported_kwh_per_year", "Energy sold to the grid."),
        amount("fuel_gj_per_year", "Fuel burnt."),
        amount("emissions_t_per_year", "CO₂ given off."),
        amount("annual_tariff_income", "The tariff on the energy delivered."),
    ),
    key=("source",),
)

DISPATCH = Table(
    "results.microgrid_dispatch",
    "Each step's balance: load_kw is direct_kw + from_battery_kw + unserved_kw.",
    (
        *STEP,
        Column("minutes", "INTEGER", "The step's length.", minimum=1),
        amount("hours_per_year", "The hours that the step stands for. Multiply kW by it for kWh a year."),
        LOAD,
        amount("direct_kw", "AC power that reaches the load without passing through the battery."),
        amount("from_battery_kw", "AC power that reaches the load from the battery."),
        amount("unserved_kw", "Load that is not served."),
        amount("to_battery_kw", "DC power that enters the battery, before the charging loss."),
        amount("to_grid_kw", "AC power exported."),
        amount("curtailed_kw", "Sun or wind that goes to waste."),
        amount("stored_kwh", "The battery's usable content as the step starts."),
    ),
    key=("period", "hour"),
)

FLOWS = Table(
    "results.microgrid_flows",
    "The dispatch by source. The battery gives up the mixture of sources that it holds.",
    (
        *STEP,
        SOURCE,
        amount("generated_kw", "Power generated or imported, before any loss."),
        *(column for column in DISPATCH.columns[6:] if column.name != "unserved_kw"),
    ),
    key=("period", "hour", "source"),
)

REPLAY = Table(
    "results.microgrid_replay",
    "A pattern design, run through the full series to serve as much as it can.",
    (DATE, amount("load_kwh", "The day's load."), amount("unserved_kwh", "The part that is not served.")),
    key=("date",),
)

TABLES = (PATTERNS, DAYS, SUMMARY, SIZES, COSTS, ENERGY, DISPATCH, FLOWS, REPLAY)
