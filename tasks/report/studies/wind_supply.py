"""The charts of a wind portfolio study's supply plan."""

from tasks.report.axes import axis, name_axis, time_axis
from tasks.report.chart import Chart
from tasks.report.marks import columns
from tasks.report.measures import Measure, percent
from tasks.report.palette import BLUE, GREEN, PALE_BLUE, PALE_GREY, RED, SKY
from tasks.report.queries import NothingToDraw, View
from tasks.report.system_charts import (
    ONLY_YEARLY,
    SYSTEM_CHARTS,
    bars_by_measure,
    cost_curve,
    dispatch_chart,
    dispatch_marks,
    size_chart,
    stacked_chart,
)

FLOWS = {
    "direct_mw": ("From the sites", GREEN, "generation_mw - charge_mw - curtailed_mw"),
    "discharge_mw": ("From storage", BLUE, "discharge_mw"),
    "reservoir_mw": ("Reservoir", SKY, "reservoir_mw"),
    "backup_mw": ("Backup", RED, "backup_mw"),
    "charge_mw": ("Charging", PALE_BLUE, "charge_mw"),
    "curtailed_mw": ("Curtailed", PALE_GREY, "curtailed_mw"),
}
"""Each flow's label, colour and SQL. The first four add up to the demand."""
PERIODS = {"fit": "Years it was made on", "holdout": "Years it never saw", "hindsight": "Best plan for those"}


def supply_sizes(view: View) -> Chart:
    # Without a supply plan, the capacities are the portfolio's.
    view.aside.need("SELECT 1 FROM results.wind_supply WHERE $scenario")
    limits = "SELECT site, limit_mw FROM results.wind_supply_sites WHERE $scenario"
    return size_chart(
        view, "Supply: what to build", "Each site's capacity, of its limit, and the storage.", "MW", limits
    )


def supply_costs(view: View) -> Chart:
    rows = view.need("""
        SELECT component, if(component = 'backup', 'Energy', 'New capacity') AS item, cost FROM (
            UNPIVOT (FROM results.wind_supply WHERE $scenario)
            ON sites_cost AS sites, storage_cost AS storage, backup_cost AS backup INTO NAME component VALUE cost)
        WHERE cost > 0 ORDER BY cost DESC""")
    return stacked_chart(
        "Supply: what it costs each year", ONLY_YEARLY, axis("Cost", f"{view.money} a year"), rows
    )


def supply_curve(view: View) -> Chart:
    rows = view.need("""
        SELECT false AS is_plan, renewable_share AS share, cost_per_mwh
        FROM results.wind_supply_curve WHERE $scenario AND status = 'optimal'
        UNION ALL SELECT true, renewable_share, cost_per_mwh FROM results.wind_supply WHERE $scenario ORDER BY ALL""")
    beyond = view.aside.rows("""
        SELECT target_share FROM results.wind_supply_curve
        WHERE $scenario AND status = 'unreachable' ORDER BY target_share""")
    limit = f" The limits do not allow {percent(beyond.iloc[0].target_share)}." if len(beyond) else ""
    caption = f"The least cost of all the demand, backup included, at each share.{limit}"
    return cost_curve(view, "Supply: cost against the renewable share", caption, "Renewable share", rows)


def supply_lull(view: View) -> Chart:
    flows = ", ".join(f"{sql} AS {name}" for name, (*_, sql) in FLOWS.items())
    steps = view.need(f"""
        SELECT time AT TIME ZONE $timezone AS step, d.hours, demand_mw, stored_mwh,
            {flows}
        FROM results.wind_supply_dispatch d JOIN results.wind_supply USING (study, scenario)
        WHERE $scenario AND epoch(time) - epoch(lull_start) BETWEEN -3600 * 96 AND 3600 * (least(lull_hours, 336) + 96)
        ORDER BY time""")
    most_mwh, styles = max(steps["stored_mwh"]), {name: style[:2] for name, style in FLOWS.items()}
    marks = dispatch_marks(steps, styles, "demand_mw", "stored_mwh" if most_mwh else "")
    caption = (
        "The days around the spell that lacks most energy. Above the demand, output is stored or curtailed."
    )
    return dispatch_chart(
        "Supply: the worst lull", caption, time_axis(view.timezone), "MW", most_mwh, marks=marks
    )


def supply_months(view: View) -> Chart:
    flows = ", ".join(f"sum(hours * ({sql})) / sum(hours) AS {name}" for name, (*_, sql) in FLOWS.items())
    months = view.need(f"""
        SELECT strftime(min(time AT TIME ZONE $timezone), '%b') AS month,
            {flows}
        FROM results.wind_supply_dispatch WHERE $scenario
        GROUP BY month(time AT TIME ZONE $timezone) ORDER BY month(time AT TIME ZONE $timezone)""")
    return Chart(
        title="Supply through the year",
        caption="Mean power in each month. The pale parts are surplus, which is stored or curtailed.",
        x={"type": "category"},
        y=axis("Mean power", "MW"),
        marks=[
            columns(label, months["month"], months[name], colour)
            for name, (label, colour, _) in FLOWS.items()
            if max(months[name]) > 1e-6 or name == "direct_mw"
        ],
        layout={"barmode": "relative", "showlegend": True},
    )


def supply_backtest(view: View) -> Chart:
    scores = view.need("""
        SELECT period, cost_per_mwh, 1 - renewable_share AS backup_share FROM results.wind_supply_backtest
        WHERE $scenario ORDER BY period = 'hindsight', period""")
    if len(scores) < 2:
        raise NothingToDraw
    measures = {
        "cost_per_mwh": Measure("Cost", f"{view.money}/MWh"),
        "backup_share": Measure("Backup's share", "%"),
    }
    return Chart(
        title="Supply: other years",
        caption="A plan made without the hold-out years is operated through them, beside the best plan with hindsight.",
        y=name_axis(),
        menu="Score",
        choices=bars_by_measure([PERIODS[period] for period in scores["period"]], scores, measures),
    )


CHARTS = (
    supply_sizes,
    supply_costs,
    supply_curve,
    supply_lull,
    supply_months,
    supply_backtest,
    *SYSTEM_CHARTS,
)
