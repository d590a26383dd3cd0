"""The charts of a capacity expansion study."""

from dataclasses import replace
from itertools import cycle

import pandas as pd

from tasks.report.axes import from_zero, log_axis, name_axis, year_axis
from tasks.report.chart import UNIFIED, Chart, Choice, Spec
from tasks.report.marks import columns, dots, labelled_bars, line
from tasks.report.measures import percent
from tasks.report.palette import BLUE, GREEN, GREY, INK, ORANGE, RED, colours
from tasks.report.queries import NothingToDraw, View, groups

TITLE = "Capacity expansion"
COLOURS = {"wind": BLUE, "solar": ORANGE, "biomass": GREEN, "gas": GREY}
STACKED = {"barmode": "stack", **UNIFIED}


def capacity(view: View) -> Chart:
    caption, limit = "The capacity that stands at the end of each year.", ("Renewable share", "share_mw")
    chart = _yearly(view, "Installed capacity", caption, "MW", column="installed_mw", limit=limit)
    return replace(chart, title="The plan")


def energy(view: View) -> Chart:
    caption = "What each technology generates in a year."
    return _yearly(view, "Energy", caption, "TWh", column="energy_twh", limit=("Target", "energy_target_twh"))


def emissions(view: View) -> Chart:
    caption = "Plants that burn fuel run less where that is the cheapest way to keep the cap."
    return _yearly(view, "Emissions", caption, "Mt", column="emissions_mt", limit=("Cap", "emissions_cap_mt"))


def running_costs(view: View) -> Chart:
    caption = "Fixed O&M and fuel, before discounting."
    return _yearly(view, "Running costs", caption, view.money, column="running_cost")


def hours_ignored(view: View) -> Chart:
    rows = view.need("""
        SELECT year, emissions_mt, yearly_plan_emissions_mt, unserved_mwh, yearly_plan_unserved_mwh
        FROM results.expansion_years WHERE $scenario AND yearly_plan_emissions_mt IS NOT NULL ORDER BY year""")

    def choice(label: str, column: str, unit: str) -> Choice:
        marks = [
            line("This plan", rows["year"], rows[column], BLUE),
            line("The plan by yearly energy", rows["year"], rows[f"yearly_plan_{column}"], RED),
        ]
        return Choice(label, marks, {"yaxis": from_zero(label, unit)})

    return Chart(
        title="Beside a plan that ignores the hours",
        caption="That plan keeps the cap on paper. Here it is run to serve all the demand that it can.",
        x=year_axis(rows["year"]),
        menu="Figure",
        choices=[choice("Emissions", "emissions_mt", "Mt"), choice("Unserved demand", "unserved_mwh", "MWh")],
        layout=UNIFIED,
    )


def operation(view: View) -> Chart:
    years = view.need("""
        SELECT year, mean_price_per_mwh, unserved_mwh, unserved_hours FROM results.expansion_years
        WHERE $scenario AND mean_price_per_mwh IS NOT NULL ORDER BY year""")
    path = _path(view, "captured_price_per_mwh, curtailed_twh, storage_cycles")
    shade = _colours(path)

    def choice(label: str, unit: str, by_technology: str = "", **totals: str) -> Choice:
        marks = [
            line(name, years["year"], years[column], INK, dash="dash") for name, column in totals.items()
        ]
        marks += [
            line(name, rows["year"], rows[by_technology], shade[name])
            for name, rows in groups(path, "technology").items()
            if by_technology and any(rows[by_technology])
        ]
        return Choice(label, marks, {"yaxis": from_zero(label, unit)})

    choices = [
        choice("Captured prices", f"{view.money}/MWh", "captured_price_per_mwh", Mean="mean_price_per_mwh"),
        choice("Curtailment", "TWh", "curtailed_twh"),
        choice("Storage cycles", "a year", "storage_cycles"),
        choice("Unserved demand", "MWh", Unserved="unserved_mwh"),
        choice("Time with unserved demand", "hours", Unserved="unserved_hours"),
    ]
    return Chart(
        title="Each year in operation",
        caption="A captured price is the marginal price, weighted by a technology's output.",
        x=year_axis(years["year"]),
        menu="Figure",
        choices=[each for each in choices if each.marks],
        layout=UNIFIED,
    )


def regret(view: View) -> Chart:
    rows = view.need("""
        SELECT DISTINCT alternative, mean_regret_share, cheapest_share FROM results.expansion_alternatives
        WHERE $scenario ORDER BY alternative = 'plan' DESC, mean_regret_share, alternative LIMIT 8""")
    names, shares = rows["alternative"], rows["mean_regret_share"]
    if len(names) < 2:
        raise NothingToDraw
    texts = [
        f"{percent(share)}; cheapest in {percent(cheapest)}"
        for share, cheapest in zip(shares, rows["cheapest_share"], strict=True)
    ]
    shades = [BLUE if name == "plan" else GREY for name in names]
    return Chart(
        title="Does the choice survive uncertain costs?",
        caption="Regret is the share of a plan's cost that the cheapest of the mixes would have saved, over "
        "futures sampled from the cost forecasts. Less is safer.",
        x=from_zero("Mean regret", "%"),
        y=name_axis(),
        marks=[labelled_bars("Mean regret", names, shares, shades, texts)],
    )


def build_path(view: View) -> Chart:
    path = _path(view, "installed_mw, potential_mw, target_mw, spending")

    def is_limited(rows: pd.DataFrame) -> bool:
        return any(rows["potential_mw"]) or any(rows["target_mw"])

    if not is_limited(path):
        raise NothingToDraw
    shade = _colours(path)

    def choice(technology: str, rows: pd.DataFrame) -> Choice:
        marks = [columns("Installed", rows["year"], rows["installed_mw"], shade[technology])]
        marks += _limit("Potential", rows.dropna(subset="potential_mw"), "potential_mw")
        if len(targets := rows.dropna(subset="target_mw")):
            marks.append(
                dots("Target", targets["year"], targets["target_mw"], INK, symbol="diamond", size=11)
            )
        return Choice(technology, marks)

    return Chart(
        title="Potential and targets",
        caption="The potential is the most that could stand by each year.",
        x=year_axis(path["year"]),
        y=from_zero("Capacity", "MW"),
        menu="Technology",
        choices=[choice(name, rows) for name, rows in _by_spending(path) if is_limited(rows)],
        layout=STACKED,
    )


def unit_costs(view: View) -> Chart:
    path = _path(view, "unit_cost_per_kw, unit_cost_low_per_kw, unit_cost_high_per_kw, spending")
    shade = _colours(path)

    def choice(technology: str, rows: pd.DataFrame) -> Choice:
        years, colour = rows["year"], shade[technology]
        marks = [line("Learning curve", years, rows["unit_cost_per_kw"], colour, mode="lines+markers")]
        if rows.iloc[0].unit_cost_low_per_kw is not None:
            marks += [
                line(f"95% forecast, {end}", years, rows[f"unit_cost_{end}_per_kw"], colour, dash="dot")
                for end in ("high", "low")
            ]
        return Choice(technology, marks)

    return Chart(
        title="Unit costs",
        caption="What a kilowatt costs to build, as experience lowers it, and the range that it may really take.",
        x=year_axis(path["year"]),
        y=from_zero("Cost", f"{view.money}/kW"),
        menu="Technology",
        choices=[choice(*group) for group in _by_spending(path)],
        layout=UNIFIED,
    )


def spending(view: View) -> Chart:
    caption = "The cost of each year's building, before discounting."
    return _yearly(view, "Spending", caption, view.money, column="spending", limit=("Budget", "budget"))


def learning_fits(view: View) -> Chart:
    fits = view.need("""
        SELECT technology, year, experience_mw, cost_per_kw, fitted_cost_per_kw, hindcast_cost_per_kw, learning_rate
        FROM derived.learning_fits JOIN derived.learning_curves USING (study, scenario, technology)
        WHERE $scenario ORDER BY technology, year""")

    def choice(technology: str, rows: pd.DataFrame) -> Choice:
        experience, rate = rows["experience_mw"], percent(rows.iloc[0].learning_rate)
        marks = [
            dots("Recorded", experience, rows["cost_per_kw"], INK, size=6, text=list(map(str, rows["year"]))),
            line(f"Fitted: {rate} a doubling", experience, rows["fitted_cost_per_kw"], BLUE),
        ]
        axes = {
            "xaxis": log_axis("Experience", "MW", experience),
            "yaxis": log_axis("Cost", f"{view.money}/kW", rows["cost_per_kw"]),
        }
        return Choice(technology, marks + _hindcast(rows, "experience_mw", "hindcast_cost_per_kw"), axes)

    return Chart(
        title="Learning curves over their data",
        caption="Cost against capacity built so far. The hindcast is a fit that did not see the latest years.",
        menu="Technology",
        choices=[choice(*group) for group in groups(fits, "technology").items()],
    )


def diffusion_fits(view: View) -> Chart:
    fits = view.need("""
        SELECT technology, curve, chosen, year, installed_mw, fitted_mw, hindcast_mw
        FROM derived.diffusion_fits JOIN derived.diffusion_curves USING (study, scenario, technology, curve)
        WHERE $scenario ORDER BY technology, chosen DESC, curve, year""")

    def choice(technology: str, rows: pd.DataFrame) -> Choice:
        used, *others = groups(rows, "curve").values()
        marks = [
            dots("Recorded", used["year"], used["installed_mw"], INK, size=6),
            line(f"{used.iloc[0].curve.title()}, used", used["year"], used["fitted_mw"], BLUE),
            *(
                line(one.iloc[0].curve.title(), one["year"], one["fitted_mw"], GREY, width=1.3, dash=dash)
                for one, dash in zip(others, cycle(("dash", "dot", "solid")))
            ),
        ]
        return Choice(technology, marks + _hindcast(used, "year", "hindcast_mw"))

    return Chart(
        title="Diffusion curves over their data",
        caption="The curve that is used sets the potential. The hindcast is a fit that did not see the latest years.",
        x=year_axis(fits["year"]),
        y=from_zero("Installed capacity", "MW"),
        menu="Technology",
        choices=[choice(*group) for group in groups(fits, "technology").items()],
    )


def _yearly(
    view: View, title: str, caption: str, unit: str, *, column: str, limit: tuple[str, str] | None = None
) -> Chart:
    """A column of the path, stacked by technology. `limit` is a label and a column of the table of years."""
    path = _path(view, column)
    if not any(path[column]):
        raise NothingToDraw
    shade, technologies = _colours(path), groups(path, "technology")
    marks = [
        columns(name, rows["year"], rows[column], shade[name])
        for name, rows in technologies.items()
        if any(rows[column])
    ]
    if limit:
        label, name = limit
        rows = view.rows(f"""
            SELECT year, {name} FROM results.expansion_years
            WHERE $scenario AND {name} IS NOT NULL ORDER BY year""")
        marks += _limit(label, rows, name)
    return Chart(
        title=title,
        caption=caption,
        x=year_axis(path["year"]),
        y=from_zero(title, unit),
        marks=marks,
        layout=STACKED,
    )


def _path(view: View, wanted: str) -> pd.DataFrame:
    return view.need(f"""
        SELECT technology, year, {wanted} FROM results.expansion_path
        WHERE $scenario ORDER BY technology, year""")


def _by_spending(path: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """So that a menu opens on the technology that matters most."""
    return sorted(groups(path, "technology").items(), key=lambda group: -sum(group[1]["spending"]))


def _colours(path: pd.DataFrame) -> dict[str, str]:
    """The first technology with a familiar word in its name gets that word's colour."""
    names = path["technology"]
    firsts = {word: next((name for name in names if word in name.lower()), None) for word in COLOURS}
    return colours(names, {name: COLOURS[word] for word, name in firsts.items() if name})


def _limit(name: str, rows: pd.DataFrame, column: str) -> list[Spec]:
    """A line through years that follow one another; dots where the limit holds only in the years named."""
    years = rows["year"].tolist()
    if years and years[-1] - years[0] >= len(years):
        return [dots(name, years, rows[column], INK, symbol="diamond", size=11)]
    return [line(name, years, rows[column], INK, dash="dash", marker={"size": 10})] if years else []


def _hindcast(rows: pd.DataFrame, x: str, y: str) -> list[Spec]:
    hidden = rows.dropna(subset=y)
    return [line("Hindcast", hidden[x], hidden[y], RED, dash="dot")] if len(hidden) else []


CHARTS = (
    capacity,
    energy,
    emissions,
    operation,
    hours_ignored,
    regret,
    unit_costs,
    spending,
    running_costs,
    build_path,
    learning_fits,
    diffusion_fits,
)
