"""The tables of a study that has `supply`."""

from dataclasses import replace

from models.common.tables import CURRENCY, Column, Table, amount, number
from models.system.tables import SYSTEM_TABLES

SCORES = (
    amount("annual_cost", "The yearly cost of new capacity, storage and backup."),
    amount("cost_per_mwh", "That cost over the yearly demand."),
    number("renewable_share", "The share of the demand's energy that does not come from backup."),
    amount("capacity_mw", "Capacity at all sites, with the farms that exist."),
    amount("storage_mwh", "The energy that storage can hold."),
    amount("storage_mw", "The most that it can draw or deliver."),
)

SUPPLY_TABLES = (
    Table.of(
        "results.wind_supply",
        "The sites, storage and backup that serve the demand at the least yearly cost.",
        *SCORES,
        number("bound", "Proof: no plan within the limits has a lower annual_cost."),
        amount("sites_cost", "The part of annual_cost that is new capacity."),
        amount("storage_cost", "The part that is storage."),
        amount("backup_cost", "The part that is backup."),
        CURRENCY,
        amount("hours", "Hours of data that the plan was made on."),
        Column("sites", "INTEGER", "Sites with capacity.", minimum=0),
        amount("new_capacity_mw", "Capacity to be built."),
        amount("demand_mwh_per_year", "The demand."),
        amount("curtailed_mwh_per_year", "Output that is neither used nor stored."),
        amount("reservoir_mwh_per_year", "Energy from the reservoir."),
        amount("backup_mwh_per_year", "Energy from backup."),
        amount("peak_backup_mw", "The most backup in any interval. The plan does not try to lower it."),
        Column(
            "lull_start", "TIMESTAMPTZ", "When the worst lull began; null if there was none.", nullable=True
        ),
        amount(
            "lull_hours",
            "Its length. It is the unbroken spell of output below demand that lacks most energy.",
        ),
        amount("lull_shortfall_mwh", "The energy that it lacked, before storage, reservoir and backup."),
    ),
    Table.of(
        "results.wind_supply_sites",
        "Where the supply plan has capacity. Other sites have no rows.",
        Column("site", "VARCHAR", "The site or grid cell."),
        amount("capacity_mw", "Its capacity, with any existing farm."),
        amount("new_capacity_mw", "The part of it that is to be built."),
        amount("limit_mw", "The most that the site can hold, if it has a limit.", nullable=True),
        key=("site",),
    ),
    Table.of(
        "results.wind_supply_dispatch",
        "How the supply plan meets the demand in each interval.",
        Column("time", "TIMESTAMPTZ", "The start of the interval."),
        amount("hours", "Its length."),
        number("demand_mw", "The demand."),
        number("generation_mw", "What the sites can deliver, after losses and before curtailment."),
        amount("curtailed_mw", "Surplus that is neither used nor stored."),
        amount("charge_mw", "Power drawn by storage."),
        amount("discharge_mw", "Power delivered by storage."),
        amount("reservoir_mw", "Power from the reservoir."),
        amount("backup_mw", "Power from backup."),
        amount("stored_mwh", "The storage's content as the interval starts."),
        key=("time",),
    ),
    Table.of(
        "results.wind_supply_curve",
        "The cheapest build that reaches each of renewable_shares, whatever max_backup_share is.",
        Column("target_share", "DOUBLE", "The renewable share asked for.", minimum=0, maximum=1),
        Column("status", "VARCHAR", "Whether the limits allow it.", choices=("optimal", "unreachable")),
        *(replace(column, nullable=True) for column in SCORES),
        key=("target_share",),
    ),
    Table.of(
        "results.wind_supply_backtest",
        "A supply plan made without the hold-out years, and how it fares in them.",
        Column(
            "period",
            "VARCHAR",
            "That plan in the fit years, the same build in the hold-out years, or the best plan for those.",
            choices=("fit", "holdout", "hindsight"),
        ),
        amount("hours", "Hours of data."),
        *SCORES,
        key=("period",),
    ),
    *SYSTEM_TABLES,
)
