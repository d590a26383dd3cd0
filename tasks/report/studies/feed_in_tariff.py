"""The charts of a feed-in tariff study."""

from itertools import accumulate
from statistics import median
from typing import NamedTuple

from tasks.report.chart import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    Chart,
    Spec,
    axis,
    columns,
    from_zero,
    line,
    log_axis,
    upright_line,
    year_axis,
)
from tasks.report.measures import Measure, percent
from tasks.report.queries import NothingToDraw, Rows, View

TITLE = "Feed-in tariff"
FIGURES = {
    "annual_income": Measure("Income in year 1", "{money}"),
    "npv": Measure("Net present value", "{money}"),
    "discounted_payback_years": Measure("Discounted payback", "years", missing="never"),
    "first_year_risk": Measure("First-year risk", "%"),
    "public_cost": Measure("Cost to the public", "{money}"),
    "design_premium_low": Measure("Designed low premium", "%"),
    "design_premium_high": Measure("Designed high premium", "%"),
    "design_fixed_price_per_mwh": Measure("Designed price", "{money}/MWh"),
    "design_public_cost": Measure("Design's cost to the public", "{money}"),
}
METHODS = {
    "independent": ("Independent days", BLUE, "solid"),
    "chain": ("Day-to-day chain", ORANGE, "dash"),
    "replay": ("History replayed", GREEN, "dot"),
}
MOST_YEARS_SHOWN = 60


class Lever(NamedTuple):
    """What results.tariff_curve varies."""

    word: str
    axis: Spec
    layout: Spec
    note: str = ""


def payback(view: View) -> Chart:
    curve = view.need("""
        SELECT coalesce(fixed_price_per_mwh, premium_low) AS lever, payback_years, discounted_payback_years
        FROM results.tariff_curve WHERE $scenario ORDER BY point""")
    lever = _lever(view)
    years = [
        value for value in curve["payback_years"] + curve["discounted_payback_years"] if value is not None
    ]
    if not years:
        raise NothingToDraw
    cut = {"range": [0, MOST_YEARS_SHOWN]} if min(years) < MOST_YEARS_SHOWN < max(years) else {}
    return Chart(
        title=f"Payback against the {lever.word}",
        caption=f"The time for income to cover the present cost. Where there is no line, it never does.{lever.note}",
        x=lever.axis,
        y=from_zero("Payback", "years") | cut,
        marks=[
            line("Discounted", curve["lever"], curve["discounted_payback_years"], BLUE),
            line("Simple", curve["lever"], curve["payback_years"], ORANGE, dash="dashdot"),
        ],
        layout=lever.layout,
    )


def risk(view: View) -> Chart:
    curve = view.need("""
        SELECT coalesce(fixed_price_per_mwh, premium_low) AS lever, first_year_risk, last_year_risk
        FROM results.tariff_curve WHERE $scenario ORDER BY point""")
    lever, first, last = _lever(view), curve["first_year_risk"], curve["last_year_risk"]
    return Chart(
        title=f"Risk against the {lever.word}",
        caption=f"The chance that a month earns less than the loan payment, if days are independent.{lever.note}",
        x=lever.axis,
        y=from_zero("Chance of a short month", "%"),
        marks=[
            line("First year", curve["lever"], first, BLUE),
            line(
                "Last year of the loan", curve["lever"], last, ORANGE, dash="dashdot", visible=first != last
            ),
        ],
        layout=lever.layout,
    )


def _lever(view: View) -> Lever:
    tariff = view.need("""
        SELECT s.fixed_price_per_mwh, coalesce(s.fixed_price_per_mwh, s.premium_low) AS given,
               coalesce(d.fixed_price_per_mwh, d.premium_low) AS designed,
               coalesce(d.premium_high, s.premium_high) AS premium_high
        FROM results.tariff_summary s LEFT JOIN results.tariff_design d USING (study, scenario)
        WHERE $scenario""").first
    # The curve runs through the design, if there is one, and may then miss the tariff that was given.
    marked = (
        upright_line("As given", tariff.given)
        if tariff.designed is None
        else upright_line("As designed", tariff.designed)
    )
    if tariff.fixed_price_per_mwh is not None:
        return Lever("price", from_zero("Fixed price", f"{view.money}/MWh"), marked)
    note = f" The high premium is {percent(tariff.premium_high)}."
    return Lever("premium", from_zero("Low premium", "%"), marked, note)


def monthly_income(view: View) -> Chart:
    bins = view.need("""
        SELECT method, (income_from + income_to) / 2 AS income, probability
        FROM results.tariff_income_distribution
        WHERE $scenario AND period = 'month' AND income_from + income_to IS NOT NULL
        ORDER BY method, bin""").by("method")
    loan = view.need("SELECT loan_payment FROM results.tariff_summary\nWHERE $scenario").first
    return Chart(
        title="A month's income",
        caption="In year 1, under the tariff as given. Months left of the loan payment fall short.",
        x=axis("Income in 30 days", view.money),
        y=from_zero("Chance of each band", "%"),
        marks=[
            columns(label, rows["income"], rows["probability"], colour, opacity=0.35)
            if method == "replay"
            else line(label, rows["income"], rows["probability"], colour, dash=dash)
            for method, (label, colour, dash) in METHODS.items()
            if (rows := bins.get(method))
        ],
        layout=upright_line("Loan payment", loan.loan_payment) | {"bargap": 0},
    )


def cash_flows(view: View) -> Chart:
    flows = view.need("""
        SELECT year, income - support AS market_income, support, -cost AS cost, cumulative_present_value
        FROM results.tariff_cash_flows WHERE $scenario ORDER BY year""")
    years = flows["year"]
    note = " Its zero is not the payback, which must cover all future upkeep too." * any(flows["cost"][1:])
    return Chart(
        title="Cash flows",
        caption=f"The tariff as given, before the loan. The line ends at the net present value.{note}",
        x=year_axis(years, "Year of operation"),
        y=axis("Cash flow", view.money),
        marks=[
            columns("Market income", years, flows["market_income"], BLUE),
            columns("Public support", years, flows["support"], ORANGE),
            columns("Capital and upkeep", years, flows["cost"], GREY),
            line("Running present value", years, flows["cumulative_present_value"], INK),
        ],
        layout={"barmode": "relative", "hovermode": "x unified"},
    )


def price_states(view: View) -> Chart:
    days = view.rows("""
        SELECT d.hours, d.peak_price_per_mwh, d.rest_price_per_mwh, s.price_per_mwh AS state_price_per_mwh
        FROM derived.price_days d JOIN derived.price_states s USING (study, scenario, state)
        WHERE $scenario ORDER BY d.peak_price_per_mwh DESC, d.date""")
    states = view.need("""
        SELECT state, price_per_mwh, probability FROM derived.price_states
        WHERE $scenario ORDER BY state""")
    return _states_on_days(view, days, states.first.price_per_mwh) if days else _typed_states(view, states)


def _states_on_days(view: View, days: Rows, low_price: float) -> Chart:
    total_hours, peaks = sum(days["hours"]), days["peak_price_per_mwh"]
    shares = [hours / total_hours for hours in accumulate(days["hours"])]
    rest = sorted(days["rest_price_per_mwh"], reverse=True)
    unit = f"{view.money}/MWh"
    spiky = min(peaks + rest) > 0 and peaks[0] > 8 * median(peaks)
    return Chart(
        title="Price states against the data",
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


def _typed_states(view: View, states: Rows) -> Chart:
    shares = [f"{percent(share)} of the time" for share in states["probability"]]
    return Chart(
        title="Price states",
        caption="These states were typed in, so there is no data to set them against.",
        x=axis("State", "0 is the low state", dtick=1),
        y=axis("Price", f"{view.money}/MWh"),
        marks=[columns("Price", states["state"], states["price_per_mwh"], BLUE, hovertext=shares)],
    )


def risk_by_year(view: View) -> Chart:
    risks = view.need("""
        SELECT year, risk AS independent, chain_risk AS chain, replay_risk AS replay
        FROM results.tariff_risk WHERE $scenario ORDER BY year""")
    if len({value for method in METHODS for value in risks[method]} - {None}) == 1:
        raise NothingToDraw  # One level line would only repeat the headline.
    return Chart(
        title="Risk over the loan",
        caption="Calm and cheap days come in spells, so taking days as independent can misjudge the risk.",
        x=year_axis(risks["year"], "Year of the loan"),
        y=from_zero("Chance of a short month", "%"),
        marks=[
            line(label, risks["year"], risks[method], colour, dash=dash)
            for method, (label, colour, dash) in METHODS.items()
            if risks[method][0] is not None
        ],
        layout={"showlegend": True},
    )


CHARTS = (payback, risk, cash_flows, monthly_income, price_states, risk_by_year)
