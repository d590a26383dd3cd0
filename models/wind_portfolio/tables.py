"""The tables of a `wind_portfolio` study. Outputs are for one turbine's worth of capacity."""

from dataclasses import replace

from models.common.tables import Column, Table, amount, number
from models.wind_portfolio.settings import POLICIES
from models.wind_portfolio.supply.tables import SUPPLY_TABLES

SITE = Column("site", "VARCHAR", "The site or grid cell.")
PORTFOLIO = Column("portfolio", "VARCHAR", "The portfolio's name, as in results.wind_portfolios.")
KIND = Column(
    "kind",
    "VARCHAR",
    "How the portfolio was chosen. The yardsticks, equal and best_site, ignore caps.",
    choices=("recommended", "frontier", "policy", "region", "regional_mix", "yardstick"),
)
POLICY = Column("policy", "VARCHAR", "The objective.", choices=POLICIES)
SERIES = Column("series", "VARCHAR", "The site or portfolio that was modelled.")
HOURS = amount("hours", "Hours of data.")
MEAN = number("mean_mw", "Mean output of one turbine's worth of capacity, after loss_factor.")
STD = amount("std_mw", "Sample standard deviation of that output.")
CAPACITY_FACTOR = Column("capacity_factor", "DOUBLE", "Mean over nameplate.", minimum=-0.11, maximum=1.11)
TARGET = number("target_mw", "The least mean output asked of it, if any.", nullable=True)
OBJECTIVE = number("objective", "The policy's objective, averaged over all hours. More is better.")
SCORES = (
    MEAN,
    STD,
    number("p90_mw", "The output that is reached 90% of the time."),
    number("p95_mw", "The output that is reached 95% of the time."),
    amount("longest_lull_hours", "The longest spell below lull_capacity_factor."),
    Column("lull_start", "TIMESTAMPTZ", "When that spell began; null if there was none.", nullable=True),
    number("firm_profit", "Mean hourly sales less shortfall penalties, in the unit of price."),
)

TABLES = (
    Table.of(
        "derived.wind_sites",
        "One turbine's output at each site that passes the filters.",
        SITE,
        MEAN,
        STD,
        CAPACITY_FACTOR,
        number("lat", "Degrees north.", nullable=True),
        number("lon", "Degrees east.", nullable=True),
        Column("region", "VARCHAR", "The region that holds the site.", nullable=True),
        key=("site",),
    ),
    Table.of(
        "derived.wind_monthly",
        "Each site's mean output by month of the year.",
        SITE,
        Column("month", "INTEGER", "The local calendar month.", minimum=1, maximum=12),
        MEAN,
        key=("site", "month"),
    ),
    Table.of(
        "derived.wind_hourly",
        "Each site's mean output by time of day.",
        SITE,
        Column("local_hour", "INTEGER", "The local hour of the day.", minimum=0, maximum=23),
        MEAN,
        key=("site", "local_hour"),
    ),
    Table.of(
        "derived.wind_covariance",
        "The sample covariance of output between sites, before any shrinkage. Both triangles are present.",
        Column("site_a", "VARCHAR", "One site."),
        Column("site_b", "VARCHAR", "The other site."),
        number("covariance_mw2", "Covariance, in MW squared."),
        key=("site_a", "site_b"),
    ),
    Table.of(
        "derived.wind_correlation",
        "Correlation of output against distance, over the pairs of sites whose places are known.",
        amount("from_km", "The band's least great-circle distance."),
        amount("to_km", "The distance at which the next band begins."),
        Column("pairs", "INTEGER", "Pairs of sites in the band.", minimum=1),
        Column("correlation", "DOUBLE", "Their mean correlation.", minimum=-1, maximum=1),
        amount("correlation_std", "The standard deviation of their correlations."),
        key=("from_km",),
    ),
    Table.of(
        "derived.wind_gaps",
        "The spells that the study left out, because one or more sites had no reading.",
        Column("start_time", "TIMESTAMPTZ", "When the spell began."),
        amount("hours", "How long it lasted."),
        key=("start_time",),
    ),
    Table.of(
        "derived.wind_arma",
        "ARMA(n, n - 1) fits to the normal scores of output, for each name in simulate.",
        SERIES,
        Column("ar_order", "INTEGER", "n, the number of autoregressive terms.", minimum=1),
        number("bic", "The Bayesian information criterion. Less is better."),
        Column("chosen", "BOOLEAN", "True for the order that is simulated."),
        Column("ar", "VARCHAR", "The autoregressive coefficients, as a JSON list from lag 1."),
        Column("ma", "VARCHAR", "The moving-average coefficients, added to the noise, likewise."),
        amount("noise_variance", "The variance of the noise."),
        key=("series", "ar_order"),
    ),
    Table.of(
        "results.wind_summary",
        "What the study rests on.",
        Column("sites", "INTEGER", "Sites that pass the filters.", minimum=1),
        HOURS,
        amount("hours_left_out", "The hours in derived.wind_gaps."),
        amount("rated_mw", "One turbine's nameplate: the unit that is shared out."),
        amount("firm_mw", "The output promised for that unit."),
        amount(
            "total_capacity_mw", "The capacity that the portfolios share out, if it is set.", nullable=True
        ),
        Column("shrinkage", "DOUBLE", "The shrinkage that the optimiser used.", minimum=0, maximum=1),
        Column("best_site", "VARCHAR", "The site with the highest mean."),
        Column("holdout_years", "VARCHAR", "The years hidden from the backtest's fit.", nullable=True),
    ),
    Table.of(
        "results.wind_frontier",
        "The least deviation that is possible at each target for the mean.",
        replace(TARGET, comment="The least mean output asked for.", nullable=False),
        Column("status", "VARCHAR", "Whether the target can be met.", choices=("optimal", "unreachable")),
        replace(MEAN, nullable=True),
        replace(STD, nullable=True),
        replace(PORTFOLIO, nullable=True),
        amount(
            "share_moved",
            "The share of capacity that is at another site than at the target before.",
            nullable=True,
        ),
        key=("target_mw",),
    ),
    Table.of(
        "results.wind_policies",
        "Each policy, by the stochastic gradient and at its true optimum.",
        POLICY,
        Column("method", "VARCHAR", "How the shares were found.", choices=("gradient", "exact")),
        OBJECTIVE,
        number("bound", "Proof: no shares within the caps have a higher objective."),
        PORTFOLIO,
        key=("policy", "method"),
    ),
    Table.of(
        "results.wind_convergence",
        "The gradient method's progress.",
        POLICY,
        Column("step", "INTEGER", "Steps taken: one for each interval.", minimum=0),
        OBJECTIVE,
        key=("policy", "step"),
    ),
    Table.of(
        "results.wind_portfolios",
        "How each portfolio performs over the record. The study's answer is the one called recommended.",
        Column("portfolio", "VARCHAR", "The portfolio's name."),
        KIND,
        TARGET,
        Column("sites", "INTEGER", "Sites with a share.", minimum=1),
        CAPACITY_FACTOR,
        *SCORES,
        number(
            "energy_twh_per_year",
            "P50: the expected energy of total_capacity_mw in the chosen months, less transmission loss.",
            nullable=True,
        ),
        amount(
            "p90_twh_per_year",
            "P90: the energy that nine years in ten exceed, from the weather alone. It needs three whole years.",
            nullable=True,
        ),
        key=("portfolio",),
    ),
    Table.of(
        "results.wind_years",
        "Each portfolio in each whole 12 months, counted from the record's first month.",
        PORTFOLIO,
        Column("start_time", "TIMESTAMPTZ", "The first interval of those months."),
        CAPACITY_FACTOR,
        number("energy_twh", "Their energy, reckoned as energy_twh_per_year is.", nullable=True),
        key=("portfolio", "start_time"),
    ),
    Table.of(
        "results.wind_allocations",
        "Where each portfolio builds. Sites with no share, and the yardsticks, have no rows.",
        PORTFOLIO,
        SITE,
        Column("share", "DOUBLE", "The share of capacity.", minimum=0, maximum=1),
        amount("capacity_mw", "That share of total_capacity_mw.", nullable=True),
        amount("new_capacity_mw", "The part of it that is to be built, beyond existing_mw.", nullable=True),
        key=("portfolio", "site"),
    ),
    Table.of(
        "results.wind_duration",
        "Each portfolio's duration curve.",
        PORTFOLIO,
        Column("percent_of_time", "INTEGER", "How often the output is reached.", minimum=0, maximum=100),
        number("output_mw", "Output of one turbine's worth of capacity."),
        key=("portfolio", "percent_of_time"),
    ),
    Table.of(
        "results.wind_backtest",
        "Portfolios chosen again from the fit years alone, and scored on those and on the hold-out years.",
        replace(PORTFOLIO, comment="The name of the portfolio that is chosen by the same rule."),
        KIND,
        TARGET,
        Column("period", "VARCHAR", "The years that are scored.", choices=("fit", "holdout")),
        HOURS,
        *SCORES,
        key=("portfolio", "period"),
    ),
    Table.of(
        "results.wind_simulation",
        "Synthetic output from the chosen ARMA model, on the calendar of the record's last year.",
        SERIES,
        Column("run", "INTEGER", "Which simulated year, from 1.", minimum=1),
        Column("time", "TIMESTAMPTZ", "The start of the hour."),
        number("output_mw", "Synthetic output of one turbine's worth of capacity."),
        key=("series", "run", "time"),
    ),
    *SUPPLY_TABLES,
)
