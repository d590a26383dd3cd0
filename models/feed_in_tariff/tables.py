"""The tables of a `feed_in_tariff` study. Money is in the currency that `results.tariff_summary` names."""

from dataclasses import replace

from models.common.shared_tables import CAPACITIES, CASH_FLOWS
from models.common.tables import CURRENCY, Column, Table, amount, number

ROUNDING = 1e-9


def _share(name: str, comment: str, *, nullable: bool = False) -> Column:
    return Column(name, "DOUBLE", comment, nullable=nullable, minimum=0, maximum=1 + ROUNDING)


def _count(name: str, comment: str, minimum: int = 1) -> Column:
    return Column(name, "INTEGER", comment, minimum=minimum)


def _states(name: str, comment: str, numbering: str, *columns: Column) -> Table:
    dynamics = (
        _share("probability", "The share of time spent in the state."),
        amount("departure_rate_per_day", "The sum of the rates out of the state."),
        amount("frequency_per_day", "How often a stay in the state ends, per day of all time."),
        amount("mean_duration_hours", "The mean stay. Null if the state is never left.", nullable=True),
    )
    state = _count("state", numbering, 0)
    return Table.of(f"derived.{name}", comment, state, *columns, *dynamics, key=("state",))


STATE_TABLES = (
    _states(
        "price_states",
        "The price chain: a low state and the daily peaks, after any deflation.",
        "0 is the low state; peaks run from 1, the cheapest.",
        number("price_per_mwh", "The mean market price in the state."),
    ),
    _states(
        "generation_states",
        "The plant's generation chain.",
        "From 1: as typed in, or from the highest output down.",
        number("generation_kw", "The mean output in the state."),
    ),
    _states(
        "load_states",
        "The chain of the load behind the meter.",
        "From 1: as typed in, or from the highest load down.",
        number("load_kw", "The mean load in the state."),
    ),
    _states(
        "margin_states",
        "Each pair of a generation and a load state, taken as independent.",
        "From 1.",
        _count("generation_state", "The state in derived.generation_states."),
        _count("load_state", "The state in derived.load_states."),
        number("margin_kw", "Generation less load."),
    ),
    _states(
        "cost_benefit_states",
        "Each pair of a price and a margin state, with its income in year 1. `probability` takes them as independent.",
        "From 1.",
        _count("price_state", "The state in derived.price_states.", 0),
        _count("margin_state", "The state in derived.margin_states."),
        number("sale_price_per_mwh", "The mean price that a sale earns under the tariff."),
        number("income_per_day", "Sales less purchases over 24 hours in the state."),
        _share(
            "observed_probability",
            "The share of time that history spent in the state, which shows prices falling as output rises. "
            "Null unless prices and generation are replayed.",
            nullable=True,
        ),
    ),
    Table.of(
        "derived.tariff_transitions",
        "The transition rates of all five chains. A rate of 0 has no row.",
        Column(
            "chain",
            "VARCHAR",
            "The chain, whose states are in derived.<chain>_states.",
            choices=("price", "generation", "load", "margin", "cost_benefit"),
        ),
        _count("from_state", "The state that is left.", 0),
        _count("to_state", "The state that is entered.", 0),
        amount("rate_per_day", "Transitions per day spent in from_state."),
        key=("chain", "from_state", "to_state"),
    ),
)

HISTORY_TABLES = (
    Table.of(
        "derived.price_days",
        "Each local day of the prices, after any deflation, and the peak state to which it belongs.",
        Column("date", "DATE", "The day, in the dataset's time zone."),
        amount("hours", "The hours that have a price, by which the day is weighted."),
        _count("state", "The peak state in derived.price_states."),
        number("peak_price_per_mwh", "The mean price over the day's dearest share, `exposure`."),
        number("rest_price_per_mwh", "The mean price over the rest of the day."),
        key=("date",),
    ),
    Table.of(
        "derived.price_day_transitions",
        "The fitted day-to-day chain of peak states.",
        _count("from_state", "Today's peak state."),
        _count("to_state", "Tomorrow's peak state."),
        _share("probability", "The chance of tomorrow's state, given today's."),
        key=("from_state", "to_state"),
    ),
    Table.of(
        "derived.price_holdout",
        "Each calendar year of prices against a chain fitted to the other years.",
        _count("year", "The year that was held out."),
        _count("days", "Its days with prices."),
        number("fitted_price_per_mwh", "The mean price of the chain fitted without it."),
        number("actual_price_per_mwh", "Its own mean price."),
        _share("misplaced_share", "The share of its days that must change peak state to match the chain."),
        number(
            "chain_log_loss",
            "The mean of -ln(the chance given to a day's peak state, knowing the day before). Less is "
            "better. Null if no two days are adjacent.",
            nullable=True,
        ),
        number("independent_log_loss", "The same with independent days.", nullable=True),
        key=("year",),
    ),
)

TERMS = (
    number(
        "premium_low", "The premium outside the high states in year 1. Null for a fixed price.", nullable=True
    ),
    number("premium_high", "The premium in the high states. Null for a fixed price.", nullable=True),
    number("fixed_price_per_mwh", "The fixed price. Null for premiums.", nullable=True),
)
TARIFF = (
    *TERMS,
    number("annual_income", "Sales less purchases in year 1, before upkeep."),
    number("npv", "Net present value: the present value of income, less the present cost."),
    amount(
        "payback_years",
        "The time for income to add up to the present cost, even beyond the plant's life. Null if never.",
        nullable=True,
    ),
    amount("discounted_payback_years", "The same for discounted income.", nullable=True),
    number(
        "irr", "Yearly internal rate of return, before the loan. Null unless it is unique.", nullable=True
    ),
    number("public_cost", "The present value of what sales earn above the market price."),
    amount(
        "windfall",
        "Net present value over present cost if the high prices rise by windfall_price_rise; 0 for a loss.",
    ),
    amount("loan_years", "The length of the loan."),
    amount("loan_payment", "The monthly payment on a loan of the present cost."),
    _share("first_year_risk", "The chance that 30 independent days of year 1 earn less than a payment."),
    _share("last_year_risk", "The same in the last year of the loan."),
)
POINT = _count("point", "The row's number, from 1.")

RETURNS = (
    *TERMS,
    number("annual_benefit", "Sales plus purchases avoided in year 1, before upkeep."),
    number("npv", "The net present value of the equity's cash flows after tax."),
    number(
        "irr",
        "The equity's internal rate of return. Null unless there is just one, or one above 0.",
        nullable=True,
    ),
    amount(
        "payback_years",
        "When they have repaid the equity. Null if not within the plant's life.",
        nullable=True,
    ),
    amount(
        "discounted_payback_years", "When the discounted cash flows have repaid the equity.", nullable=True
    ),
    number(
        "min_dscr",
        "The least ratio of benefit less upkeep to debt service. Null without debt.",
        nullable=True,
    ),
    _share(
        "highest_risk",
        "The chance that 30 days fall short in the loan's worst year: in history, or else with independent days. "
        "Null without debt or design.max_risk.",
        nullable=True,
    ),
    number("public_cost", "The present value of what sales earn above the market price."),
)

INVESTOR_FIGURES = ("annual_benefit", "npv", "irr", "discounted_payback_years", "min_dscr", "public_cost")

RESULT_TABLES = (
    Table.of(
        "results.tariff_summary",
        "The paper's method: what the given tariff earns and costs. To decide, read results.tariff_investment.",
        *TARIFF,
        amount("present_cost", "Capital plus discounted upkeep."),
        number(
            "offsetting_growth_rate",
            "The extra yearly growth in generation that makes up for degression, in present value.",
            nullable=True,
        ),
        CURRENCY,
        Column("null_reason", "VARCHAR", "Why a figure that applies is null.", nullable=True),
    ),
    Table.of(
        "results.tariff_cash_flows",
        "The paper's method: expected energy and money in each year under the tariff that was given, before the loan.",
        _count("year", "0 is the start; later flows fall at the year's end.", 0),
        amount("sold_mwh", "Energy sold."),
        number("bought_mwh", "Energy bought."),
        number("sales", "What the energy sold earns under the tariff."),
        number("purchases", "What the energy bought costs at the market price."),
        number("income", "Sales less purchases."),
        number("support", "The part of sales that is above the market price, which the public pays."),
        amount("cost", "Capital in year 0, then upkeep."),
        number("cash_flow", "Income less cost."),
        number("present_value", "The cash flow, discounted."),
        number("cumulative_present_value", "Its running sum, which ends at the net present value."),
        number("premium_low", "The year's premium outside the high states.", nullable=True),
        number("income_without_degression", "Income had the premium not fallen.", nullable=True),
        number("income_with_offset", "Income with degression and the offsetting growth.", nullable=True),
        key=("year",),
    ),
    Table.of(
        "results.tariff_risk",
        "The chance that 30 days earn less than the paper's loan payment, under the tariff that was given. With "
        "debt, the chance that their benefit is less than their share of upkeep and debt service.",
        _count("year", "The year of the loan."),
        _share("risk", "With independent days, each spent in one joint state: the paper's method."),
        _share("chain_risk", "With the fitted day-to-day chains. Null if nothing is fitted.", nullable=True),
        _share(
            "joint_risk",
            "As risk, but with the states' observed probabilities, if there are any.",
            nullable=True,
        ),
        _share(
            "replay_risk",
            "Among history's runs of 30 days. Null unless prices and generation share such a run.",
            nullable=True,
        ),
        key=("year",),
    ),
    Table.of(
        "results.tariff_income_distribution",
        "The distribution of income (with debt, of benefit) in year 1 under the tariff that was "
        "given: a day's exact values, and 30 days' in bins.",
        Column("period", "VARCHAR", "A day, or a month of 30 days.", choices=("day", "month")),
        Column("method", "VARCHAR", "How days are drawn.", choices=("independent", "chain", "replay")),
        _count("bin", "From 0, in order of income.", 0),
        number("income_from", "The bin's lower end. Null for the open lower tail.", nullable=True),
        number(
            "income_to", "Its upper end, the same for a day. Null for the open upper tail.", nullable=True
        ),
        _share("probability", "The chance of an income in the bin."),
        key=("period", "method", "bin"),
    ),
    Table.of(
        "results.tariff_windfall",
        "The two premiums compared, in year 1.",
        Column("states", "VARCHAR", "The price states that earn the premium.", choices=("low", "high")),
        amount("premium", "The premium, as a share of the market price."),
        _share("share_of_time", "The share of time spent in those states."),
        number("annual_support", "What sales in them earn above the market price."),
        number("stressed_annual_support", "The same if the high prices rise by windfall_price_rise."),
        number(
            "annual_income_per_point", "The yearly income that one more percentage point of premium adds."
        ),
        key=("states",),
    ),
    Table.of(
        "results.tariff_replay",
        "The given tariff, applied to prices and generation as they coincided. Prices and income are of year 1.",
        Column("first_date", "DATE", "The first local day that the datasets share."),
        Column("last_date", "DATE", "The last."),
        amount("hours", "The hours that they share."),
        _count("windows", "The overlapping runs of 30 whole days behind replay_risk."),
        number("mean_price_per_mwh", "The market price, weighted by time."),
        number("captured_price_per_mwh", "The market price, weighted by generation, if any.", nullable=True),
        number("sale_price_per_mwh", "What the energy sold earned under the tariff, if any.", nullable=True),
        number("annual_income", "Sales less purchases, scaled to a year in which each season counts once."),
        number("joint_annual_income", "The same from the Markov states, with their observed probabilities."),
        number("npv", "Net present value, were those hours to repeat under each year's tariff."),
        number("discounted_payback_years", "Discounted payback, likewise. Null if never.", nullable=True),
    ),
    Table.of(
        "results.tariff_curve",
        "The paper's payback, risk and public cost against the low premium or fixed price. The high premium "
        "is the designed one, or else the one given.",
        POINT,
        *TARIFF,
        key=("point",),
    ),
    Table.of(
        "results.tariff_design_grid",
        "Every tariff on the design's grid, with its figures by the paper's method.",
        POINT,
        *TARIFF,
        Column("meets_limits", "BOOLEAN", "True if it is within all the limits, on the design's basis."),
        key=("point",),
    ),
    Table.of(
        "results.tariff_design",
        "The tariff that costs the public least within the limits, with the investor's figures under the prefix "
        "investor_, and the paper's under the plain names. All figures are null if there is none.",
        Column(
            "status",
            "VARCHAR",
            "optimal if the bound is within 1% of its cost; feasible if it meets the limits without such proof.",
            choices=("optimal", "feasible", "unreachable"),
        ),
        Column(
            "basis",
            "VARCHAR",
            "Where the limits and the public cost were judged.",
            choices=("history", "markov"),
        ),
        Column("reason", "VARCHAR", "Which limit cannot be met, or why a figure is null.", nullable=True),
        *(replace(column, nullable=True) for column in TARIFF),
        _share("highest_risk", "The risk in the loan's worst year, with independent days.", nullable=True),
        _share("highest_replay_risk", "The same when history is replayed, if it can be.", nullable=True),
        number(
            "replay_discounted_payback_years",
            "The paper's discounted payback in that replay. Null if never.",
            nullable=True,
        ),
        number("replay_public_cost", "Its public cost in history, if that can be replayed.", nullable=True),
        number(
            "public_cost_bound",
            "No tariff within the limits and ranges costs less: compare replay_public_cost, or "
            "public_cost if the basis is markov. Null if unproven. With a battery, it holds for that battery "
            "and dispatch.",
            nullable=True,
        ),
        *(
            replace(each, name=f"investor_{each.name}", nullable=True)
            for each in RETURNS
            if each.name in INVESTOR_FIGURES
        ),
    ),
)

INVESTOR_TABLES = (
    Table.of(
        "results.tariff_investment",
        "The investor's view of the designed tariff or, without one, of the tariff that was given.",
        Column("is_designed", "BOOLEAN", "True if the tariff is that of results.tariff_design."),
        Column(
            "basis",
            "VARCHAR",
            "history if prices and generation are replayed together; states if they are taken as independent.",
            choices=("history", "states"),
        ),
        *RETURNS,
        number("output_mwh", "The output in year 1, after curtailment."),
        number("mean_price_per_mwh", "The market price in year 1, weighted by time."),
        number("captured_price_per_mwh", "The same weighted by output, if there is any.", nullable=True),
        number(
            "lcoe_per_mwh",
            "The levelised cost: the level price of all output at which npv is 0. Null without output.",
            nullable=True,
        ),
        amount(
            "month_obligation", "What 30 days of year 1 must earn so as not to fall short.", nullable=True
        ),
        number("output_p50_mwh", "The median of output_mwh in results.tariff_years.", nullable=True),
        number(
            "output_p90_mwh",
            "What 90% of the years on record exceed. Null with fewer than two.",
            nullable=True,
        ),
        number("benefit_p50", "The median of benefit in results.tariff_years.", nullable=True),
        number(
            "benefit_p90", "What 90% of the years on record exceed. Null with fewer than two.", nullable=True
        ),
        number("npv_p90", "What 90% of the simulated lives in results.tariff_spread exceed.", nullable=True),
        number(
            "min_dscr_p90", "The least cover ratio that 90% of the simulated lives exceed.", nullable=True
        ),
        CURRENCY,
        amount("capital", "What is built costs this, with the interest during construction."),
        amount("debt", "What is borrowed."),
        number("equity", "What the owner pays in year 0, with the debt service reserve."),
        number(
            "llcr",
            "The present value of benefit less upkeep during the loan, at its rate, over the debt.",
            nullable=True,
        ),
    ),
    Table.of(
        "results.tariff_equity_flows",
        "The yearly cash flows behind results.tariff_investment.",
        _count("year", "0 is the start; later flows fall at the year's end.", 0),
        number("output_mwh", "The output, after curtailment."),
        number("benefit", "Sales plus purchases avoided."),
        number("support", "The part of the benefit that is above the market price."),
        amount("upkeep", "Operation and maintenance."),
        amount("debt_service", "Interest and repayment."),
        number("interest", "The interest within it."),
        amount("depreciation", "The capital written off against tax."),
        number("tax", "Tax paid before tax credits. It is negative if a loss is a credit."),
        number("cash_flow", "What the equity receives after all of these, and after changes in the reserve."),
        number("cumulative_present_value", "The discounted cash flows so far, which end at npv."),
        number("dscr", "Benefit less upkeep, over debt service. Null when none is due.", nullable=True),
        number("replacement", "What replacements and wear cost, less salvage at the end."),
        amount("tax_credits", "Investment and production credits, in the year in which they are used."),
        amount("debt_balance", "What is owed at the year's end."),
        amount("debt_reserve", "What the debt service reserve account holds then."),
        key=("year",),
    ),
    Table.of(
        "results.tariff_battery",
        "The plant without its battery, with it run with foresight, and with it scheduled one day ahead.",
        Column(
            "operation",
            "VARCHAR",
            "foresight is that of the other tables. day_ahead has the same debt.",
            choices=("none", "foresight", "day_ahead"),
        ),
        amount("size_kw", "The battery's power."),
        amount("size_kwh", "Its nameplate energy."),
        amount("cycles_per_year", "Full cycles of its usable energy in year 1."),
        number("output_mwh", "The plant's output in year 1, with what the battery saves from clipping."),
        *RETURNS,
        key=("operation",),
    ),
    Table.of(
        "results.tariff_dispatch",
        "Plant and battery in each interval of the record, under the terms of year 1 and with foresight.",
        Column("time", "TIMESTAMPTZ", "The interval's start."),
        _count("minutes", "Its length.", 0),
        amount("hour_of_day", "The hours since local midnight."),
        number("price_per_mwh", "The market price."),
        number("generation_kw", "What the plant could give, before clipping and curtailment."),
        amount("charge_kw", "What the battery draws."),
        amount("discharge_kw", "What it delivers."),
        amount("stored_kwh", "Its usable content at the start."),
        number("delivered_kw", "What plant and battery give to the grid and the load. Negative for imports."),
        amount("day_ahead_stored_kwh", "Its content on a schedule made one day ahead."),
        key=("time",),
    ),
    Table.of(
        "results.tariff_investment_curve",
        "The investor's figures at each point of results.tariff_curve.",
        POINT,
        *RETURNS,
        key=("point",),
    ),
    Table.of(
        "results.tariff_months",
        "Each run of 30 whole days in history, under the terms of year 1 of results.tariff_investment.",
        Column("first_date", "DATE", "The first of the 30 local days."),
        number("benefit", "Sales plus purchases avoided."),
        number("income", "Sales less purchases, on which risk rests if there is no debt."),
        key=("first_date",),
    ),
    Table.of(
        "results.tariff_years",
        "Each whole year on record, counted from the record's first day and scaled to 8,760 hours.",
        _count("year", "The calendar year that holds most of it."),
        number("output_mwh", "The output before curtailment, if generation covers the year.", nullable=True),
        number("benefit", "The benefit under the terms of year 1, if the year is replayed.", nullable=True),
        key=("year",),
    ),
    Table.of(
        "results.tariff_spread",
        "The results of 2,000 lives of the plant, drawn from the whole years on record by a seasonal block bootstrap.",
        _share("exceedance", "The share of lives that do better: 0.9 for P90."),
        number("npv", "The equity's net present value."),
        number(
            "min_dscr", "The least cover ratio in any year of the loan. Null without debt.", nullable=True
        ),
        key=("exceedance",),
    ),
    Table.of(
        "results.tariff_design_holdout",
        "The design, made again without some years and appraised on those alone. Null if none could be made.",
        _count("first_year", "The first year that was held out, as in results.tariff_years."),
        _count("last_year", "The last."),
        *(replace(column, nullable=True) for column in RETURNS),
        Column(
            "meets_limits", "BOOLEAN", "True if it is within all the limits in those years.", nullable=True
        ),
        key=("first_year",),
    ),
)

TABLES = (*STATE_TABLES, *HISTORY_TABLES, *INVESTOR_TABLES, *RESULT_TABLES, CAPACITIES, CASH_FLOWS)
