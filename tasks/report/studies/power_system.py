"""The charts of a power system."""

import math

import pandas as pd

from models.common.text import rounded
from tasks.report.axes import axis, from_zero, time_axis, year_axis
from tasks.report.chart import UNIFIED, Chart, Choice, Spec
from tasks.report.maps import Map
from tasks.report.marks import columns, dots, line
from tasks.report.palette import BLUE, GREY, INK, ORANGE, RED, colours
from tasks.report.queries import NothingToDraw, View, groups
from tasks.report.system_charts import (
    SYSTEM_CHARTS,
    cash_flows_of_a_year,
    dispatch_chart,
    dispatch_marks,
    on_capital,
    part_name,
    size_chart,
    stacked_chart,
)

TITLE = "Power system"
MOST_REGIONS, MOST_STORES = 12, 8
KIND_COLOURS = {"wind": BLUE, "solar": ORANGE, "gas": GREY, "unserved": RED}


def regions_and_flows(view: View) -> Chart:
    links = view.need("""
        SELECT line, from_region, to_region, capacity_mw, congested_hours_per_year,
            (forward_mwh_per_year - backward_mwh_per_year) / 8760 AS mean_flow_mw
        FROM results.system_lines WHERE $scenario AND capacity_mw > 0 ORDER BY line""")
    regions = view.need("""
        SELECT region, lon, lat, demand_mwh_per_year / 8760 AS demand_mw, mean_price_per_mwh
        FROM results.system_regions WHERE $scenario ORDER BY region""").set_index("region")
    window = None
    if regions[["lon", "lat"]].notna().all(axis=None):
        window = Map.around(regions["lon"], regions["lat"])
        regions["lon"] = window.place(regions["lon"])
    else:
        angles = [2 * math.pi * place / len(regions) for place in range(len(regions))]
        regions["lon"], regions["lat"] = list(map(math.sin, angles)), list(map(math.cos, angles))
    marks = [_arrow(link, regions, max(links["capacity_mw"])) for _, link in links.iterrows()]
    hovers = [
        f"{rounded(row.demand_mw)} MW of mean demand, at {rounded(row.mean_price_per_mwh)} {view.money} a MWh"
        for row in regions.itertuples()
    ]
    sizes = [12 + 26 * math.sqrt(max(mw, 0) / max(regions["demand_mw"])) for mw in regions["demand_mw"]]
    sides = ["bottom center" if lat < regions["lat"].mean() else "top center" for lat in regions["lat"]]
    names = {"mode": "markers+text", "text": list(regions.index), "textposition": sides, "cliponaxis": False}
    points = dots("Region", regions["lon"], regions["lat"], ORANGE, size=sizes, hovertext=hovers)
    marks.append(points | names | {"hoverinfo": "text"})
    title = "Regions and flows"
    caption = (
        "A region's size shows its demand, a line's width its capacity, and an arrow the way of the net flow."
    )
    if window:
        return window.chart(marks, title=title, caption=caption)
    hidden = {"visible": False, "range": [-1.3, 1.3]}
    return Chart(title=title, caption=caption, x=hidden, y=hidden, marks=marks, layout={"showlegend": False})


def _arrow(link: pd.Series, regions: pd.DataFrame, widest_mw: float) -> Spec:
    ends = regions.loc[[link["from_region"], link["to_region"]][:: 1 if link["mean_flow_mw"] >= 0 else -1]]
    x, y = ([first, (first + last) / 2, last] for first, last in (ends["lon"], ends["lat"]))
    width = 1.5 + 7 * link["capacity_mw"] / widest_mw
    text = (
        f"{link['line']}: {rounded(link['capacity_mw'])} MW, with a mean net flow of "
        f"{rounded(abs(link['mean_flow_mw']))} MW. Full for {link['congested_hours_per_year']:,.0f} hours a year"
    )
    head = {"symbol": "arrow", "angleref": "previous", "size": [0, 12 + width, 0], "color": INK}
    hover = {"hovertext": text, "hoverinfo": "text"}
    return line(link["line"], x, y, BLUE, width=width, mode="lines+markers", marker=head) | hover


def sizes(view: View) -> Chart:
    return size_chart(view, "What to build", "The size of each plant, store and line.", "MW")


def costs(view: View) -> Chart:
    rows = view.need("""
        WITH parts AS (
            SELECT component, sum(capacity_cost) AS "New capacity", sum(running_cost) AS "Fuel and carbon"
            FROM results.system_components WHERE $scenario GROUP BY ALL
            UNION ALL SELECT line, capacity_cost, 0 FROM results.system_lines WHERE $scenario),
        paid AS (UNPIVOT parts ON "New capacity", "Fuel and carbon" INTO NAME item VALUE cost)
        FROM (
            FROM paid UNION ALL
            SELECT 'Unserved demand', 'Value of lost load', annual_cost - (SELECT sum(cost) FROM paid)
            FROM results.system_summary WHERE $scenario AND unserved_mwh_per_year > 1e-9 * demand_mwh_per_year)
        WHERE cost <> 0 ORDER BY sum(cost) OVER (PARTITION BY component) DESC, component, item DESC""")
    caption = f"What exists costs only its fuel and carbon. {on_capital(view)}"
    return stacked_chart("What it costs each year", caption, axis("Cost", f"{view.money} a year"), rows)


def cash_flows(view: View) -> Chart:
    paid = """
        SELECT -sum(running_cost) - any_value(s.capacity_cost)
        FROM results.system_components JOIN results.system_summary s USING (study, scenario) WHERE $scenario"""
    return cash_flows_of_a_year(view, "What is paid, which leaves out the value of lost load.", paid)


def hardest_week(view: View) -> Chart:
    source = "if(kind = 'storage', component, kind)"
    sources = view.aside.need(f"""
        SELECT {source} AS source FROM results.system_components WHERE $scenario AND capacity_mw > 0
        GROUP BY source ORDER BY bool_or(kind = 'storage'), source""")["source"].tolist()
    query = f"""
        WITH steps AS (
            SELECT time, any_value(minutes) / 60 AS hours, sum(demand_mw) AS demand_mw,
                sum(unserved_mw) AS unserved_mw, sum(price_per_mwh * demand_mw) AS worth
            FROM results.system_balance WHERE $scenario GROUP BY time),
        start AS (
            SELECT time AS first FROM steps
            ORDER BY sum(worth) OVER (ORDER BY time RANGE BETWEEN CURRENT ROW AND INTERVAL 167 HOURS FOLLOWING) DESC,
                time LIMIT 1),
        flows AS (
            SELECT time, {source} AS source, power_mw
            FROM start, results.system_dispatch
                JOIN results.system_components USING (study, scenario, component, region)
            WHERE $scenario AND time >= first AND time < first + INTERVAL 168 HOURS)
        SELECT time AT TIME ZONE $timezone AS step, hours, demand_mw, COLUMNS('_power_mw'), unserved_mw
        FROM steps JOIN (PIVOT flows ON source IN ($sources) USING sum(power_mw) AS power_mw) USING (time)
        ORDER BY time"""
    rows = view.need(query, sources=sources)
    styles = [(part_name(name), colour) for name, colour in colours(sources, KIND_COLOURS).items()]
    flows = dict(zip(rows.filter(like="_power_mw"), styles, strict=True)) | {"unserved_mw": ("Unserved", RED)}
    caption = (
        "All regions, in the week whose demand costs most at marginal prices. Below zero, stores charge."
    )
    marks = dispatch_marks(rows, flows, "demand_mw")
    return dispatch_chart("The hardest week", caption, time_axis(view.timezone), "MW", marks=marks)


def storage(view: View) -> Chart:
    days = view.need(
        """
        SELECT component, (time AT TIME ZONE $timezone)::DATE AS day, min(stored_mwh) AS least, max(stored_mwh) AS most
        FROM results.system_dispatch JOIN results.system_components USING (study, scenario, component, region)
        WHERE $scenario AND energy_mwh > 0 GROUP BY component, day, energy_mwh
        QUALIFY dense_rank() OVER (ORDER BY energy_mwh DESC, component) <= $most
        ORDER BY energy_mwh DESC, component, day""",
        most=1 if view.is_brief else MOST_STORES,
    )

    def choice(name: str, rows: pd.DataFrame) -> Choice:
        least = line("Least in the day", rows["day"], rows["least"], BLUE, width=1)
        return Choice(name, [least, line("Most", rows["day"], rows["most"], BLUE, width=1, fill="tonexty")])

    return Chart(
        title="Storage through the record",
        caption="The range of each day's state of charge, for the largest stores.",
        x=time_axis(view.timezone),
        y=from_zero("Stored", "MWh"),
        menu="Store",
        choices=[choice(*group) for group in groups(days, "component").items()],
        layout={"hovermode": "x unified", "showlegend": False},
    )


def price_duration(view: View) -> Chart:
    rows = view.need(
        """
        SELECT region, unnest(generate_series(0, 200)) / 200 AS share, unnest(prices) AS price_per_mwh FROM (
            SELECT region, list_reverse(quantile_disc(price_per_mwh, [n / 200 FOR n IN range(201)])) AS prices
            FROM results.system_balance WHERE $scenario GROUP BY region
            ORDER BY sum(demand_mw) DESC, region LIMIT $most)
        ORDER BY region, share""",
        most=MOST_REGIONS,
    )
    shade, usual = colours(rows["region"]), max(rows["price_per_mwh"][rows["share"] >= 0.02])
    return Chart(
        title="Price duration",
        caption="How much of the time the marginal price is at least so high. The dearest 2% may be off the scale.",
        x=axis("Time", "%"),
        y=axis("Price", f"{view.money} a MWh", range=[0, 1.2 * usual or 1]),
        marks=[
            line(name, each["share"], each["price_per_mwh"], shade[name])
            for name, each in groups(rows, "region").items()
        ],
        layout=UNIFIED,
    )


def weather_years(view: View) -> Chart:
    years = view.need("""
        SELECT year, annual_cost, emissions_mt, unserved_mwh_per_year FROM results.system_years
        WHERE $scenario ORDER BY year""")
    if len(years) < 2:
        raise NothingToDraw
    measures = {
        "annual_cost": ("Cost", view.money),
        "emissions_mt": ("Emissions", "Mt"),
        "unserved_mwh_per_year": ("Unserved demand", "MWh"),
    }
    return Chart(
        title="The plan in each weather year",
        x=year_axis(years["year"]),
        menu="Figure",
        choices=[
            Choice(
                label, [columns(label, years["year"], years[name], BLUE)], {"yaxis": from_zero(label, unit)}
            )
            for name, (label, unit) in measures.items()
        ],
    )


CHARTS = (
    sizes,
    costs,
    cash_flows,
    regions_and_flows,
    price_duration,
    hardest_week,
    storage,
    weather_years,
    *SYSTEM_CHARTS,
)
