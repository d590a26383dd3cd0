"""The tables of a `microgrid` study."""

from models.common.shared_tables import CASH_FLOWS
from models.common.tables import CURRENCY, Column, Table, amount, number
from models.system.tables import SYSTEM_TABLES
from models.utility_tariff.settings import ITEMS, UNITS

PATTERN = Column("pattern", "VARCHAR", "A typical day, or the darkest, calmest or peak day.")
DATE = Column("date", "DATE", "The local day.")
SOURCE = Column("source", "VARCHAR", "pv, wind, biomass, a generator's name, or grid for imports.")
LOAD = amount("load_kw", "The mean load.")
STEP = (
    Column(
        "period",
        "VARCHAR",
        "The pattern's name, or series. With growth or ageing it ends in typical year or worst year.",
    ),
    amount("hour", "Hours from the period's start to the step's. A pattern starts at local midnight."),
    Column("time", "TIMESTAMPTZ", "The step's start; null in a pattern.", nullable=True),
)
COST_ITEMS = (
    "capital",
    "grant",
    "tax_credit",
    "replacement",
    "salvage",
    "fixed",
    "variable",
    "fuel",
    "imports",
    "exports",
    "penalty",
    "wear",
    "bill",
    "carbon",
    "tax",
    "loan",
    "debt_service",
    "debt_reserve",
)
FUEL_GJ = amount("fuel_gj_per_year", "Fuel burnt.")
FUEL_USE = (
    amount("fuel_litres_per_year", "The fuel that is measured in litres; null if none is.", nullable=True),
    amount(
        "running_hours_per_year", "The running hours of all sets together; null without sets.", nullable=True
    ),
    amount("starts_per_year", "The starts of all sets together; null without sets.", nullable=True),
)
PRESENT_COST = number("present_cost", "All costs after tax, less salvage, exports and incentives.")
CAPITAL_COST = amount("capital_cost", "What is spent at the start, before any grant or loan.")
LCOE = number(
    "lcoe_per_kwh", "Present cost over discounted energy served; null if none is served.", nullable=True
)
EMISSIONS = amount("emissions_t_per_year", "CO₂ from fuel and imports.")
WORST_SHARE = Column(
    "worst_year_unserved_share",
    "DOUBLE",
    "The share of the worst year's load that goes unserved.",
    minimum=0,
    maximum=1,
)
PAYBACK = amount(
    "payback_years",
    "When the design's savings have repaid its extra outlay; null if there is none, or never.",
    nullable=True,
)
IRR = number(
    "irr", "The owner's internal rate of return on the saving; null unless there is just one.", nullable=True
)
DUMPED = amount("dumped_kw", "What sets give beyond any use, to stay above their minimum load.")

PATTERNS = Table.of(
    "derived.microgrid_patterns",
    "The patterns that were clustered from the data, step by step. A column is null without its part.",
    PATTERN,
    amount("hour", "Hours from local midnight to the step's start."),
    Column("share", "DOUBLE", "The share of days that the pattern stands for.", minimum=0, maximum=1),
    LOAD,
    amount("pv_capacity_factor", "DC output over the panels' size.", nullable=True),
    amount("wind_capacity_factor", "Output over the turbines' size.", nullable=True),
    number("import_price_per_kwh", "The price of imports.", nullable=True),
    number("export_price_per_kwh", "The price of exports.", nullable=True),
    key=("pattern", "hour"),
)

PATTERN_SERIES = Table.of(
    "derived.microgrid_pattern_series",
    "The patterns' further series: other arrays and turbines, the critical load, and the grid's carbon intensity.",
    *PATTERNS.columns[:2],
    Column("series", "VARCHAR", "Such as pv_capacity_factor of east, or critical_kw."),
    amount("value", "In the unit that the series' name gives."),
    key=("pattern", "hour", "series"),
)

DAYS = Table.of(
    "derived.microgrid_days", "The pattern to which each whole day belongs.", DATE, PATTERN, key=("date",)
)

SUMMARY = Table.of(
    "results.microgrid_summary",
    "What the design costs, earns and serves. Money is a present value over the project's life.",
    Column("objective", "VARCHAR", "What was optimised.", choices=("max_profit", "min_cost")),
    Column("periods", "VARCHAR", "What it was sized on.", choices=("patterns", "chronological")),
    number("profit", "Tariff income less the present cost, whatever the objective."),
    PRESENT_COST,
    amount("tariff_income", "Tariffs on the energy delivered to the load."),
    CAPITAL_COST,
    LCOE,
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
    EMISSIONS,
    CURRENCY,
    WORST_SHARE,
    FUEL_GJ,
    *FUEL_USE,
    number("bound", "No design has a lower present cost, or under max_profit a higher profit."),
    amount("gap", "The distance to the bound, as a share."),
    Column(
        "baseline",
        "VARCHAR",
        "The grid alone, or else the best generator alone; null without one.",
        nullable=True,
    ),
    number("saving_npv", "The present value of the design's saving on the baseline.", nullable=True),
    PAYBACK,
    number("annual_bill_before", "The yearly bill without the design; null without a tariff.", nullable=True),
    number("annual_bill_after", "The yearly bill with the design; null without a tariff.", nullable=True),
    amount(
        "shortest_outage_hours",
        "The outage survived from the worst hour; null off the grid.",
        nullable=True,
    ),
    amount("mean_outage_hours", "The outage survived on average; null off the grid.", nullable=True),
    IRR,
    amount("renewable_share", "The share of the load that sun, wind and biomass serve."),
    amount(
        "survival_probability",
        "The chance of surviving an outage of min_hours, or else of a day; null without failure rates.",
        nullable=True,
    ),
    number(
        "controller_saving_npv",
        "The saving that the best controller keeps without foresight; null if none serves as much load.",
        nullable=True,
    ),
)

SIZES = Table.of(
    "results.microgrid_sizes",
    "The size of each component that the study offers, including those best left out.",
    Column(
        "component",
        "VARCHAR",
        "A source, inverter, or a store's nameplate energy or power, such as battery_energy.",
    ),
    amount("size", "The size, with what exists. That of pv is DC."),
    Column("unit", "VARCHAR", "The size's unit.", choices=("kW", "kWh")),
    key=("component",),
)

COSTS = Table.of(
    "results.microgrid_costs",
    "The present cost, item by item. Items that cost nothing are left out.",
    Column("component", "VARCHAR", "A component, or unserved for the price of unserved load."),
    Column("item", "VARCHAR", "The kind of cost.", choices=COST_ITEMS),
    number("present_cost", "Over the project's life. Salvage and exports are negative."),
    key=("component", "item"),
    may_be_empty=True,
)

ENERGY = Table.of(
    "results.microgrid_energy",
    "Each source's year.",
    SOURCE,
    amount("generated_kwh_per_year", "Energy generated or imported, before any loss."),
    amount("curtailed_kwh_per_year", "Sun or wind that went to waste."),
    amount("delivered_kwh_per_year", "Energy that reached the load, directly or through the battery."),
    amount("exported_kwh_per_year", "Energy sold to the grid."),
    FUEL_GJ,
    amount("emissions_t_per_year", "CO₂ given off."),
    amount("annual_tariff_income", "The tariff on the energy delivered."),
    amount("dumped_kwh_per_year", "What sets give beyond any use, to stay above their minimum load."),
    *FUEL_USE,
    key=("source",),
)

DISPATCH = Table.of(
    "results.microgrid_dispatch",
    "Each step's balance: load_kw is direct_kw + from_battery_kw + unserved_kw, with flexible loads. "
    "The battery is all storage together.",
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
    DUMPED,
    amount("battery_to_grid_kw", "The part of to_grid_kw that comes from the battery."),
    key=("period", "hour"),
)

FLOWS = Table.of(
    "results.microgrid_flows",
    "The dispatch by source. The battery gives up the mixture of sources that it holds.",
    *STEP,
    SOURCE,
    amount("generated_kw", "Power generated or imported, before any loss."),
    *(column for column in DISPATCH.columns[6:] if column.name != "unserved_kw"),
    amount("running_sets", "The sets that run; null for a source without sets.", nullable=True),
    key=("period", "hour", "source"),
)

REPLAY = Table.of(
    "results.microgrid_replay",
    "A pattern design, run through the full series to serve as much as it can.",
    DATE,
    amount("load_kwh", "The day's load."),
    amount("unserved_kwh", "The part that is not served."),
    key=("date",),
)

STORAGE = Table.of(
    "results.microgrid_storage",
    "The dispatch of each kind of storage.",
    *STEP,
    Column("storage", "VARCHAR", "battery, or a name under storage."),
    amount("charge_kw", "DC power that enters, before the charging loss."),
    amount("discharge_kw", "Power given up, before the discharging and inverter losses."),
    amount("stored_kwh", "The usable content as the step starts."),
    key=("period", "hour", "storage"),
)

FLEXIBLE_LOADS = Table.of(
    "results.microgrid_flexible_loads",
    "When each flexible load runs.",
    *STEP,
    Column("load", "VARCHAR", "A name under flexible_loads."),
    amount("power_kw", "What it draws."),
    key=("period", "hour", "load"),
)

CONTROLLERS = Table.of(
    "results.microgrid_controllers",
    "The design under the optimal dispatch, and under controllers that know nothing of the future.",
    Column(
        "controller",
        "VARCHAR",
        "How it is run.",
        choices=("optimum", "load_following", "cycle_charging", "predictive"),
    ),
    PRESENT_COST,
    LCOE,
    amount("unserved_kwh_per_year", "The load that goes unserved."),
    WORST_SHARE,
    FUEL_GJ,
    *FUEL_USE,
    EMISSIONS,
    number(
        "saving_npv",
        "Its saving on the baseline; null without one, or if plants earn tariffs.",
        nullable=True,
    ),
    key=("controller",),
)

ALTERNATIVES = Table.of(
    "results.microgrid_alternatives",
    "The design beside each source that could serve the load alone, with the plant that exists.",
    Column("alternative", "VARCHAR", "design, or such as diesel alone or grid alone."),
    PRESENT_COST,
    CAPITAL_COST,
    LCOE,
    FUEL_GJ,
    *FUEL_USE,
    EMISSIONS,
    number(
        "saving_npv",
        "The present value of the design's saving on this. On the design's own row, that on the baseline.",
        nullable=True,
    ),
    PAYBACK,
    IRR,
    amount(
        "unserved_kwh_per_year",
        "The load that goes unserved, which the design's own limit and price govern.",
    ),
    key=("alternative",),
)

BILLS = Table.of(
    "results.microgrid_bills",
    "Each month's bill under grid.tariff, line by line, without the design and with it.",
    Column("bill", "VARCHAR", "Without or with the design.", choices=("before", "after")),
    STEP[0],
    Column("month", "DATE", "The month's first day."),
    Column("item", "VARCHAR", "The kind of charge.", choices=ITEMS),
    Column("name", "VARCHAR", "The line's name."),
    amount("quantity", "What is billed."),
    Column("unit", "VARCHAR", "The quantity's unit.", choices=UNITS),
    number("cost", "A credit is negative."),
    key=("bill", "period", "month", "item", "name"),
    may_be_empty=True,
)

OUTAGES = Table.of(
    "results.microgrid_outages",
    "How long a site on the grid would survive an outage that starts in each hour.",
    *STEP,
    amount("hours_per_year", "The hours of a year that this start stands for."),
    amount("survived_hours", "For how long the critical load is served in full, counted up to 336."),
    key=("period", "hour"),
)

SURVIVAL = Table.of(
    "results.microgrid_survival",
    "The chance of surviving an outage of each length, given the failure rates under outage.",
    amount("hours", "The outage's length."),
    Column("probability", "DOUBLE", "Over all starts, and a sample of failures.", minimum=0, maximum=1),
    key=("hours",),
)

TABLES = (
    PATTERNS,
    PATTERN_SERIES,
    DAYS,
    SUMMARY,
    SIZES,
    COSTS,
    ENERGY,
    DISPATCH,
    FLOWS,
    REPLAY,
    STORAGE,
    CONTROLLERS,
    ALTERNATIVES,
    BILLS,
    OUTAGES,
    SURVIVAL,
    FLEXIBLE_LOADS,
    CASH_FLOWS,
    *SYSTEM_TABLES,
)
