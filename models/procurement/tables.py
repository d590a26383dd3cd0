"""The tables of a `procurement` study."""

from models.common.tables import CURRENCY, Column, Table, amount, number
from models.system.tables import OUTLAYS, SYSTEM_TABLES
from models.utility_tariff.settings import ITEMS, UNITS

CONSUMER = Column("consumer", "VARCHAR", "The meter's site.")
MONTH = Column("month", "DATE", "The first day of the local calendar month.")
TIME = Column("time", "TIMESTAMPTZ", "The interval's start. A typical day is dated at its month's start.")
HOURS = amount("hours", "The hours that the interval stands for. Multiply kW by it to get kWh.")
BILLED_HOURS = amount("hours", "The hours billed.")
ANNUAL_SAVING = number("annual_saving", "The saving, scaled to 8,760 hours in which each season counts once.")

COMPARISON = (
    number("baseline_cost", "The cost of buying everything from the utility."),
    number("optimal_cost", "The cost of the optimal mix: utility, plants and wheeling."),
    number("saving", "Baseline less optimal cost."),
    number("saving_share", "Saving over baseline cost; null unless that is positive.", nullable=True),
    amount("baseline_peak_kva", "The highest load. For a group, the highest at one time."),
    amount("optimal_peak_kva", "The highest draw from the utility. For a group, the highest at one time."),
    amount(
        "peak_cut_share", "The fall in the peak, over the baseline peak; null if that is 0.", nullable=True
    ),
    amount("load_kwh", "The energy used."),
    amount("renewable_share", "Energy delivered by plants over energy used; null if none.", nullable=True),
)
ANNUAL_MATCH = amount(
    "annual_match_share", "The plants' energy that is paid for, over energy used.", nullable=True
)
EMISSIONS = (
    amount(
        "emissions_t",
        "CO₂ of what the utility still supplies; null without emissions_kg_per_kwh.",
        nullable=True,
    ),
    number(
        "emissions_avoided_t", "CO₂ of the grid's power that the consumers no longer draw.", nullable=True
    ),
    amount(
        "emissions_avoided_elsewhere_t",
        "CO₂ of the grid's power that is displaced by surplus sold or exported, and by financial contracts.",
        nullable=True,
    ),
)
PLANT_ITEMS = (
    "plant_energy",
    "plant_stored",
    "plant_surplus",
    "plant_sale",
    "plant_settlement",
    "plant_fixed",
)
WORSE_OFF = Column("worse_off", "BOOLEAN", "True if the consumer pays more than with the utility alone.")


def _status(cause: str) -> Column:
    text = f"Unreachable if {cause}; the figures are then null."
    return Column("status", "VARCHAR", text, choices=("optimal", "unreachable"))


BILLS = Table.of(
    "results.procurement_bills",
    "Each consumer's bill and peak in each month, before and after buying from the plants.",
    CONSUMER,
    MONTH,
    amount("month_share", "The share of the month's hours that is billed; below 1 in a part month."),
    *COMPARISON,
    WORSE_OFF,
    key=("consumer", "month"),
)

BILL_ITEMS = Table.of(
    "results.procurement_bill_items",
    "The lines of each bill. Their costs add up to those of procurement_bills.",
    CONSUMER,
    MONTH,
    Column("bill", "VARCHAR", "The utility alone, or the optimal mix.", choices=("baseline", "optimal")),
    Column(
        "item",
        "VARCHAR",
        "What is charged. Wheeling, storage and those that begin with plant_ are not the utility's.",
        choices=(*ITEMS, *PLANT_ITEMS, "wheeling", "storage"),
    ),
    Column("name", "VARCHAR", "The zone or the rate of a utility's item; otherwise the plant or store."),
    amount(
        "quantity", "Energy (as sent out, for a plant), hours, the demand billed, or the share of a month."
    ),
    Column("unit", "VARCHAR", "The quantity's unit.", choices=(*UNITS, "h")),
    number("cost", "The charge. A credit is negative."),
    key=("consumer", "month", "bill", "item", "name"),
)

CONSUMERS = Table.of(
    "results.procurement_consumers",
    "Each consumer's cost, saving and peak over the whole period.",
    CONSUMER,
    *COMPARISON,
    ANNUAL_SAVING,
    WORSE_OFF,
    key=("consumer",),
)

CONTRACTS = Table.of(
    "results.procurement_contracts",
    "How much of each offer to sign, where its energy goes over the whole period, and what it costs.",
    Column("plant", "VARCHAR", "The plant's name."),
    Column("contract", "VARCHAR", "How it is paid.", choices=("on_demand", "as_produced", "financial")),
    amount("capacity_kw", "The size that is signed."),
    amount("max_kw", "The most on offer; null if the size was given.", nullable=True),
    amount("taken_kwh", "Energy sent out to consumers and stores."),
    amount("sold_kwh", "Surplus that is sold, or all the output of a financial contract."),
    amount("lost_kwh", "Surplus that is paid for and earns nothing."),
    number("cost", "Payments and wheeling, less what the market pays."),
    key=("plant",),
)

YEARS = Table.of(
    "results.procurement_years",
    "The whole group in each run of twelve months, under the one set of contracts.",
    Column("first_month", "DATE", "The first day of the year's first month."),
    BILLED_HOURS,
    Column("is_whole", "BOOLEAN", "True if at least 330 days are billed. Only such years count in cvar."),
    *COMPARISON[:3],
    *COMPARISON[-2:],
    ANNUAL_MATCH,
    *EMISSIONS,
    key=("first_month",),
)

SCHEDULE = Table.of(
    "results.procurement_schedule",
    "What each consumer takes from each supplier in each interval.",
    TIME,
    CONSUMER,
    Column("supplier", "VARCHAR", 'A plant, a store, or "utility".'),
    HOURS,
    amount("power_kw", "Power as delivered, after losses. A consumer's rows add up to its load."),
    key=("time", "consumer", "supplier"),
)

PLANTS = Table.of(
    "results.procurement_plants",
    "Each plant's output and marginal value in each interval.",
    TIME,
    Column("plant", "VARCHAR", "The plant's name."),
    HOURS,
    amount("available_kw", "Capacity on offer, after wind, flow and voltage limits."),
    amount("output_kw", "Power sent out, before losses."),
    amount("sold_kw", "The part of it that is sold, or settled, at the market price."),
    amount("lost_kw", "The part of it that is paid for as produced, and not used, exported or sold."),
    number(
        "marginal_value_per_kwh",
        "The most that it is worth paying the plant for one more kWh sent out, net of wheeling and losses.",
    ),
    amount("fuel_stock_t", "Fuel in store at the interval's end; null if it is no limit.", nullable=True),
    key=("time", "plant"),
)

LOAD_CURVE = Table.of(
    "results.procurement_load_curve",
    "What all the consumers together draw from the utility, and the effect on its system load.",
    TIME,
    Column("local_hour", "DOUBLE", "The time of day on the tariff's clock.", minimum=0, maximum=24),
    Column("zone", "VARCHAR", "The tariff zone, or the energy rate of the first consumer's tariff."),
    HOURS,
    number(
        "utility_per_kwh",
        "The utility's rate, with a folded demand charge. With tariffs, the consumers' mean first-tier rate.",
    ),
    amount("baseline_kw", "The consumers' load."),
    amount("optimal_kw", "The part of it that the utility still supplies."),
    amount("export_kw", "What the consumers export."),
    amount("charge_kw", "What the stores draw; null if there are none.", nullable=True),
    amount("discharge_kw", "What they deliver.", nullable=True),
    amount("stored_kwh", "What they hold at the interval's start.", nullable=True),
    number("system_baseline_kw", "The utility's system load, where it is given.", nullable=True),
    number("system_optimal_kw", "The same, less what the plants deliver.", nullable=True),
    key=("time",),
)

SUMMARY = Table.of(
    "results.procurement_summary",
    "The whole group over the whole period. Its peaks are coincident peaks.",
    CURRENCY,
    BILLED_HOURS,
    *COMPARISON,
    ANNUAL_SAVING,
    number("bound", "No schedule costs less. It is optimal_cost, nearly, unless a tariff is not convex."),
    amount("exported_kwh", "Energy that leaves the meters."),
    amount("sold_kwh", "Output that is paid for as produced, and sold at export_prices."),
    amount("lost_kwh", "Output that is paid for as produced, and not used, exported or sold."),
    ANNUAL_MATCH,
    *EMISSIONS,
    number("baseline_cvar", "The same as cvar, from the utility alone.", nullable=True),
    number(
        "cvar",
        "The mean cost of the dearest cvar_share of the years, each scaled to 8,760 hours; null with under two.",
        nullable=True,
    ),
    Column("consumers_worse_off", "INTEGER", "Consumers who pay more over the period.", minimum=0),
    number("system_baseline_peak_kw", "The system's peak, if its load is given.", nullable=True),
    number("system_optimal_peak_kw", "The system's peak with the purchases.", nullable=True),
    number("system_baseline_load_factor", "The system's mean load over its peak.", nullable=True),
    number("system_optimal_load_factor", "The same with the purchases.", nullable=True),
)

WIND_SENSITIVITY = Table.of(
    "results.procurement_wind_sensitivity",
    "The optimum with more or less wind, for each multiple in wind_sensitivity.",
    amount("wind_multiple", "The multiple of the wind plants' availability, which stops at capacity."),
    _status("min_renewable_share cannot be met"),
    number("optimal_cost", "The group's cost.", nullable=True),
    number("saving_share", "Saving over baseline cost.", nullable=True),
    amount("optimal_peak_kva", "The coincident peak drawn from the utility.", nullable=True),
    amount("peak_cut_share", "Its fall, over the baseline peak.", nullable=True),
    amount("renewable_share", "Energy delivered by plants over energy used.", nullable=True),
    key=("wind_multiple",),
)

MATCHING_CURVE = Table.of(
    "results.procurement_matching_curve",
    "The optimum for each hourly share in matching_curve, with the contracts and stores chosen afresh.",
    amount("min_renewable_share", "The share that is asked for."),
    _status("the offers cannot meet it"),
    number("optimal_cost", "The group's cost.", nullable=True),
    number("cost_per_kwh", "That over the energy used.", nullable=True),
    amount("renewable_share", "The share that is matched, which may be higher.", nullable=True),
    ANNUAL_MATCH,
    amount("capacity_kw", "The size of all the contracts.", nullable=True),
    amount("storage_kwh", "The size of all the stores.", nullable=True),
    key=("min_renewable_share",),
)

TABLES = (
    SUMMARY,
    CONTRACTS,
    YEARS,
    CONSUMERS,
    BILLS,
    BILL_ITEMS,
    SCHEDULE,
    PLANTS,
    LOAD_CURVE,
    WIND_SENSITIVITY,
    MATCHING_CURVE,
    *SYSTEM_TABLES,
    OUTLAYS,
)
