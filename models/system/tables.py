"""The tables that every study of a system publishes, beside its own."""

from models.common.shared_tables import CAPACITIES
from models.common.tables import Column, Table, amount, number

ENERGY_BALANCE = Table.of(
    "results.energy_balance",
    "What each component gives to each bus in a year, and draws from it. The two are equal on every bus.",
    Column(
        "bus", "VARCHAR", "A place at which power balances, such as the load, a consumer or a store's intake."
    ),
    Column("component", "VARCHAR", "A plant, a store, a load or a trade."),
    amount("supplied_mwh_per_year", "Energy that it gives, as it arrives."),
    amount("drawn_mwh_per_year", "Energy that it takes."),
    key=("bus", "component"),
    shared=True,
)

LIMITS = Table.of(
    "results.limits",
    "Each of the study's own limits, and what it costs.",
    Column("name", "VARCHAR", "The name under limits."),
    number("value", "The weighted sum that the plan reaches."),
    number("at_least", "Its lower bound, if any.", nullable=True),
    number("at_most", "Its upper bound, if any.", nullable=True),
    amount(
        "shadow_price",
        "The fall in the cost that the study minimises for each unit by which the limit is eased.",
    ),
    key=("name",),
    shared=True,
)

OUTLAYS = Table.of(
    "results.outlays",
    "What a power system or procurement spends at the start. A part with only yearly costs has no row.",
    Column("component", "VARCHAR", "A plant, a store or a line that has a capital cost."),
    amount("capital_cost", "The cost of what is to be built."),
    amount("life_years", "How long it lasts."),
    amount("annuity", "That cost, spread over the life at discount_rate. The yearly cost includes this."),
    key=("component",),
    shared=True,
)

SYSTEM_TABLES = (CAPACITIES, ENERGY_BALANCE, LIMITS)
