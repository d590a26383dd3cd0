"""The tables of a `capacity_expansion` study."""

from models.capacity_expansion.settings import CURVE_PARAMETERS
from models.common.shared_tables import CAPACITIES
from models.common.tables import CURRENCY, Column, Table, amount, number

TECHNOLOGY = Column("technology", "VARCHAR", "The technology.")
YEAR = Column("year", "INTEGER", "The calendar year.")
CURVE = Column("curve", "VARCHAR", "The form of the diffusion curve.", choices=tuple(CURVE_PARAMETERS))
INSTALLED = amount("installed_mw", "Capacity in service at the year's end.")
ENERGY = amount(
    "energy_twh", "The year's energy; null without capacity factors, and for a store.", nullable=True
)
EMISSIONS = amount("emissions_mt", "The year's emissions, in millions of tonnes.")
CURTAILED = amount("curtailed_twh", "With hourly, what the weather offers and is not used.", nullable=True)
MEAN_REGRET = amount(
    "mean_regret_share",
    "The share of the cost that the cheapest alternative would have saved, averaged over sampled futures.",
    nullable=True,
)
HIGH_REGRET = amount("high_regret_share", "The regret that one future in twenty exceeds.", nullable=True)
RANK = Column("rank", "INTEGER", "The local optimum's place by cost. The published plan is 1.", minimum=1)
TOTAL_COST = amount("total_cost", "The plan's spending and running costs, less salvage, discounted.")
YEARS_FITTED = Column("years_fitted", "INTEGER", "The years of history used; 0 for a typed curve.", minimum=0)
HINDCAST_ERROR = amount(
    "hindcast_error",
    "The mean absolute error, as a share, over the latest years when the fit does not see them.",
    nullable=True,
)
NO_CEILING = "Null, since no ceiling is identified; set only by earlier releases."

LEARNING_CURVES = Table.of(
    "derived.learning_curves",
    "Each technology's starting point and learning curve, typed or fitted.",
    TECHNOLOGY,
    Column("learning_rate", "DOUBLE", "The fall in the cost above the floor at each doubling.", maximum=1),
    number("learning_rate_low", "The low end of a fitted rate's 95% interval.", nullable=True),
    number("learning_rate_high", "The high end of a fitted rate's 95% interval.", nullable=True),
    amount("initial_mw", "Capacity at the end of the year before the plan."),
    amount("initial_cost_per_kw", "The cost of building at the starting experience."),
    amount("floor_cost_per_kw", "The part of the cost that never falls."),
    Column(
        "floor_identified",
        "BOOLEAN",
        "False where a rate was fitted with no typed floor, since no history shows one; else null.",
        nullable=True,
    ),
    Column("lag_years", "INTEGER", "How long capacity takes to lower the cost.", minimum=0),
    Column("experience", "VARCHAR", "Whose capacity the cost follows.", choices=("own", "world")),
    YEARS_FITTED,
    number("r_squared", "The share of the variance of log cost that the curve explains.", nullable=True),
    HINDCAST_ERROR,
    key=("technology",),
)

LEARNING_FITS = Table.of(
    "derived.learning_fits",
    "Past costs beside the learning curve fitted to them.",
    TECHNOLOGY,
    YEAR,
    amount("experience_mw", "The highest capacity so far, or world capacity."),
    amount("cost_per_kw", "The recorded cost."),
    amount("fitted_cost_per_kw", "The curve's cost."),
    amount("hindcast_cost_per_kw", "The cost by a fit that did not see this year.", nullable=True),
    key=("technology", "year"),
)

DIFFUSION_CURVES = Table.of(
    "derived.diffusion_curves",
    "The diffusion curves tried for each technology's potential. Parameters that a curve lacks are null.",
    TECHNOLOGY,
    CURVE,
    Column("chosen", "BOOLEAN", "True for the curve that limits the plan."),
    amount("ceiling_mw", "The level at which the curve ends."),
    number("ceiling_low_mw", NO_CEILING, nullable=True),
    number("ceiling_high_mw", NO_CEILING, nullable=True),
    Column(
        "ceiling_identified",
        "BOOLEAN",
        "False for a fitted ceiling, since no history shows one; null if it was typed.",
        nullable=True,
    ),
    number("rate", "The yearly growth constant of a logistic, Gompertz or Pearl curve.", nullable=True),
    number("midpoint_year", "The year of fastest growth of a logistic or Gompertz curve.", nullable=True),
    number("innovation", "Bass's coefficient of innovation, per year.", nullable=True),
    number("imitation", "Bass's coefficient of imitation, per year.", nullable=True),
    number("shape", "A Pearl curve stands at ceiling_mw / (1 + shape) in its start year.", nullable=True),
    number("start_year", "Year zero of a Bass or Pearl curve.", nullable=True),
    YEARS_FITTED,
    amount("rmse_mw", "The fit's root mean square error.", nullable=True),
    HINDCAST_ERROR,
    key=("technology", "curve"),
)

DIFFUSION_FITS = Table.of(
    "derived.diffusion_fits",
    "Past capacity beside each diffusion curve fitted to it.",
    TECHNOLOGY,
    CURVE,
    YEAR,
    INSTALLED,
    amount("fitted_mw", "The curve's capacity."),
    amount("hindcast_mw", "The capacity by a fit that did not see this year.", nullable=True),
    key=("technology", "curve", "year"),
)

PATH = Table.of(
    "results.expansion_path",
    "The plan: what to build in each year.",
    TECHNOLOGY,
    YEAR,
    amount("added_mw", "Capacity built during the year."),
    INSTALLED,
    amount("potential_mw", "The most that could stand; null if there is no limit.", nullable=True),
    amount("unit_cost_per_kw", "The cost of building in this year."),
    amount("spending", "The cost of the year's building, undiscounted."),
    amount("target_mw", "The year's target, if it has one.", nullable=True),
    number(
        "target_shadow_price_per_mw",
        "The rise in total cost for one more MW of the target; null if there is no target or no room.",
        nullable=True,
    ),
    amount(
        "unit_cost_low_per_kw", "The low end of a 95% forecast interval for the year's cost.", nullable=True
    ),
    amount("unit_cost_high_per_kw", "The high end of that interval.", nullable=True),
    amount("retired_mw", "Capacity retired during the year."),
    ENERGY,
    EMISSIONS,
    amount("running_cost", "The year's fixed O&M and fuel, undiscounted."),
    CURTAILED,
    amount("captured_price_per_mwh", "With hourly, the price weighted by its output.", nullable=True),
    amount("storage_cycles", "With hourly, what a store delivers over what it holds.", nullable=True),
    key=("technology", "year"),
)

YEARS = Table.of(
    "results.expansion_years",
    "The plan's totals beside the limits on them, and what each limit is worth.",
    YEAR,
    amount("installed_mw", "All technologies' capacity at the year's end."),
    amount("share_mw", "The renewable share's cap or floor, if it applies.", nullable=True),
    number(
        "share_shadow_price_per_mw",
        "The change in total cost for one more MW of the cap or floor; null if there is none or no room.",
        nullable=True,
    ),
    amount("spending", "The cost of the year's building, undiscounted."),
    amount("budget", "The most that may be spent, if there is a limit.", nullable=True),
    number(
        "budget_shadow_price",
        "The change in total cost for one more unit of this year's budget.",
        nullable=True,
    ),
    ENERGY,
    amount("energy_target_twh", "The least energy, from the targets or the share of demand.", nullable=True),
    number(
        "energy_shadow_price_per_mwh",
        "The rise in total cost for one more MWh of the target; null if there is none or no room.",
        nullable=True,
    ),
    EMISSIONS,
    amount("emissions_cap_mt", "The most that may be emitted, if there is a cap.", nullable=True),
    number(
        "emissions_shadow_price_per_t",
        "The change in total cost for one more tonne of the cap.",
        nullable=True,
    ),
    CURTAILED,
    amount("unserved_mwh", "With hourly, the demand that is not served.", nullable=True),
    amount("unserved_hours", "The time in which any is not served.", nullable=True),
    amount("unserved_cost", "Its cost, undiscounted.", nullable=True),
    amount("mean_price_per_mwh", "With hourly, the marginal price, weighted by time.", nullable=True),
    amount(
        "yearly_plan_emissions_mt",
        "With hourly, what the plan by yearly energy would emit in serving all the demand that it can.",
        nullable=True,
    ),
    amount("yearly_plan_unserved_mwh", "What that plan would still leave unserved.", nullable=True),
    key=("year",),
)

SUMMARY = Table.of(
    "results.expansion_summary",
    "What the plan costs, and how far that can be trusted.",
    TOTAL_COST,
    CURRENCY,
    Column(
        "status",
        "VARCHAR",
        "optimal if the gap is within max_gap; otherwise best_found.",
        choices=("optimal", "best_found"),
    ),
    amount("bound", "No plan costs less than this."),
    Column("gap", "DOUBLE", "The share of the cost that lies above the bound.", minimum=0, maximum=1),
    amount(
        "total_cost_low",
        "The low end of a 95% forecast interval for the total cost; null with no forecasts.",
        nullable=True,
    ),
    amount("total_cost_high", "The high end of that interval.", nullable=True),
    amount(
        "cost_if_no_learning",
        "The least cost if unit costs stayed at their starting values; null if no plan would be affordable.",
        nullable=True,
    ),
    amount(
        "cost_if_learning_ignored",
        "What the plan made for those level costs would really cost; null if it would break the budget.",
        nullable=True,
    ),
    amount("discount_factor", "The scenario's discount factor."),
    amount("renewable_share", "The scenario's renewable share, if it has one.", nullable=True),
    amount("running_cost", "Fixed O&M, fuel and any unserved demand, discounted."),
    amount("salvage_value", "The credit for the life that new plants have left at the end, discounted."),
    MEAN_REGRET,
    HIGH_REGRET,
    amount(
        "cost_if_hours_ignored",
        "With hourly, what the plan by yearly energy would really cost, shedding load to keep the cap.",
        nullable=True,
    ),
)

ALTERNATIVES = Table.of(
    "results.expansion_alternatives",
    "The plan beside others with another mix of technologies, across sampled futures. Empty with no forecasts.",
    Column("alternative", "VARCHAR", "plan for the published one, or such as more wind."),
    TECHNOLOGY,
    amount("added_mw", "What the alternative builds of the technology, over all years."),
    amount("total_cost", "The whole alternative's cost on the learning curves."),
    amount("cheapest_share", "The share of futures in which no other alternative costs less."),
    MEAN_REGRET,
    HIGH_REGRET,
    key=("alternative", "technology"),
    may_be_empty=True,
)

OPTIMA = Table.of(
    "results.expansion_optima",
    "The distinct local optima that Ipopt reached. Plans within a millionth in cost count as one.",
    RANK,
    TOTAL_COST,
    Column("starts", "INTEGER", "How many starts ended here.", minimum=1),
    key=("rank",),
)

OPTIMA_PATHS = Table.of(
    "results.expansion_optima_paths",
    "The plan of each local optimum.",
    RANK,
    TECHNOLOGY,
    YEAR,
    INSTALLED,
    key=("rank", "technology", "year"),
)

TABLES = (
    *(LEARNING_CURVES, LEARNING_FITS, DIFFUSION_CURVES, DIFFUSION_FITS),
    *(PATH, YEARS, SUMMARY, ALTERNATIVES, OPTIMA, OPTIMA_PATHS, CAPACITIES),
)
