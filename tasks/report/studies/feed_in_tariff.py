"""The charts of a feed-in tariff study."""

from dataclasses import replace
from itertools import accumulate
from statistics import median
from typing import Any

import pandas as pd

from models.common.text import rounded
from tasks.report.axes import axis, from_zero, log_axis, name_axis, time_axis, year_axis
from tasks.report.chart import Chart, Choice, Spec
from tasks.report.marks import columns, labelled_bars, line, upright_line
from tasks.report.measures import percent
from tasks.report.palette import BLUE, GREEN, GREY, INK, ORANGE, PINK, SKY
from tasks.report.queries import NothingToDraw, View, groups
from tasks.report.system_charts import cash_flows

TITLE = "Feed-in tariff"
PARTS = {
    "": ("", ""),
    "paper": (
        "A published method, for comparison",
        "A Markov model from the research literature, applied to the tariff as it was typed in. It takes prices and "
        "output as unrelated, borrows the whole cost, and has no tax or battery. Decide from the figures above.",
    ),
}
RISK_AXIS = from_zero("Chance of a short month", "%")
METHODS = {
    "independent": ("Independent days", BLUE, "solid"),
    "chain": ("Day-to-day chain", ORANGE, "dash"),
    "joint": ("Observed joint states", PINK, "dashdot"),
    "replay": ("History replayed", GREEN, "dot"),
}


def value(view: View) -> Chart:
    curve = _curve(view)
    marks = [
        line("To the owner", curve["lever"], curve["npv"], BLUE),
        line("Cost to the public", curve["lever"], curve["public_cost"], ORANGE, dash="dashdot"),
    ]
    caption = "What the owner gains, and what the public pays for it."
    return _against_lever(view, "Value", caption, axis("Present value", view.money), marks)


def payback(view: View) -> Chart:
    curve = _curve(view)
    if not any(curve["payback_years"]) and not any(curve["discounted_payback_years"]):
        raise NothingToDraw
    marks = [
        line("Discounted", curve["lever"], curve["discounted_payback_years"], BLUE),
        line("Simple", curve["lever"], curve["payback_years"], ORANGE, dash="dashdot"),
    ]
    caption = "When the equity is repaid. Where there is no line, the plant closes first."
    return _against_lever(view, "Payback", caption, from_zero("Payback", "years"), marks)


def risk(view: View) -> Chart:
    curve = _curve(view)
    if curve["highest_risk"].iloc[0] is not None:
        marks = [line("This plant's loan", curve["lever"], curve["highest_risk"], BLUE)]
        return _against_lever(
            view, "Risk", "The chance of a short month in the loan's worst year.", RISK_AXIS, marks
        )
    marks = [line("Paper's method", curve["lever"], curve["by_paper"], GREY)]
    caption = "The chance of a short month if the whole cost were borrowed, with days taken as independent."
    return replace(_against_lever(view, "Risk", caption, RISK_AXIS, marks), part="paper")


def _curve(view: View) -> pd.DataFrame:
    return view.need("""
        SELECT coalesce(i.fixed_price_per_mwh, i.premium_low) AS lever, i.npv, i.public_cost, i.payback_years,
               i.discounted_payback_years, i.highest_risk, greatest(p.first_year_risk, p.last_year_risk) AS by_paper
        FROM results.tariff_investment_curve i JOIN results.tariff_curve p USING (study, scenario, point)
        WHERE $scenario ORDER BY point""")


def _tariff(view: View) -> Any:
    return view.aside.need("""
        SELECT is_designed, premium_low, premium_high, fixed_price_per_mwh, month_obligation, min_dscr
        FROM results.tariff_investment WHERE $scenario""").iloc[0]


def _against_lever(view: View, title: str, caption: str, y: Spec, marks: list[Spec]) -> Chart:
    """Draw curves against the fixed price or the low premium, and mark the tariff's own."""
    tariff = _tariff(view)
    if tariff.fixed_price_per_mwh is not None:
        word, x, own = "price", from_zero("Fixed price", f"{view.money}/MWh"), tariff.fixed_price_per_mwh
    else:
        word, x, own = "premium", from_zero("Low premium", "%"), tariff.premium_low
        caption += f" The high premium is {percent(tariff.premium_high)}."
    layout = upright_line("As designed" if tariff.is_designed else "As given", own)
    return Chart(title=f"{title} against the {word}", caption=caption, x=x, y=y, marks=marks, layout=layout)


def months_in_history(view: View) -> Chart:
    months = view.need("""
        SELECT first_date::VARCHAR AS date, benefit, income FROM results.tariff_months
        WHERE $scenario ORDER BY first_date""")
    tariff, dates = _tariff(view), months["date"].tolist()
    owed = tariff.month_obligation
    name = "income" if owed is not None and tariff.min_dscr is None else "benefit"
    due = (
        [] if owed is None else [line("Due", [dates[0], dates[-1]], [owed] * 2, INK, dash="dash", width=1.5)]
    )
    return Chart(
        title="Months in history",
        caption="What the 30 days from each date would have earned in year 1."
        + " Those below the line fall short, or draw on a reserve." * bool(due),
        x=time_axis("local"),
        y=from_zero(f"{name.title()} in 30 days", view.money),
        marks=[line("Earned", dates, months[name], BLUE), *due],
    )


def debt_cover(view: View) -> Chart:
    cover = view.need("""
        SELECT year, dscr FROM results.tariff_equity_flows WHERE $scenario AND dscr IS NOT NULL ORDER BY year""")
    if max(cover["dscr"]) - min(cover["dscr"]) < 1e-6:
        raise NothingToDraw  # One level line would only repeat the headline.
    return Chart(
        title="Debt cover",
        caption="Benefit less upkeep, over debt service. Below 1 the plant cannot pay its loan.",
        x=year_axis(cover["year"], "Year of the loan"),
        y=from_zero("Cover ratio", "times"),
        marks=[columns("Cover ratio", cover["year"], cover["dscr"], BLUE)],
    )


def debt_service(view: View) -> Chart:
    loan = view.need("""
        SELECT year, benefit - upkeep AS cash, interest, debt_service - interest AS repayment
        FROM results.tariff_equity_flows WHERE $scenario AND debt_service > 0 ORDER BY year""")
    return Chart(
        title="Debt service",
        caption="What is paid to the lender, and the benefit less upkeep from which it is paid.",
        x=year_axis(loan["year"], "Year of the loan"),
        y=from_zero("Cash", view.money),
        marks=[
            columns("Interest", loan["year"], loan["interest"], ORANGE),
            columns("Repayment", loan["year"], loan["repayment"], BLUE),
            line("Cash available", loan["year"], loan["cash"], INK),
        ],
        layout={"barmode": "relative", "hovermode": "x unified"},
    )


def battery_value(view: View) -> Chart:
    ways = view.need("""
        SELECT operation, npv FROM results.tariff_battery WHERE $scenario
        QUALIFY max(size_kwh) OVER () > 0 ORDER BY operation DESC""")
    names = {"none": "No battery", "foresight": "With foresight", "day_ahead": "One day ahead"}
    return Chart(
        title="What the battery is worth",
        caption="The whole project's value. No operator has foresight, so expect what a schedule keeps.",
        x=axis("Net present value", view.money),
        y=name_axis(),
        marks=[
            labelled_bars(
                "Net present value", ways["operation"].map(names), ways["npv"], BLUE, ways["npv"].map(rounded)
            )
        ],
        height_px=260,
    )


def mean_day(view: View) -> Chart:
    day = view.need("""
        SELECT least(floor(hour_of_day), 23) + 0.5 AS hour, weighted_avg(generation_kw, minutes) AS generation,
               weighted_avg(delivered_kw, minutes) AS delivered, -weighted_avg(charge_kw, minutes) AS charge,
               weighted_avg(discharge_kw, minutes) AS discharge
        FROM results.tariff_dispatch WHERE $scenario GROUP BY 1 ORDER BY 1""")
    if not any(day["charge"]):
        raise NothingToDraw
    return Chart(
        title="The mean day",
        caption="In year 1, with foresight.",
        x=axis("Hour of the day", "local"),
        y=axis("Power", "kW"),
        marks=[
            columns("Charge", day["hour"], day["charge"], ORANGE),
            columns("Discharge", day["hour"], day["discharge"], BLUE),
            line("Plant, before clipping", day["hour"], day["generation"], GREY, dash="dash"),
            line("Delivered", day["hour"], day["delivered"], INK),
        ],
        layout={"barmode": "relative", "hovermode": "x unified"},
    )


def years_on_record(view: View) -> Chart:
    years = view.need("""
        SELECT year, y.output_mwh AS output, output_p50_mwh AS output_p50, output_p90_mwh AS output_p90,
               benefit, benefit_p50, benefit_p90
        FROM results.tariff_years y JOIN results.tariff_investment USING (study, scenario)
        WHERE $scenario ORDER BY year""")
    units = {"benefit": view.money, "output": "MWh"}
    if not (names := [name for name in units if years[f"{name}_p90"].iloc[0] is not None]):
        raise NothingToDraw

    def choice(name: str) -> Choice:
        rows, label = years.dropna(subset=name), name.title()
        levels = [
            line(level.upper(), rows["year"], rows[f"{name}_{level}"], INK, dash=dash, width=1.5)
            for level, dash in (("p50", "solid"), ("p90", "dash"))
        ]
        axes = {"xaxis": year_axis(rows["year"]), "yaxis": from_zero(label, units[name])}
        return Choice(label, [columns(label, rows["year"], rows[name], BLUE), *levels], axes)

    return Chart(
        title="The years on record",
        caption="Half of all years exceed P50, and nine in ten exceed P90.",
        choices=list(map(choice, names)),
        menu="Show",
    )


def spread(view: View) -> Chart:
    lives = view.need(
        "SELECT exceedance, npv, min_dscr FROM results.tariff_spread\nWHERE $scenario ORDER BY exceedance"
    )
    measures = {"npv": ("Net present value", view.money), "min_dscr": ("Least debt cover", "times")}
    return Chart(
        title="The spread of results",
        caption="Lives of the plant drawn from the years on record. It leaves out any lasting shift in "
        "prices, and means little with few years.",
        x=axis("Chance of doing better", "%"),
        choices=[
            Choice(label, [line(label, lives["exceedance"], lives[name], BLUE)], {"yaxis": axis(label, unit)})
            for name, (label, unit) in measures.items()
            if lives[name].iloc[0] is not None
        ],
        menu="Show",
    )


def held_out_years(view: View) -> Chart:
    trials = view.need("""
        SELECT first_year, npv, meets_limits FROM results.tariff_design_holdout
        WHERE $scenario AND npv IS NOT NULL ORDER BY first_year""")
    verdicts = {True: ("Limits met", BLUE), False: ("Limits broken", ORANGE)}
    return Chart(
        title="The design in years that it did not see",
        caption="Each bar is a design made on the other years, as it would fare if all years were like these.",
        x=year_axis(trials["first_year"], "Year from which history was held out"),
        y=axis("Net present value", view.money),
        marks=[
            columns(verdicts[met][0], rows["first_year"], rows["npv"], verdicts[met][1])
            for met, rows in groups(trials, "meets_limits").items()
        ],
        layout={"showlegend": True, "barmode": "relative"},
    )


def price_against_output(view: View) -> Chart:
    states = view.need("""
        SELECT g.generation_kw, sum(c.observed_probability * p.price_per_mwh) / sum(c.observed_probability) AS observed,
               sum(c.probability * p.price_per_mwh) / sum(c.probability) AS independent
        FROM (FROM derived.cost_benefit_states WHERE $scenario) c
        JOIN (FROM derived.price_states WHERE $scenario) p ON p.state = c.price_state
        JOIN (FROM derived.margin_states WHERE $scenario) m ON m.state = c.margin_state
        JOIN (FROM derived.generation_states WHERE $scenario) g ON g.state = m.generation_state
        GROUP BY 1 HAVING sum(c.observed_probability) > 0 ORDER BY 1""")
    return Chart(
        title="Price against output",
        part="paper",
        caption="The mean of the price states in each state of generation. A falling line lowers the plant's income.",
        x=from_zero("Output", "kW"),
        y=from_zero("Price", f"{view.money}/MWh"),
        marks=[
            line("Observed", states["generation_kw"], states["observed"], BLUE),
            line("Paper's method", states["generation_kw"], states["independent"], GREY, dash="dash"),
        ],
    )


def _skip_if_superseded(view: View) -> Any:
    """For a chart of the given tariff, which a design has replaced, or of the plant without its battery."""
    if (tariff := _tariff(view)).is_designed or len(
        view.aside.rows("SELECT 1 FROM results.tariff_battery WHERE $scenario")
    ):
        raise NothingToDraw
    return tariff


def monthly_income(view: View) -> Chart:
    owed = _skip_if_superseded(view).month_obligation
    query = """
        SELECT method, (income_from + income_to) / 2 AS income, probability
        FROM results.tariff_income_distribution
        WHERE $scenario AND period = 'month' AND income_from + income_to IS NOT NULL
        ORDER BY method, bin"""
    bins = groups(view.need(query), "method")
    owed = (
        owed
        or view.aside.need("SELECT loan_payment FROM results.tariff_summary\nWHERE $scenario")
        .iloc[0]
        .loan_payment
    )
    return Chart(
        title="A month's income",
        part="paper",
        caption="In year 1. Months left of what is due fall short. Independent days are the paper's method.",
        x=axis("Income in 30 days", view.money),
        y=from_zero("Chance of each band", "%"),
        marks=[
            columns(label, rows["income"], rows["probability"], colour, opacity=0.35)
            if method == "replay"
            else line(label, rows["income"], rows["probability"], colour, dash=dash)
            for method, (label, colour, dash) in METHODS.items()
            if (rows := bins.get(method)) is not None
        ],
        layout=upright_line("Due", owed) | {"bargap": 0},
    )


def price_states(view: View) -> Chart:
    days = view.rows("""
        SELECT d.hours, d.peak_price_per_mwh, d.rest_price_per_mwh, s.price_per_mwh AS state_price_per_mwh
        FROM derived.price_days d JOIN derived.price_states s USING (study, scenario, state)
        WHERE $scenario ORDER BY d.peak_price_per_mwh DESC, d.date""")
    states = view.need("""
        SELECT state, price_per_mwh, probability FROM derived.price_states
        WHERE $scenario ORDER BY state""")
    return (
        _states_on_days(view, days, states.iloc[0].price_per_mwh)
        if len(days)
        else _typed_states(view, states)
    )


def _states_on_days(view: View, days: pd.DataFrame, low_price: float) -> Chart:
    total_hours, peaks = sum(days["hours"]), days["peak_price_per_mwh"].tolist()
    shares = [hours / total_hours for hours in accumulate(days["hours"])]
    rest = sorted(days["rest_price_per_mwh"], reverse=True)
    unit = f"{view.money}/MWh"
    spiky = min(peaks + rest) > 0 and peaks[0] > 8 * median(peaks)
    return Chart(
        title="Price states against the data",
        part="paper",
        caption="Days from dearest to cheapest. The model sees only the steps, so they should follow the data.",
        x=axis("Share of days", "%"),
        y=log_axis("Price", unit, peaks + rest) if spiky else from_zero("Price", unit),
        marks=[
            line("Each day's peak", shares, peaks, SKY, width=3.5),
            line("Peak states", shares, days["state_price_per_mwh"], INK, width=1.5, shape="vh"),
            line("Rest of the day", shares, rest, ORANGE, width=3.5),
            line("Low state", [0, 1], [low_price] * 2, INK, width=1.5, dash="dash"),
        ],
    )


def _typed_states(view: View, states: pd.DataFrame) -> Chart:
    shares = [f"{percent(share)} of the time" for share in states["probability"]]
    return Chart(
        title="Price states",
        part="paper",
        caption="These states were typed in, so there is no data to set them against.",
        x=axis("State", "0 is the low state", dtick=1),
        y=axis("Price", f"{view.money}/MWh"),
        marks=[columns("Price", states["state"], states["price_per_mwh"], BLUE, hovertext=shares)],
    )


def risk_by_year(view: View) -> Chart:
    _skip_if_superseded(view)
    risks = view.need("""
        SELECT year, risk AS independent, chain_risk AS chain, joint_risk AS joint, replay_risk AS replay
        FROM results.tariff_risk WHERE $scenario ORDER BY year""")
    if len({value for method in METHODS for value in risks[method]} - {None}) == 1:
        raise NothingToDraw  # One level line would only repeat the headline.
    return Chart(
        title="Risk over the loan",
        part="paper",
        caption="Calm and cheap days come in spells, so taking days as independent can misjudge the risk.",
        x=year_axis(risks["year"], "Year of the loan"),
        y=RISK_AXIS,
        marks=[
            line(label, risks["year"], risks[method], colour, dash=dash)
            for method, (label, colour, dash) in METHODS.items()
            if risks[method].iloc[0] is not None
        ],
        layout={"showlegend": True},
    )


CHARTS = (
    cash_flows,
    battery_value,
    mean_day,
    value,
    payback,
    risk,
    months_in_history,
    debt_service,
    debt_cover,
    years_on_record,
    spread,
    held_out_years,
    price_against_output,
    price_states,
    monthly_income,
    risk_by_year,
)
