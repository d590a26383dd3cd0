"""The charts of a microgrid study."""

from collections.abc import Mapping

import pandas as pd

from models.common.text import sentence_case
from tasks.report.assumptions import day
from tasks.report.axes import axis, from_zero, hour_axis, name_axis, time_axis
from tasks.report.chart import Chart, Choice, Spec
from tasks.report.marks import columns, line
from tasks.report.measures import Measure, percent
from tasks.report.palette import BLUE, GREEN, GREY, ORANGE, PALE_BLUE, PALE_GREY, RED, SKY, colours
from tasks.report.queries import NothingToDraw, View, groups
from tasks.report.system_charts import (
    SYSTEM_CHARTS,
    Flows,
    bars_by_measure,
    bills_over_time,
    cash_flows,
    dispatch_chart,
    dispatch_marks,
    part_name,
    size_chart,
    stacked_chart,
)

TITLE = "Microgrid"
COLOURS = {"pv": ORANGE, "wind": SKY, "biomass": GREEN, "grid": GREY, "battery": BLUE, "unserved": RED}
FLOWS = {
    "from_battery_kw": ("From the battery", BLUE),
    "unserved_kw": ("Unserved", RED),
    "to_battery_kw": ("Charging", PALE_BLUE),
    "to_grid_kw": ("Exported", PALE_GREY),
}
LAST_PERIOD = "period = (SELECT max(period) FROM results.microgrid_dispatch WHERE $scenario)"
"""The worst year, where there are two."""
WEEKS_SHOWN = 53
DISPATCH = """
    WITH flows AS (
        PIVOT (SELECT period, hour, source, direct_kw FROM results.microgrid_flows WHERE $scenario)
        ON source IN ($sources) USING sum(direct_kw) AS direct_kw)
    SELECT {steps},
        avg(load_kw) AS load_kw, avg(COLUMNS('_direct_kw')), avg(from_battery_kw) AS from_battery_kw,
        avg(unserved_kw) AS unserved_kw, 0 - avg(to_battery_kw) AS to_battery_kw,
        0 - avg(to_grid_kw) AS to_grid_kw, arg_min(stored_kwh, hour) AS stored_kwh
    FROM results.microgrid_dispatch JOIN flows USING (period, hour)
    WHERE $scenario AND {which}
    GROUP BY ALL ORDER BY period, step"""


def sizes(view: View) -> Chart:
    caption = "The size of each part." + " The grid's is the peak drawn." * bool(view.settings.get("grid"))
    return size_chart(view, "What to build", caption, "kW")


def costs(view: View) -> Chart:
    rows = view.need("""
        SELECT component, CASE WHEN item IN ('grant', 'tax_credit') THEN 'incentives'
            WHEN item IN ('loan', 'debt_service', 'debt_reserve') THEN 'financing'
            WHEN item = 'fixed' THEN 'upkeep' ELSE item END AS item, sum(present_cost) AS cost
        FROM results.microgrid_costs WHERE $scenario GROUP BY 1, 2
        ORDER BY sum(cost) OVER (PARTITION BY component) DESC, component, cost DESC""")
    caption = "Present costs over the project's life. Salvage, exports and relief from tax count as negative."
    return stacked_chart("Where the money goes", caption, axis("Present cost", view.money), rows)


def pattern_dispatch(view: View) -> Chart:
    days = view.aside.need("""
        SELECT period, sum(hours_per_year) / sum(sum(hours_per_year)) OVER () AS share
        FROM results.microgrid_dispatch WHERE $scenario AND time IS NULL GROUP BY period ORDER BY share DESC, period""")
    steps, flows = _dispatch(view, "period, hour AS step, minutes / 60 AS hours", "time IS NULL")
    patterns = groups(steps, "period")
    menu = {f"{name} ({percent(share)} of days)": patterns[name] for name, share in days.to_numpy()}
    return _dispatch_chart(steps, flows, hour_axis(), "", "Pattern", menu)


def weekly_dispatch(view: View) -> Chart:
    """Ten years, hour by hour, would swamp the page, so the menu has the weeks around the peak load."""
    peak, last = (
        view.aside.need(f"""
        SELECT floor(first(hour ORDER BY load_kw DESC, hour) / 168) AS peak, floor(max(hour) / 168) AS last
        FROM results.microgrid_dispatch WHERE $scenario AND time IS NOT NULL AND {LAST_PERIOD} HAVING count(*) > 0
        """)
        .iloc[0]
        .map(int)
    )
    count = 1 if view.is_brief else WEEKS_SHOWN
    first = max(0, min(peak - count // 2, last - count + 1))
    steps, flows = _dispatch(
        view,
        "period, floor(hour / 168) AS week, date_trunc('hour', timezone($timezone, time)) AS step,\n"
        "        greatest(max(minutes), 60) / 60 AS hours",
        f"hour >= {168 * first} AND hour < {168 * (first + count)}\n        AND {LAST_PERIOD}",
    )
    menu = {
        day(rows["step"].iloc[0]) + " (peak load)" * (week == peak): rows
        for week, rows in groups(steps, "week").items()
    }
    note = f" The menu has the {'week of' if view.is_brief else 'year around'} the peak load." * (
        last >= count
    )
    note += " This is the worst year." * steps["period"].iloc[0].endswith("worst year")
    return _dispatch_chart(
        steps, flows, time_axis(view.timezone), note, "Week from", menu, chosen=peak - first
    )


def _dispatch(view: View, steps: str, which: str) -> tuple[pd.DataFrame, Flows]:
    """A row for each step, with a column for each source."""
    query = "SELECT source FROM results.microgrid_energy WHERE $scenario ORDER BY source"
    sources = view.aside.need(query)["source"].tolist()
    rows = view.need(DISPATCH.format(steps=steps, which=which), sources=sources)
    styles = [(part_name(name), colour) for name, colour in colours(sources, COLOURS).items()]
    return rows, dict(zip(rows.filter(like="_direct_kw"), styles, strict=True)) | FLOWS


def _dispatch_chart(
    steps: pd.DataFrame,
    flows: Flows,
    x: Spec,
    note: str,
    menu: str,
    entries: Mapping[str, pd.DataFrame],
    chosen: int = 0,
) -> Chart:
    most_kwh = round(max(steps["stored_kwh"]), 6)
    stored = "stored_kwh" if most_kwh else ""
    choices = [
        Choice(label, dispatch_marks(rows, flows, "load_kw", stored)) for label, rows in entries.items()
    ]
    title = "Dispatch and the battery's charge" if most_kwh else "Dispatch"
    caption = f"What serves the load. Charging and exports are drawn below zero.{note}"
    return dispatch_chart(title, caption, x, "kW", most_kwh, menu=menu, choices=choices, chosen=chosen)


def energy(view: View) -> Chart:
    rows = view.need("""
        SELECT source AS component, item, kwh_per_year FROM (
            UNPIVOT (FROM results.microgrid_energy WHERE $scenario)
            ON delivered_kwh_per_year AS delivered, exported_kwh_per_year AS exported,
                curtailed_kwh_per_year AS curtailed, dumped_kwh_per_year AS dumped
            INTO NAME item VALUE kwh_per_year)
        WHERE kwh_per_year > 1e-6 ORDER BY item <> 'delivered', kwh_per_year DESC, source""")
    caption = "Energy is delivered to the load directly or through the battery. The rest is sold or wasted."
    return stacked_chart("A year's energy", caption, axis("Energy", "kWh a year"), rows)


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
        SELECT alternative AS component, unnest(['At the start', 'Later']) AS item,
            unnest([capital_cost, present_cost - capital_cost]) AS cost
        FROM results.microgrid_alternatives WHERE $scenario QUALIFY count(*) OVER () > 1
        ORDER BY alternative <> 'design', present_cost, item""")
    caption = "Present costs. Each alternative adds one source to the plant that exists."
    return stacked_chart("Beside the alternatives", caption, axis("Present cost", view.money), rows)


def controllers(view: View) -> Chart:
    rows = view.need("""
        SELECT controller, saving_npv, present_cost, worst_year_unserved_share, fuel_gj_per_year
        FROM results.microgrid_controllers WHERE $scenario ORDER BY controller <> 'optimum', controller DESC""")
    measures = {
        "saving_npv": Measure("Saving on the baseline", view.money),
        "present_cost": Measure("Present cost", view.money),
        "worst_year_unserved_share": Measure("Unserved load in the worst year", "%"),
        "fuel_gj_per_year": Measure("Fuel", "GJ a year"),
    }
    return Chart(
        title="Without foresight",
        caption="The optimum knows the future. Real controllers do not, and run here through every step of the record.",
        y=name_axis(),
        menu="Figure",
        choices=bars_by_measure(list(map(sentence_case, rows["controller"])), rows, measures),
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
            columns(part_name(name), rows[name]["running_sets"], rows[name]["hours"], colour)
            for name, colour in colours(list(rows), COLOURS).items()
        ],
        layout={"showlegend": True},
        height_px=260,
    )


def bills(view: View) -> Chart:
    rows = view.need(f"""
        SELECT month, sum(cost) FILTER (bill = 'before') AS before, sum(cost) FILTER (bill = 'after') AS after
        FROM results.microgrid_bills
        WHERE $scenario AND {LAST_PERIOD.replace("max", "min")} GROUP BY month ORDER BY month""")
    return bills_over_time(view, "The utility's whole bill.", rows, ("Before", "With the design"))


def outages(view: View) -> Chart:
    rows = view.need("""
        SELECT hours AS survived_hours,
            sum(sum(hours_per_year)) OVER (ORDER BY hours DESC) / sum(sum(hours_per_year)) OVER () AS share
        FROM (SELECT trunc(survived_hours + 1e-6, if(survived_hours < 10, 1, 0)) AS hours, hours_per_year
              FROM results.microgrid_outages WHERE $scenario)
        GROUP BY hours ORDER BY hours""")
    if not any(rows["survived_hours"]):
        raise NothingToDraw
    caption = "The share of the year's hours from which the site would ride through an outage this long."
    hours, shares = [0, *rows["survived_hours"]], [1, *rows["share"]]
    return _survival_chart("Surviving an outage", caption, line("Survived", hours, shares, BLUE, shape="vh"))


def survival(view: View) -> Chart:
    rows = view.need(
        "SELECT hours, probability FROM results.microgrid_survival WHERE $scenario ORDER BY hours"
    )
    title = "Surviving an outage when parts can fail"
    caption = "The chance of riding through an outage this long, given the failure rates."
    return _survival_chart(title, caption, line("Survived", rows["hours"], rows["probability"], BLUE))


def _survival_chart(title: str, caption: str, mark: Spec) -> Chart:
    x, y = from_zero("Length of the outage", "h"), from_zero("Survived", "%")
    return Chart(title=title, caption=caption, x=x, y=y, marks=[mark | {"fill": "tozeroy"}])


CHARTS = (
    sizes,
    costs,
    cash_flows,
    alternatives,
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
