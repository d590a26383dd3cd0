"""The charts that serve every study built on `models/system`."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from textwrap import dedent, indent
from typing import Any

import pandas as pd

from data_lake.sql import literal
from models.common.text import rounded, sentence_case
from models.common.units import KW_PER_MW
from tasks.report.axes import axis, from_zero, name_axis, time_axis, year_axis
from tasks.report.chart import Chart, Choice, Spec
from tasks.report.marks import bars, columns, dots, labelled_bars, line, steps_line
from tasks.report.measures import Measure
from tasks.report.palette import BLUE, GREEN, GREY, INK, ORANGE, PALE_BLUE, PINK, RED, colours
from tasks.report.queries import NothingToDraw, View, groups

MOST_BARS = 20
MS_PER_HOUR = 3.6e6
ONLY_YEARLY = "The study has only yearly costs, so there is no outlay or cash flow to show."
NAMES = {"pv": "Solar PV", "unserved": "Unserved load"}
NAMES |= {"battery_energy": "Battery energy", "battery_power": "Battery power"}
ITEM_COLOURS = {"Salvage": GREY, "Exports": INK, "Carbon": "#6b4f3a", "Tax": "#f0e442"}
ITEM_COLOURS |= {"Incentives": "#9fd8b8", "Financing": PALE_BLUE, "Capital": BLUE, "New capacity": BLUE}
ITEM_COLOURS |= {
    "Utility energy": BLUE,
    "Delivered": BLUE,
    "At the start": BLUE,
    "Curtailed": GREY,
    "Penalty": RED,
    "Value of lost load": RED,
}
CASH_KINDS = {
    "equipment": ("Equipment", GREY, ["capital", "replacement", "salvage"]),
    "upkeep": ("Upkeep", RED, ["fixed"]),
    "market": ("At market prices", BLUE, ["market_value"]),
    "support": ("Public support", ORANGE, ["support"]),
    "tax": ("Tax and incentives", GREEN, ["tax", "tax_credit", "grant"]),
    "loan": ("Loan", PINK, ["loan", "debt_service", "debt_reserve"]),
}
"""Each bar's label and colour, and its items of `results.cash_flows`. Any other item is a running cost."""
Flows = Mapping[str, tuple[str, str]]
"""The label and the colour of each column."""


def part_name(name: str) -> str:
    """A name gets a capital, unless it reads as a key."""
    return NAMES.get(name) or (name if "_" in name else sentence_case(name))


def size_chart(view: View, title: str, caption: str, unit: str, offers: str = "") -> Chart:
    """`offers` is a query for each `component` that has a limit, with that limit in `unit` as `most`."""
    power, energy = unit.lower(), f"{unit.lower()}h"
    scale = f"{KW_PER_MW:g} * " * (unit == "kW")
    query = dedent(f"""
        SELECT component, {scale}sum(capacity_mw) AS capacity_{power}, {scale}sum(energy_mwh) AS energy_{energy},
            {scale}sum(capacity_mw - new_capacity_mw) AS existing_{power}
        FROM results.capacities WHERE $scenario GROUP BY ALL ORDER BY 2 DESC, component""")
    every = view.need(query)
    rows, most = every.head(MOST_BARS), dict(view.aside.rows(offers).to_numpy()) if offers else {}
    names, texts = list(map(part_name, rows["component"])), []
    for name, size, stored, old in rows.itertuples(index=False):
        limit = f" of {rounded(most[name])}" if most.get(name) else ""
        new = f" ({rounded(size - old)} new)" if 0 < old < size * (1 - 1e-9) else ""
        texts.append(
            f"{rounded(size)}{limit} {unit}{new}" + (f", {rounded(stored)} {unit}h" if stored else "")
        )
    marks = [labelled_bars("Capacity", names, rows[f"capacity_{power}"], GREEN, texts)]
    if any(existing := rows[f"existing_{power}"]):
        marks.append(bars("Of which exists", names, existing, INK, width=0.14, offset=0.26))
    return Chart(
        title=title,
        caption=caption + _left_out(len(every)),
        x=from_zero("Capacity", unit),
        y=name_axis(),
        marks=marks,
        layout={"barmode": "overlay"},
        height_px=_height_px(len(rows)),
    )


def stacked_chart(title: str, caption: str, x: Spec, rows: pd.DataFrame) -> Chart:
    """A bar for each `component`, of the last column stacked by `item`. Both keep the order of the rows."""
    names = list(dict.fromkeys(rows["component"]))
    items = groups(rows[rows["component"].isin(names[:MOST_BARS])], "item")
    shades = colours(list(map(sentence_case, items)), ITEM_COLOURS)
    return Chart(
        title=title,
        caption=caption + _left_out(len(names)),
        x=x,
        y=name_axis() | {"categoryarray": list(map(part_name, names[:MOST_BARS]))},
        marks=[
            bars(label, own["component"].map(part_name), own.iloc[:, -1], colour)
            for (label, colour), own in zip(shades.items(), items.values(), strict=True)
        ],
        layout={"barmode": "relative", "showlegend": True},
        height_px=_height_px(len(names)),
    )


def _height_px(count: int) -> int:
    return max(260, 130 + 28 * min(count, MOST_BARS))


def _left_out(count: int) -> str:
    return f" The smallest {count - MOST_BARS:,} are not shown." * (count > MOST_BARS)


def on_capital(view: View) -> str:
    """For the caption of a study's yearly costs."""
    if len(view.aside.rows("FROM results.outlays WHERE $scenario")):
        return "Each capital cost is spread over its part's life."
    return ONLY_YEARLY


def cash_flows(view: View) -> Chart:
    """For a study that has a life and a discount rate."""
    totals = """,
    sum(sum(amount)) OVER (ORDER BY year) AS running_total,
    sum(sum(amount / (1 + $rate) ** year)) OVER (ORDER BY year) AS running_present_value"""
    rate = view.settings.get("discount_rate", 0)
    rows = view.need(_cash_by_year("results.cash_flows WHERE $scenario", totals), rate=rate)
    caption = "The owner's, beside doing nothing. The solid line ends at their net present value."
    lines = [
        line("Running total", rows["year"], rows["running_total"], INK, dash="dot", width=1.5),
        line("Running present value", rows["year"], rows["running_present_value"], INK),
    ]
    return _cash_chart(view, rows, caption, lines)


def cash_flows_of_a_year(view: View, caption: str, yearly_amount: str) -> Chart:
    """For a study of one year. `yearly_amount` is a query for its cash in that year, with capital costs spread."""
    source = f"""(
    WITH outlays AS (FROM results.outlays WHERE $scenario AND capital_cost > 0),
        horizon AS (SELECT max(life_years) AS years, sum(annuity) AS annuities FROM outlays)
    SELECT round(times * life_years)::INT AS year, 'capital' AS item, -capital_cost AS amount
    FROM outlays, horizon, range(200) AS bought(times) WHERE times * life_years < years
    UNION ALL SELECT unnest(generate_series(1, ceil(years)::INT)), 'running', annuities + (
{indent(dedent(yearly_amount).strip(), " " * 8)})
    FROM horizon)"""
    if not any(view.aside.rows("SELECT capital_cost FROM results.outlays WHERE $scenario")["capital_cost"]):
        raise NothingToDraw
    caption += (
        " Each year is like the one studied, and a part that wears out is bought again at the same cost."
    )
    return _cash_chart(view, view.need(_cash_by_year(source)), caption, [])


def _cash_by_year(source: str, more: str = "") -> str:
    kinds = {name: f"IN ({', '.join(map(literal, items))})" for name, (*_, items) in CASH_KINDS.items()}
    known = [literal(item) for *_, items in CASH_KINDS.values() for item in items]
    kinds["running"] = f"NOT IN ({', '.join(known)})"
    sums = ",\n".join(f"    sum(if(item {which}, amount, 0)) AS {name}" for name, which in kinds.items())
    return f"SELECT year,\n{sums}{more}\nFROM {source}\nGROUP BY year ORDER BY year"


def _cash_chart(view: View, rows: pd.DataFrame, caption: str, lines: list[Spec]) -> Chart:
    running = "Savings" if sum(rows["running"]) > 0 else "Running costs"
    kinds = {name: style[:2] for name, style in CASH_KINDS.items()} | {"running": (running, BLUE)}
    marks = [
        columns(label, rows["year"], rows[name], colour)
        for name, (label, colour) in kinds.items()
        if any(rows[name])
    ]
    return Chart(
        title="Cash flows",
        caption=caption,
        x=year_axis(rows["year"], "Year of operation"),
        y=axis("Cash flow", view.money),
        marks=marks + lines,
        layout={"barmode": "relative", "hovermode": "x unified", "showlegend": True},
    )


def dispatch_marks(rows: pd.DataFrame, flows: Flows, demand: str, stored: str = "") -> list[Spec]:
    """`rows` has each step's start and length as `step` and `hours`. `demand` and `stored` name two more columns."""
    when, hours = rows["step"].tolist(), rows["hours"].tolist()
    is_dated = isinstance(when[0], datetime)
    end = when[-1] + (timedelta(hours=hours[-1]) if is_dated else hours[-1])
    widths = [length * (MS_PER_HOUR if is_dated else 1) for length in hours]
    least = 1e-6 * max(rows[demand])
    marks = [
        columns(label, when, rows[name], colour, offset=0, width=widths)
        for name, (label, colour) in flows.items()
        if max(map(abs, rows[name])) > least
    ]
    marks.append(steps_line(sentence_case(demand.partition("_")[0]), when, end, rows[demand], INK, width=1.5))
    if stored:
        energy = rows[stored].tolist()
        if not is_dated:  # A typical day ends with the charge that it began with.
            when, energy = [*when, end], [*energy, energy[0]]
        marks.append(line("Stored", when, energy, BLUE, yaxis="y2", fill="tozeroy", showlegend=False))
    return marks


def dispatch_chart(
    title: str, caption: str, x: Spec, unit: str, most_stored: float = 0, **more: Any
) -> Chart:
    """Stacked power in `unit`, above a second plot if anything is stored."""
    layout: Spec = {"barmode": "relative", "bargap": 0, "hovermode": "x unified", "showlegend": True}
    if most_stored:
        stored = axis("Stored", f"{unit}h", domain=[0, 0.26], range=[0, 1.05 * most_stored], nticks=4)
        layout |= {"yaxis2": stored, "hoversubplots": "axis"}
    return Chart(
        title=title,
        caption=caption,
        x=x | ({"anchor": "y2"} if most_stored else {}),
        y=axis("Power", unit, domain=[0.32 * bool(most_stored), 1]),
        layout=layout,
        wide=True,
        height_px=470 if most_stored else 380,
        **more,
    )


def bars_by_measure(names: list[str], rows: pd.DataFrame, measures: Mapping[str, Measure]) -> list[Choice]:
    """An entry of a menu for each of these columns that has any value. The first row is grey, as the yardstick."""
    shades, choices = [GREY, *[BLUE] * (len(names) - 1)], []
    for column, measure in measures.items():
        if any(values := rows[column]):
            marks = [labelled_bars(measure.label, names, values, shades, list(map(measure.number, values)))]
            choices.append(Choice(measure.label, marks, {"xaxis": axis(measure.label, measure.unit)}))
    if not choices:
        raise NothingToDraw
    return choices


def cost_curve(view: View, title: str, caption: str, label: str, rows: pd.DataFrame) -> Chart:
    """The least `cost_per_mwh` at each `share`. The one row that `is_plan` is marked on it."""
    curve, plan = (rows[rows["is_plan"] == wanted] for wanted in (False, True))
    if curve.empty:
        raise NothingToDraw
    return Chart(
        title=title,
        caption=caption,
        x=axis(label, "%"),
        y=from_zero("Cost", f"{view.money}/MWh"),
        marks=[
            line("Least cost", curve["share"], curve["cost_per_mwh"], BLUE, mode="lines+markers"),
            dots("The plan", plan["share"], plan["cost_per_mwh"], RED, symbol="star", size=16),
        ],
    )


def bills_over_time(view: View, caption: str, rows: pd.DataFrame, labels: tuple[str, str]) -> Chart:
    """The columns are a month or a year, the bill before, and the bill after."""
    period, before, after = rows.columns
    return Chart(
        title=f"The bills by {period}",
        caption=caption,
        x=time_axis(view.timezone) if period == "month" else axis("Year", "", type="category"),
        y=from_zero("Bill", view.money),
        marks=[
            columns(labels[0], rows[period], rows[before], GREY),
            columns(labels[1], rows[period], rows[after], BLUE),
        ],
        layout={"hovermode": "x unified"},
    )


def energy_balance(view: View) -> Chart:
    rows = view.need("""
        SELECT component, bus, supplied_mwh_per_year AS supplied, -drawn_mwh_per_year AS drawn
        FROM results.energy_balance WHERE $scenario AND supplied_mwh_per_year + drawn_mwh_per_year > 1e-6
        ORDER BY sum(supplied) OVER (PARTITION BY bus) DESC, bus, supplied - drawn DESC, component""")
    places = groups(rows, "bus")

    def choice(bus: str, own: pd.DataFrame) -> Choice:
        own = own.head(MOST_BARS)
        names = own["component"].map(part_name)
        return Choice(
            bus, [bars("Supplies", names, own["supplied"], BLUE), bars("Draws", names, own["drawn"], ORANGE)]
        )

    most = max(map(len, places.values()))
    return Chart(
        title="Energy balance",
        caption="What each part supplies and draws at one place, in a year. Demand counts as far as they serve it."
        + _left_out(most),
        x=axis("Energy", "MWh a year"),
        y=name_axis(),
        menu="At",
        choices=[choice(*place) for place in places.items()],
        layout={"barmode": "relative"},
        height_px=_height_px(most),
    )


def limits(view: View) -> Chart:
    rows = view.need(
        "SELECT name, shadow_price FROM results.limits\nWHERE $scenario ORDER BY shadow_price DESC, name"
    )
    texts = [rounded(price) if price else "does not bind" for price in rows["shadow_price"]]
    return Chart(
        title="What the limits cost",
        caption="The fall in cost for each unit by which a limit is eased, in that limit's own unit.",
        x=from_zero("Shadow price", view.money),
        y=name_axis(),
        marks=[labelled_bars("Shadow price", rows["name"], rows["shadow_price"], BLUE, texts)],
        height_px=110 + 32 * len(rows),
    )


SYSTEM_CHARTS = (energy_balance, limits)
