"""The tables of a `capacity_expansion` study."""

from models.capacity_expansion.settings import CURVE_PARAMETERS
from models.tables import Column, Table


def _amount(name: str, comment: str, *, nullable: bool = False) -> Column:
    return Column(name, "DOUBLE", comment, nullable=nullable, minimum=0)


def _optional(name: str, comment: str) -> Column:
    return Column(name, "DOUBLE", comment, nullable=True)


TECHNOLOGY = Column("technology", "VARCHAR", "The technology.")
YEAR = Column("year", "INTEGER", "The calendar year.")
CURVE = Column("curve", "VARCHAR", "The form of the diffusion curve.", choices=tuple(CURVE_PARAMETERS))
INSTALLED = _amount("installed_mw", "Capacity at the year's end.")
RANK = Column("rank", "INTEGER", "The local optimum's place by cost. The published plan is 1.", minimum=1)
TOTAL_COST = _amount("total_cost", "All the plan's spending, discounted.")
YEARS_FITTED = Column("years_fitted", "INTEGER", "The years of history used; 0 for a typed curve.", minimum=0)
HINDCAST_ERROR = _amount(
    "hindcast_error",
    "The mean absolute error, as a share, over the latest years when the fit does not see them.",
    nullable=True,
)

LEARNING_CURVES = Table(
    "derived.learning_curves",
    "Each technology's starting point and learning curve, typed or fitted.",
    (
        TECHNOLOGY,
        Column(
            "learning_rate", "DOUBLE", "The fall in the cost above the floor at each doubling.", maximum=1
        ),
        _optional("learning_rate_low", "The low end of a fitted rate's 95% interval."),
        _optional("learning_rate_high", "The high end of a fitted rate's 95% interval."),
        _amount("initial_mw", "Capacity at the end of the year before the plan."),
        _amount("initial_cost_per_kw", "The cost of building at the starting experience."),
        _amount("floor_cost_per_kw", "The part of the cost that never falls."),
        Column(
            "floor_identified",
            "BOOLEAN",
            "Whether the history shows a floor; null if none was sought.",
            nullable=True,
        ),
        Column("lag_years", "INTEGER", "How long capacity takes to lower the cost.", minimum=0),
        Column("experience", "VARCHAR", "Whose capacity the cost follows.", choices=("own", "world")),
        YEARS_FITTED,
        _optional("r_squared", "The share of the variance of log cost that the curve explains."),
        HINDCAST_ERROR,
    ),
    key=("technology",),
)

LEARNING_FITS = Table(
    "derived.learning_fits",
    "Past costs beside the learning curve fitted to them.",
    (
        TECHNOLOGY,
        YEAR,
        _amount("experience_mw", "The highest capacity so far, or world capacity."),
        _amount("cost_per_kw", "The recorded cost."),
        _amount("fitted_cost_per_kw", "The curve's cost."),
        _amount("hindcast_cost_per_kw", "The cost by a fit that did not see this year.", nullable=True),
    ),
    key=("technology", "year"),
)

DIFFUSION_CURVES = Table(
    "derived.diffusion_curves",
    "The diffusion curves tried for each technology's potential. Parameters that a curve lacks are null.",
    (
        TECHNOLOGY,
        CURVE,
        Column("chosen", "BOOLEAN", "True for the curve that limits the plan."),
        _amount("ceiling_mw", "The level at which the curve ends."),
        _optional("ceiling_low_mw", "The low end of an identified ceiling's 95% interval."),
        _optional("ceiling_high_mw", "The high end of an identified ceiling's 95% interval."),
        Column(
            "ceiling_identified",
            "BOOLEAN",
            "Whether the history shows a ceiling; null if it was typed.",
            nullable=True,
        ),
        _optional("rate", "The yearly growth constant of a logistic, Gompertz or Pearl curve."),
        _optional("midpoint_year", "The year of fastest growth of a logistic or Gompertz curve."),
        _optional("innovation", "Bass's coefficient of innovation, per year."),
        _optional("imitation", "Bass's coefficient of imitation, per year."),
        _optional("shape", "A Pearl curve stands at ceiling_mw / (1 + shape) in its start year."),
        _optional("start_year", "Year zero of a Bass or Pearl curve."),
        YEARS_FITTED,
        _amount("rmse_mw", "The fit's root mean square error.", nullable=True),
        HINDCAST_ERROR,
    ),
    key=("technology", "curve"),
)

DIFFUSION_FITS = Table(
    "derived.diffusion_fits",
    "Past capacity beside each diffusion curve fitted to it.",
    (
        TECHNOLOGY,
        CURVE,
        YEAR,
        INSTALLED,
        _amount("fitted_mw", "The curve's capacity."),
        _amount("hindcast_mw", "The capacity by a fit that did not see this year.", nullable=True),
    ),
    key=("technology", "curve", "year"),
)

PATH = Table(
    "results.expansion_path",
    "The plan: what to build in each year.",
    (
        TECHNOLOGY,
        YEAR,
        _amount("added_mw", "Capacity built during the year."),
        INSTALLED,
        _amount("potential_mw", "The most that could stand; null if there is no limit.", nullable=True),
        _amount("unit_cost_per_kw", "The cost of building in this year."),
        _amount("spending", "The cost of the year's building, undiscounted."),
        _amount("target_mw", "The year's target, if it has one.", nullable=True),
        _optional(
            "target_shadow_price_per_mw",
            "The rise in total cost for one more MW of the target; null if there is no target or no room.",
        ),
    ),
    key=("technology", "year"),
)

YEARS = Table(
    "results.expansion_years",
    "The plan's totals beside the limits on them, and what each limit is worth.",
    (
        YEAR,
        _amount("installed_mw", "All technologies' capacity at the year's end."),
        _amount("share_mw", "The renewable share's cap or floor, if it applies.", nullable=True),
        _optional(
            "share_shadow_price_per_mw",
            "The change in total cost for one more MW of the cap or floor; null if there is none or no room.",
        ),
        _amount("spending", "The cost of the year's building, undiscounted."),
        _amount("budget", "The most that may be spent, if there is a limit.", nullable=True),
        _optional("budget_shadow_price", "The change in total cost for one more unit of this year's budget."),
    ),
    key=("year",),
)

SUMMARY = Table(
    "results.expansion_summary",
    "What the plan costs, and how far that can be trusted.",
    (
        TOTAL_COST,
        Column("currency", "VARCHAR", "The label of all money in the study, if known.", nullable=True),
        Column(
            "status",
            "VARCHAR",
            "optimal if the gap is within max_gap; otherwise best_found.",
            choices=("optimal", "best_found"),
        ),
        _amount("lower_bound", "No plan costs less than this."),
        Column("gap", "DOUBLE", "The share of the cost that lies above the bound.", minimum=0, maximum=1),
        _amount(
            "total_cost_low",
            "The plan's cost if all fitted rates are at their intervals' kind ends.",
            nullable=True,
        ),
        _amount(
            "total_cost_high",
            "The plan's cost if all fitted rates are at their intervals' unkind ends.",
            nullable=True,
        ),
        _amount(
            "cost_if_no_learning",
            "The least cost if unit costs stayed at their starting values; null if no plan would be affordable.",
            nullable=True,
        ),
        _amount(
            "cost_if_learning_ignored",
            "What the plan made for those level costs would really cost; null if it would break the budget.",
            nullable=True,
        ),
        _amount("discount_factor", "The scenario's discount factor."),
        _amount("renewable_share", "The scenario's renewable share, if it has one.", nullable=True),
    ),
)

OPTIMA = Table(
    "results.expansion_optima",
    "The distinct local optima that Ipopt reached. Plans within a millionth in cost count as one.",
    (RANK, TOTAL_COST, Column("starts", "INTEGER", "How many starts ended here.", minimum=1)),
    key=("rank",),
)

OPTIMA_PATHS = Table(
    "results.expansion_optima_paths",
    "The plan of each local optimum.",
    (RANK, TECHNOLOGY, YEAR, INSTALLED),
    key=("rank", "technology", "year"),
)

TABLES = (
    *(LEARNING_CURVES, LEARNING_FITS, DIFFUSION_CURVES, DIFFUSION_FITS),
    *(PATH, YEARS, SUMMARY, OPTIMA, OPTIMA_PATHS),
)
