"""The charts of a procurement study."""

import pandas as pd

from models.common.text import span
from models.common.units import HOURS_PER_YEAR
from tasks.report.axes import axis, from_zero, hour_axis, name_axis, time_axis
from tasks.report.chart import Chart, Spec
from tasks.report.marks import bars, columns, line, steps_line
from tasks.report.palette import BLUE, GREY, INK, ORANGE, colours
from tasks.report.queries import NothingToDraw, View, groups
from tasks.report.system_charts import (
    SYSTEM_CHARTS,
    bills_over_time,
    cash_flows_of_a_year,
    cost_curve,
    on_capital,
    size_chart,
    stacked_chart,
)

TITLE = "Procurement"
BEFORE, AFTER = "Utility alone", "With the plants"
WHOLE_GROUP = "All consumers together, with what they pay the plants."
ITEMS = {
    "energy": "Utility energy",
    "demand": "Demand charge",
    "plant_energy": "Plant energy",
    "plant_fixed": "Plant fixed cost",
    "wheeling": "Wheeling",
    "plant_surplus": "Surplus paid for",
    "plant_sale": "Surplus sold",
    "plant_settlement": "Financial contracts",
    "plant_stored": "Energy for storage",
    "storage": "Storage",
    "fixed": "Fixed charge",
    "export": "Export credit",
    "credit_carried": "Credit carried",
    "minimum": "Minimum bill",
    "tax": "Tax",
}
SHADED: Spec = {"fill": "tozeroy", "fillcolor": "rgba(0,114,178,0.18)"}
MOST_BARS = 12


def sizes(view: View) -> Chart:
    offers = "SELECT plant, max_kw FROM results.procurement_contracts WHERE $scenario"
    caption = "The size of each contract, of the most that is on offer, and of each store."
    return size_chart(view, "What to sign", caption, "kW", offers)


def costs(view: View) -> Chart:
    """Part of a year is shown as it is, since the other seasons may differ."""
    hours = view.aside.need("SELECT hours FROM results.procurement_summary WHERE $scenario")["hours"][0]
    is_yearly = hours >= 360 * 24
    query = """
        SELECT if(bill = 'baseline', $before, $after) AS component, item, sum(cost) / $years AS cost
        FROM results.procurement_bill_items WHERE $scenario
        GROUP BY bill, item HAVING sum(cost) <> 0 ORDER BY bill, item"""
    years = hours / HOURS_PER_YEAR if is_yearly else 1
    rows = view.need(query, before=BEFORE, after=AFTER, years=years)
    when = "each year" if is_yearly else f"in the {span(hours / 24, 'day')} billed"
    x, caption = (
        axis("Cost", view.money + " a year" * is_yearly),
        f"All consumers together. {on_capital(view)}",
    )
    return stacked_chart(f"What is paid {when}", caption, x, rows.assign(item=rows["item"].replace(ITEMS)))


def cash_flows(view: View) -> Chart:
    saving = "SELECT annual_saving FROM results.procurement_summary WHERE $scenario"
    return cash_flows_of_a_year(view, "The consumers', beside buying from the utility alone.", saving)


def matching_curve(view: View) -> Chart:
    rows = view.need("""
        SELECT false AS is_plan, min_renewable_share AS share, 1000 * cost_per_kwh AS cost_per_mwh
        FROM results.procurement_matching_curve WHERE $scenario AND cost_per_kwh IS NOT NULL
        UNION ALL SELECT true, renewable_share, 1000 * optimal_cost / load_kwh
        FROM results.procurement_summary WHERE $scenario ORDER BY ALL""")
    caption = "The least cost of each MWh used, with contracts and stores chosen afresh for each share."
    return cost_curve(
        view, "The cost of matching by the hour", caption, "Load matched in the hour of use", rows
    )


def matched_hours(view: View) -> Chart:
    cells = view.need("""
        SELECT strftime(timezone($timezone, time), '%b') AS month, floor(local_hour) + 0.5 AS hour,
               1 - sum(hours * optimal_kw) / nullif(sum(hours * baseline_kw), 0) AS share
        FROM results.procurement_load_curve WHERE $scenario
        GROUP BY ALL ORDER BY min(month(timezone($timezone, time))), hour""")
    if not any((share or 0) > 1e-6 for share in cells["share"]):
        raise NothingToDraw
    heatmap = {
        "type": "heatmap",
        "name": "Matched",
        "x": cells["hour"],
        "y": cells["month"],
        "z": cells["share"],
    }
    scale = {"zmin": 0, "zmax": 1, "colorscale": [[0, "#f4f6f8"], [1, BLUE]], "zhoverformat": ".0%"}
    return Chart(
        title="The matched share, by hour and month",
        caption="The share of the load that the plants serve, directly or through storage.",
        x=hour_axis(),
        y=name_axis(),
        marks=[heatmap | scale | {"colorbar": {"tickformat": ".0%", "thickness": 12, "len": 0.6, "y": 0.3}}],
    )


def yearly_costs(view: View) -> Chart:
    years = view.need("""
        SELECT replace(strftime(first_month, 'From %b %Y'), 'From Jan ', '') AS year, baseline_cost, optimal_cost
        FROM results.procurement_years WHERE $scenario AND is_whole
        QUALIFY count(*) OVER () > 1 ORDER BY first_month""")
    return bills_over_time(view, WHOLE_GROUP, years, (BEFORE, AFTER))


def daily_load(view: View) -> Chart:
    caption = "The consumers' mean day. The plants supply the gap."
    return _mean_day(view, "Load on the utility, before and after", caption)


def system_load(view: View) -> Chart:
    caption = "Its mean day, before and after the purchases."
    return _mean_day(view, "The utility's whole system", caption, prefix="system_")


def _mean_day(view: View, title: str, caption: str, *, prefix: str = "") -> Chart:
    day = view.need(f"""
        SELECT local_hour, weighted_avg({prefix}baseline_kw, hours) AS baseline_kw,
               weighted_avg({prefix}optimal_kw, hours) AS optimal_kw
        FROM results.procurement_load_curve
        WHERE $scenario AND {prefix}baseline_kw IS NOT NULL GROUP BY ALL ORDER BY local_hour""")
    return Chart(
        title=title,
        caption=caption,
        x=hour_axis(),
        y=from_zero("Mean load", "kW"),
        marks=[
            steps_line(BEFORE, day["local_hour"], 24, day["baseline_kw"], INK, width=1.5),
            steps_line(AFTER, day["local_hour"], 24, day["optimal_kw"], BLUE, **SHADED),
        ],
        layout={"hovermode": "x unified"},
    )


def daily_peaks(view: View) -> Chart:
    days = view.need("""
        SELECT timezone($timezone, time)::DATE AS day,
               max(baseline_kw) AS baseline_kw, max(optimal_kw) AS optimal_kw
        FROM results.procurement_load_curve WHERE $scenario
        GROUP BY ALL HAVING sum(hours) <= 25 ORDER BY day""")
    if len(days) < 2:  # A typical day stands for more than 25 hours, and has no real peak.
        raise NothingToDraw
    return Chart(
        title="Daily peaks, before and after",
        caption="The most that the consumers together draw from the utility on each day.",
        x=time_axis(view.timezone),
        y=from_zero("Peak load", "kW"),
        marks=[
            line(BEFORE, days["day"], days["baseline_kw"], INK, width=1.5),
            line(AFTER, days["day"], days["optimal_kw"], BLUE, **SHADED),
        ],
        layout={"hovermode": "x unified"},
    )


def consumer_bills(view: View) -> Chart:
    everyone = view.need("""
        SELECT consumer, baseline_cost, optimal_cost FROM results.procurement_consumers
        WHERE $scenario ORDER BY baseline_cost DESC, consumer""")
    return _largest_costs(everyone, "The bills", "over the whole period.", axis("Bill", view.money))


def _largest_costs(rows: pd.DataFrame, title: str, caption: str, x: Spec) -> Chart:
    """Costs before and after, for each value of the first column."""
    shown, noun = rows.head(MOST_BARS), rows.columns[0]
    which = (
        f"Each {noun}" if len(shown) == len(rows) else f"The largest {len(shown)} of {len(rows):,} {noun}s"
    )
    return Chart(
        title=title,
        caption=f"{which}, {caption}",
        x=x,
        y=name_axis(),
        marks=[
            bars(BEFORE, shown[noun], shown["baseline_cost"], GREY),
            bars(AFTER, shown[noun], shown["optimal_cost"], BLUE),
        ],
    )


def monthly_bills(view: View) -> Chart:
    months = view.need("""
        SELECT month, sum(baseline_cost) AS baseline_cost,
               sum(optimal_cost) AS optimal_cost
        FROM results.procurement_bills WHERE $scenario GROUP BY month QUALIFY count(*) OVER () > 1 ORDER BY month""")
    return bills_over_time(view, WHOLE_GROUP, months, (BEFORE, AFTER))


def tariff_lines(view: View) -> Chart:
    lines = view.need("""
        SELECT if(starts_with(name, item), name, item || ': ' || name) AS line,
               coalesce(sum(cost) FILTER (bill = 'baseline'), 0) AS baseline_cost,
               coalesce(sum(cost) FILTER (bill = 'optimal'), 0) AS optimal_cost
        FROM results.procurement_bill_items
        WHERE $scenario AND item NOT IN ('wheeling', 'storage') AND NOT starts_with(item, 'plant_')
        GROUP BY ALL ORDER BY greatest(abs(baseline_cost), abs(optimal_cost)) DESC, line""")
    if len(lines) < 2:
        raise NothingToDraw
    caption = "for all consumers over the whole period. Credits are negative."
    return _largest_costs(lines, "The utility's charges, line by line", caption, axis("Charge", view.money))


def plant_output(view: View) -> Chart:
    output = view.need("""
        SELECT plant, floor(local_hour) + 0.5 AS hour, weighted_avg(output_kw, p.hours) AS output_kw
        FROM results.procurement_plants p JOIN results.procurement_load_curve USING (study, scenario, time)
        WHERE $scenario GROUP BY ALL ORDER BY plant, hour""")
    if max(output["output_kw"]) < 1e-6:
        raise NothingToDraw
    shade = colours(output["plant"])
    return Chart(
        title="What the plants send",
        caption="Each plant's mean output by time of day, before losses.",
        x=hour_axis(),
        y=from_zero("Mean output", "kW"),
        marks=[
            columns(name, rows["hour"], rows["output_kw"], shade[name])
            for name, rows in groups(output, "plant").items()
        ],
        layout={"barmode": "stack", "bargap": 0.08, "hovermode": "x unified", "showlegend": True},
    )


def wind_sensitivity(view: View) -> Chart:
    cases = view.need("""
        SELECT wind_multiple, saving_share, peak_cut_share FROM results.procurement_wind_sensitivity
        WHERE $scenario AND status = 'optimal' ORDER BY wind_multiple""")
    return Chart(
        title="With more or less wind",
        caption="The purchases, optimised again for each amount of wind.",
        x=axis("Wind available", "multiple of the record"),
        y=from_zero("Reduction", "%"),
        marks=[
            line("In cost", cases["wind_multiple"], cases["saving_share"], BLUE, mode="lines+markers"),
            line(
                "In the peak",
                cases["wind_multiple"],
                cases["peak_cut_share"],
                ORANGE,
                dash="dash",
                mode="lines+markers",
            ),
        ],
    )


CHARTS = (
    sizes,
    costs,
    cash_flows,
    matching_curve,
    matched_hours,
    yearly_costs,
    daily_load,
    daily_peaks,
    consumer_bills,
    tariff_lines,
    monthly_bills,
    plant_output,
    system_load,
    wind_sensitivity,
    *SYSTEM_CHARTS,
)
