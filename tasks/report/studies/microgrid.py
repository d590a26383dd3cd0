"""The charts of a microgrid study."""

from datetime import datetime, timedelta

import pandas as pd

from models.common.text import rounded, sentence_case
from tasks.report.chart import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    Chart,
    Choice,
    Spec,
    axis,
    bars,
    colours,
    columns,
    from_zero,
    hour_axis,
    labelled_bars,
    line,
    name_axis,
    steps_line,
    time_axis,
    year_axis,
)
from tasks.report.measures import Measure, percent
from tasks.report.queries import NothingToDraw, View, groups
from tasks.report.system_charts import SYSTEM_CHARTS, dispatch_chart, stored_line

TITLE = "Microgrid"
NAMES = {"pv": "Solar PV", "unserved": "Unserved load"}
COLOURS = {
    "pv": ORANGE,
    "wind": SKY,
    "biomass": GREEN,
    "grid": GREY,
    "battery_energy": BLUE,
    "battery_power": BLUE,
    "unserved": RED,
}
ITEMS = (
    "capital",
    "replacement",
    "fixed",
    "variable",
    "fuel",
    "imports",
    "bill",
    "wear",
    "penalty",
    "carbon",
    "salvage",
    "exports",
    "tax",
    "incentives",
    "financing",
)
ITEM_COLOURS = {"salvage": GREY, "exports": INK, "carbon": "#6b4f3a", "tax": "#f0e442"}
ITEM_COLOURS |= {"incentives": "#9fd8b8", "financing": "#a9c9e2"}
ITEM = """CASE WHEN item IN ('grant', 'tax_credit') THEN 'incentives'
               WHEN item IN ('loan', 'debt_service', 'debt_reserve') THEN 'financing' ELSE item END"""
LAST_PERIOD = "period = (SELECT max(period) FROM results.microgrid_dispatch WHERE $scenario)"
"""The worst year, where there are two."""
WEEKS_SHOWN = 53
WEEKLY_STEPS = f"""
    SELECT floor(hour / 168) AS week,
           date_trunc('hour', timezone($timezone, time)) AS step, period, max(minutes) AS minutes,
           avg(load_kw) AS load_kw, avg(from_battery_kw) AS from_battery_kw, avg(unserved_kw) AS unserved_kw,
           -avg(to_battery_kw) AS to_battery_kw, -avg(to_grid_kw) AS to_grid_kw,
           arg_min(stored_kwh, hour) AS stored_kwh
    FROM results.microgrid_dispatch
    WHERE $scenario AND {LAST_PERIOD}
      AND hour >= $start AND hour < $end GROUP BY ALL ORDER BY step"""
WEEKLY_FLOWS = f"""
    SELECT floor(hour / 168) AS week,
           date_trunc('hour', timezone($timezone, time)) AS step, source, avg(direct_kw) AS direct_kw
    FROM results.microgrid_flows
    WHERE $scenario AND {LAST_PERIOD}
      AND hour >= $start AND hour < $end GROUP BY ALL ORDER BY source, step"""


def sizes(view: View) -> Chart:
    return _size_chart(
        view,
        "What to build",
        "The best power of each part that was on offer, with what exists. The grid's is the peak drawn.",
        "Power",
        "kW",
    )


def storage_sizes(view: View) -> Chart:
    return _size_chart(
        view, "How much to store", "The best nameplate energy of each kind of storage.", "Energy", "kWh"
    )


def _size_chart(view: View, title: str, caption: str, label: str, unit: str) -> Chart:
    query = """
        SELECT component, size FROM results.microgrid_sizes
        WHERE $scenario AND unit = $unit ORDER BY ends_with(component, '_power'), component"""
    parts = view.need(query, unit=unit)
    if unit == "kWh" and len(parts) == 1:  # The tile above says as much as one bar would.
        raise NothingToDraw
    shades = list(colours(parts["component"], COLOURS).values())
    texts = [f"{rounded(size)} {unit}" for size in parts["size"]]
    return Chart(
        title=title,
        caption=caption,
        x=from_zero(label, unit),
        y=name_axis(),
        marks=[labelled_bars("Size", list(map(_name, parts["component"])), parts["size"], shades, texts)],
    )


def costs(view: View) -> Chart:
    query = f"""
        SELECT component, {ITEM} AS item, sum(present_cost) AS present_cost FROM results.microgrid_costs
        WHERE $scenario GROUP BY ALL ORDER BY ALL"""
    items = groups(view.need(query), "item")
    return Chart(
        title="Where the money goes",
        caption="Present costs over the project's life. Salvage, exports and relief from tax count as negative.",
        x=axis("Present cost", view.money),
        y=name_axis() | {"categoryorder": "total descending"},
        marks=[
            bars(
                sentence_case(item), items[item]["component"].map(_name), items[item]["present_cost"], colour
            )
            for item, colour in colours(ITEMS, ITEM_COLOURS).items()
            if item in items
        ],
        layout={"barmode": "relative", "showlegend": True},
    )


def cash_flows(view: View) -> Chart:
    rows = view.need(f"""
        SELECT year, CASE WHEN {ITEM} IN ('tax', 'incentives', 'financing') THEN {ITEM}
                          WHEN item IN ('capital', 'replacement', 'salvage') THEN 'equipment'
                          ELSE 'running' END AS kind, sum(amount) AS amount
        FROM results.cash_flows WHERE $scenario GROUP BY ALL ORDER BY ALL""")
    kinds = groups(rows, "kind")
    shades = {"equipment": GREY, "running": BLUE, "tax": ORANGE, "incentives": GREEN, "financing": SKY}
    so_far = rows.groupby("year")["amount"].sum().cumsum().reset_index()
    marks = [
        columns(
            "Savings less upkeep" if kind == "running" else sentence_case(kind),
            each["year"],
            each["amount"],
            shade,
        )
        for kind, shade in shades.items()
        if (each := kinds.get(kind)) is not None
    ]
    return Chart(
        title="Cash flows",
        caption="The owner's, beside the baseline if there is one. They are not discounted.",
        x=year_axis(so_far["year"], "Year of operation"),
        y=axis("Cash flow", view.money),
        marks=[*marks, line("Running total", so_far["year"], so_far["amount"], INK)],
        layout={"barmode": "relative", "hovermode": "x unified"},
    )


def pattern_dispatch(view: View) -> Chart:
    steps = view.need("""
        SELECT period, hour AS step, minutes, hours_per_year, load_kw, from_battery_kw, unserved_kw,
               -to_battery_kw AS to_battery_kw, -to_grid_kw AS to_grid_kw, stored_kwh
        FROM results.microgrid_dispatch WHERE $scenario AND time IS NULL ORDER BY period, hour""")
    query = """
        SELECT period, source, hour AS step, direct_kw FROM results.microgrid_flows
        WHERE $scenario ORDER BY period, source, hour"""
    flows = groups(view.need(query), "period")
    year_hours, choices = sum(steps["hours_per_year"]) or 1, []
    for name, rows in sorted(
        groups(steps, "period").items(), key=lambda group: -sum(group[1]["hours_per_year"])
    ):
        label = f"{name} ({percent(sum(rows['hours_per_year']) / year_hours)} of days)"
        choices.append(Choice(label, _supply(rows, flows[name], rows.iloc[0].minutes / 60)))
    return _dispatch_chart(steps, hour_axis(), menu="Pattern", choices=choices)


def weekly_dispatch(view: View) -> Chart:
    span, last_hour = _weeks_around_peak(view)
    steps = view.need(WEEKLY_STEPS, **span)
    flows = groups(view.need(WEEKLY_FLOWS, **span), "week")
    weeks, width_ms = groups(steps, "week"), max(60, steps.iloc[0].minutes) * 60_000
    peak = max(weeks, key=lambda week: max(weeks[week]["load_kw"]))
    choices = [
        Choice(
            f"{rows.iloc[0].step:%d %b %Y}".lstrip("0") + " (peak load)" * (week == peak),
            _supply(rows, flows[week], width_ms),
        )
        for week, rows in weeks.items()
    ]
    note = " The menu has the year around the peak load." * (span["start"] > 0 or span["end"] <= last_hour)
    note += " This is the worst year." * steps.iloc[0].period.endswith("worst year")
    return _dispatch_chart(
        steps,
        time_axis(view.timezone),
        note,
        menu="Week from",
        choices=choices,
        chosen=list(weeks).index(peak),
    )


def _weeks_around_peak(view: View) -> tuple[dict[str, int], float]:
    """The hours to offer, and the series' last. Ten years, hour by hour, would swamp the page."""
    series = view.rows("""
        SELECT first(hour ORDER BY load_kw DESC, hour) AS peak_hour, max(hour) AS last_hour
        FROM results.microgrid_dispatch WHERE $scenario AND time IS NOT NULL""").iloc[0]
    if series.last_hour is None:
        raise NothingToDraw
    centred, latest = series.peak_hour // 168 - WEEKS_SHOWN // 2, series.last_hour // 168 - WEEKS_SHOWN + 1
    week = int(max(0, min(centred, latest)))
    return {"start": week * 168, "end": (week + WEEKS_SHOWN) * 168}, series.last_hour


def _supply(steps: pd.DataFrame, flows: pd.DataFrame, width: float) -> list[Spec]:
    sources, when = groups(flows, "source"), steps["step"].tolist()
    shade = colours(sorted(sources), COLOURS)
    stack = [(_name(name), rows["step"], rows["direct_kw"], shade[name]) for name, rows in sources.items()]
    stack += [
        ("From the battery", when, steps["from_battery_kw"], BLUE),
        ("Unserved", when, steps["unserved_kw"], RED),
        ("Charging", when, steps["to_battery_kw"], "#a9c9e2"),
        ("Exported", when, steps["to_grid_kw"], "#d5dae0"),
    ]
    least_kw = 1e-6 * max(steps["load_kw"])
    marks = [columns(*part, offset=0, width=width) for part in stack if max(map(abs, part[2])) > least_kw]
    stored = steps["stored_kwh"]
    end: datetime | float
    if isinstance(when[-1], datetime):
        end = when[-1] + timedelta(milliseconds=width)
    else:  # A pattern ends with the charge that it began with.
        end, stored = 24, [*stored, stored.iloc[0]]
    return [
        *marks,
        steps_line("Load", when, end, steps["load_kw"], INK, width=1.5),
        stored_line([*when, end][: len(stored)], stored),
    ]


def _dispatch_chart(
    steps: pd.DataFrame, x: Spec, note: str = "", *, menu: str, choices: list[Choice], chosen: int = 0
) -> Chart:
    if (most_kwh := max(steps["stored_kwh"])) <= 1e-6:
        most_kwh, choices = 0, [Choice(choice.label, choice.marks[:-1]) for choice in choices]
    title = "Dispatch and the battery's charge" if most_kwh else "Dispatch"
    caption = f"What serves the load. Charging and exports are drawn below zero.{note}"
    return dispatch_chart(title, caption, x, "kW", most_kwh, menu=menu, choices=choices, chosen=chosen)


def energy(view: View) -> Chart:
    sources = view.need("""
        SELECT source, delivered_kwh_per_year, exported_kwh_per_year, curtailed_kwh_per_year,
               dumped_kwh_per_year
        FROM results.microgrid_energy WHERE $scenario ORDER BY delivered_kwh_per_year DESC, source""")
    names = list(map(_name, sources["source"]))
    uses = {"delivered": BLUE, "exported": ORANGE, "curtailed": GREY, "dumped": RED}
    return Chart(
        title="A year's energy",
        caption="Energy is delivered to the load directly or through the battery. The rest is sold or wasted.",
        x=axis("Energy", "kWh a year"),
        y=name_axis(),
        marks=[
            bars(sentence_case(use), names, kwh, colour)
            for use, colour in uses.items()
            if any(kwh := sources[f"{use}_kwh_per_year"]) or use == "delivered"
        ],
        layout={"barmode": "stack", "showlegend": True},
        height_px=260,
    )


def replay(view: View) -> Chart:
    days = view.need("SELECT date, unserved_kwh FROM results.microgrid_replay\nWHERE $scenario ORDER BY date")
    if max(days["unserved_kwh"]) < 1e-3:
        raise NothingToDraw
    return Chart(
        title="Where the patterns fall short",
        caption="The design was sized on typical days. Run through the full series, it leaves this load unserved.",
        x=time_axis(view.timezone),
        y=from_zero("Unserved load", "kWh a day"),
        height_px=260,
        marks=[
            line("Unserved", days["date"], days["unserved_kwh"], RED, width=1.2, shape="hvh", fill="tozeroy")
        ],
    )


def alternatives(view: View) -> Chart:
    rows = view.need("""
        SELECT alternative, capital_cost, present_cost - capital_cost AS later_cost
        FROM results.microgrid_alternatives WHERE $scenario ORDER BY alternative <> 'design', present_cost""")
    if len(rows) < 2:
        raise NothingToDraw
    names = list(map(_name, rows["alternative"]))
    return Chart(
        title="Beside the alternatives",
        caption="Present costs. Each alternative adds one source to the plant that exists.",
        x=axis("Present cost", view.money),
        y=name_axis(),
        marks=[
            bars("At the start", names, rows["capital_cost"], BLUE),
            bars("Later", names, rows["later_cost"], ORANGE),
        ],
        layout={"barmode": "relative", "showlegend": True},
        height_px=260,
    )


def controllers(view: View) -> Chart:
    rows = view.need("""
        SELECT controller, saving_npv, present_cost, worst_year_unserved_share, fuel_gj_per_year
        FROM results.microgrid_controllers WHERE $scenario ORDER BY controller <> 'optimum', controller DESC""")
    names, choices = list(map(_name, rows["controller"])), []
    for column, label, unit in (
        ("saving_npv", "Saving on the baseline", view.money),
        ("present_cost", "Present cost", view.money),
        ("worst_year_unserved_share", "Unserved load in the worst year", "%"),
        ("fuel_gj_per_year", "Fuel", "GJ a year"),
    ):
        if any(rows[column]):
            texts = list(map(Measure(label, unit).number, rows[column]))
            marks = [labelled_bars(label, names, rows[column], [GREY, *[BLUE] * (len(names) - 1)], texts)]
            x = from_zero(label, unit) if min(rows[column]) >= 0 else axis(label, unit)
            choices.append(Choice(label, marks, {"xaxis": x}))
    if not choices:
        raise NothingToDraw
    return Chart(
        title="Without foresight",
        caption="The optimum knows the future. Real controllers do not, and run here through every step of the record.",
        y=name_axis(),
        menu="Figure",
        choices=choices,
        height_px=260,
    )


def running_sets(view: View) -> Chart:
    query = """
        SELECT source, running_sets, sum(hours_per_year) AS hours
        FROM results.microgrid_flows JOIN results.microgrid_dispatch USING (study, scenario, period, hour)
        WHERE $scenario AND running_sets IS NOT NULL GROUP BY ALL ORDER BY ALL"""
    rows = groups(view.need(query), "source")
    return Chart(
        title="How many sets run",
        caption="The hours of a year for which each number of sets is running, under the optimal dispatch.",
        x=axis("Running", "sets", dtick=1),
        y=from_zero("Time", "hours a year"),
        marks=[
            columns(_name(name), rows[name]["running_sets"], rows[name]["hours"], colour)
            for name, colour in colours(list(rows), COLOURS).items()
        ],
        layout={"showlegend": True},
        height_px=260,
    )


def bills(view: View) -> Chart:
    query = f"""
        SELECT bill, month, sum(cost) AS cost FROM results.microgrid_bills
        WHERE $scenario AND {LAST_PERIOD.replace("max", "min")} GROUP BY ALL ORDER BY bill DESC, month"""
    rows = groups(view.need(query), "bill")
    labels = {"before": ("Before", GREY), "after": ("With the design", BLUE)}
    return Chart(
        title="The bill, before and after",
        caption="Each month's whole bill. Its lines are in results.microgrid_bills.",
        x=time_axis(view.timezone),
        y=axis("Bill", view.money),
        marks=[
            columns(labels[bill][0], months["month"], months["cost"], labels[bill][1])
            for bill, months in rows.items()
        ],
        layout={"showlegend": True},
    )


def outages(view: View) -> Chart:
    rows = view.need("""
        SELECT survived_hours, sum(sum(hours_per_year)) OVER (ORDER BY survived_hours DESC)
               / sum(sum(hours_per_year)) OVER () AS share
        FROM results.microgrid_outages WHERE $scenario GROUP BY survived_hours ORDER BY survived_hours""")
    if not any(rows["survived_hours"]):
        raise NothingToDraw
    return Chart(
        title="Surviving an outage",
        caption="The share of the year's hours from which the site would ride through an outage this long.",
        x=from_zero("Length of the outage", "h"),
        y=from_zero("Survived", "%"),
        marks=[
            line(
                "Survived",
                [0, *rows["survived_hours"]],
                [1, *rows["share"]],
                BLUE,
                shape="vh",
                fill="tozeroy",
            )
        ],
    )


def survival(view: View) -> Chart:
    rows = view.need(
        "SELECT hours, probability FROM results.microgrid_survival WHERE $scenario ORDER BY hours"
    )
    return Chart(
        title="Surviving an outage when parts can fail",
        caption="The chance of riding through an outage this long, given the failure rates.",
        x=from_zero("Length of the outage", "h"),
        y=from_zero("Chance", "%"),
        marks=[line("Chance", rows["hours"], rows["probability"], BLUE, fill="tozeroy")],
    )


def _name(part: str) -> str:
    return NAMES.get(part) or sentence_case(part)


CHARTS = (
    sizes,
    storage_sizes,
    costs,
    alternatives,
    cash_flows,
    pattern_dispatch,
    weekly_dispatch,
    energy,
    running_sets,
    controllers,
    replay,
    bills,
    outages,
    survival,
    *SYSTEM_CHARTS,
)
