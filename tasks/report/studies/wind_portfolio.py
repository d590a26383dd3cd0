"""The charts of a wind portfolio study."""

from typing import NamedTuple

import pandas as pd

from models.common.text import rounded, sentence_case
from models.common.units import KW_PER_MW
from models.wind_portfolio.figures import FIGURES
from tasks.report.axes import axis, from_zero, name_axis
from tasks.report.chart import Chart, Choice, Spec
from tasks.report.maps import Map
from tasks.report.marks import bars, columns, dots, labelled_bars, line
from tasks.report.measures import percent
from tasks.report.palette import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SKY
from tasks.report.queries import NothingToDraw, View, groups
from tasks.report.studies import in_part, wind_supply


class Style(NamedTuple):
    label: str
    colour: str
    symbol: str
    size_px: int


TITLE = "Wind portfolio"
PARTS = {
    "supply": ("The least-cost supply", "The sites, storage and backup that meet the demand at least cost."),
    "": (
        "The portfolio",
        "The mix of sites whose output is high and steady. It is chosen apart from any supply plan.",
    ),
    "paper": (
        "A published score, for comparison",
        "The research literature ranks portfolios by firm profit: what a mix earns if it promises a firm output, and "
        "pays a penalty for each shortfall. Here it is divided by the price, so it reads as output. It is no forecast.",
    ),
}
MOST_BARS = 12
PER_TURBINE = "MW per turbine"
# Policies often coincide, so their symbols are open and of different sizes.
STYLES = {
    "recommended": Style("Recommended", RED, "star", 16),
    "equal": Style("Equal shares", GREEN, "square", 10),
    "best_site": Style("Best site alone", INK, "x", 9),
    "firm_profit_exact": Style("Policy: firm profit", "#332288", "circle-open", 22),
    "max_output_exact": Style("Policy: max output", ORANGE, "square-open", 14),
    "mean_variance_exact": Style("Policy: mean variance", PINK, "diamond-open", 20),
    "min_variability_exact": Style("Policy: min variability", SKY, "triangle-up-open", 17),
}
SITE_HOVER = "%{text}<br>%{customdata:.1%}<extra></extra>"


def allocation_map(view: View) -> Chart:
    sites, portfolios = _placed_sites(view.aside), _allocations(view)
    area = Map.around(sites["lon"], sites["lat"])
    others = dots(
        "Sites",
        area.place(sites["lon"]),
        sites["lat"],
        GREY,
        size=_dot_px(sites) / 2.5,
        hoverinfo="skip",
        meta="backdrop",
    )
    return area.chart(
        [others],
        title="Where to build",
        caption="A circle's area is the site's share of capacity. Grey dots are the sites that were considered."
        + _unplaced(view),
        menu="Portfolio",
        choices=[Choice(name, [_bubbles(area, rows)]) for name, rows in portfolios.items()],
    )


def _bubbles(area: Map, shares: pd.DataFrame) -> Spec:
    shares = shares.dropna(subset=["lat", "lon"])
    sizes = [max(3, round(56 * share**0.5, 1)) for share in shares["share"]]
    return dots(
        "Share",
        area.place(shares["lon"]),
        shares["lat"],
        RED,
        size=sizes,
        marker={"opacity": 0.7, "line": {"color": "white", "width": 1}},
        text=shares["site"],
        customdata=shares["share"],
        hovertemplate=SITE_HOVER,
    )


def resource_map(view: View) -> Chart:
    try:
        sites = _placed_sites(view)
    except NothingToDraw:
        return _resource_bars(view)
    area, factors = Map.around(sites["lon"], sites["lat"]), sites["capacity_factor"]
    key = {
        "title": {"text": "Capacity factor (%)", "side": "right"},
        "tickformat": ".3~%",
        "thickness": 12,
        "len": 0.8,
        "outlinewidth": 0,
    }
    bounds = {"cmin": 0, "cmax": 1} if min(factors) == max(factors) else {}
    spots = dots(
        "Sites",
        area.place(sites["lon"]),
        sites["lat"],
        factors,
        size=_dot_px(sites),
        marker={
            "colorscale": "Viridis",
            "reversescale": True,
            "colorbar": key,
            "line": {"color": INK, "width": 0.5},
            **bounds,
        },
        text=sites["site"],
        customdata=factors,
        hovertemplate=SITE_HOVER,
    )
    caption = "Each site's mean output over the turbine's nameplate. Darker is windier."
    return area.chart([spots], title="The wind resource", caption=caption + _unplaced(view))


def _resource_bars(view: View) -> Chart:
    sites = view.need(
        """
        SELECT site, capacity_factor FROM derived.wind_sites
        WHERE $scenario ORDER BY capacity_factor DESC, site LIMIT $most""",
        most=MOST_BARS,
    )
    factors = sites["capacity_factor"]
    return Chart(
        title="The windiest sites",
        caption="There is no map, because no site has coordinates. The dataset's sites setting gives them.",
        x=axis("Capacity factor", "%"),
        y=name_axis(),
        marks=[labelled_bars("Capacity factor", sites["site"], factors, BLUE, list(map(percent, factors)))],
    )


def largest_shares(view: View) -> Chart:
    def choice(name: str, rows: pd.DataFrame) -> Choice:
        names, shares = rows["site"][:MOST_BARS], rows["share"][:MOST_BARS]
        if rest := rows["share"].tolist()[MOST_BARS:]:
            names, shares = [*names, f"the other {len(rest):,}"], [*shares, sum(rest)]
        shades = [RED] * (len(names) - bool(rest)) + [GREY] * bool(rest)
        total_mw = sum(filter(None, rows["capacity_mw"]))
        texts = [f"{rounded(share * total_mw)} MW" if total_mw else percent(share) for share in shares]
        return Choice(name, [labelled_bars("Share", names, shares, shades, texts)])

    return Chart(
        title="The largest shares",
        caption="How the portfolio divides its capacity among sites.",
        x=axis("Share of capacity", "%"),
        y=name_axis(),
        menu="Portfolio",
        choices=[choice(name, rows) for name, rows in _allocations(view).items()],
    )


def frontier(view: View) -> Chart:
    sites = view.need("SELECT site, std_mw, mean_mw FROM derived.wind_sites\nWHERE $scenario ORDER BY site")
    if len(sites) == 1:
        raise NothingToDraw
    portfolios = view.need("""
        SELECT portfolio, kind, std_mw, mean_mw FROM results.wind_portfolios
        WHERE $scenario ORDER BY mean_mw, portfolio""")
    edge, named = portfolios[portfolios["kind"] == "frontier"], groups(portfolios, "portfolio")
    policies = [
        dots(label, rows["std_mw"], rows["mean_mw"], colour, symbol=symbol, size=size)
        for name, (label, colour, symbol, size) in reversed(STYLES.items())
        if (rows := named.get(name)) is not None
    ]
    return Chart(
        title="Output against steadiness",
        caption="Up and to the left is better. Within the caps, no mix of sites is steadier than the frontier.",
        x=axis("Standard deviation", PER_TURBINE),
        y=axis("Mean output", PER_TURBINE),
        marks=[
            dots(
                "Single sites",
                sites["std_mw"],
                sites["mean_mw"],
                GREY,
                size=_dot_px(sites) / 2,
                text=sites["site"],
            ),
            line(
                "Frontier",
                edge["std_mw"],
                edge["mean_mw"],
                BLUE,
                mode="lines+markers",
                text=edge["portfolio"],
            ),
            *policies,
        ],
        layout={"legend": {"traceorder": "reversed"}},
        wide=True,
        height_px=400,
    )


def duration_curves(view: View) -> Chart:
    turbines, unit = _headline_scale(view)
    query = """
        SELECT portfolio, percent_of_time / 100 AS share_of_time, $turbines * output_mw AS output_mw
        FROM results.wind_duration JOIN results.wind_portfolios USING (study, scenario, portfolio)
        WHERE $scenario AND kind IN ('recommended', 'policy', 'yardstick')
        ORDER BY portfolio, percent_of_time"""
    curves = groups(view.need(query, turbines=turbines), "portfolio")
    dashes = {"recommended": "solid", "equal": "dash", "best_site": "dot"}
    return Chart(
        title="Duration curves",
        caption="How often each output is reached. A flatter curve is firmer. A grey name is hidden until chosen.",
        x=axis("Share of time", "%"),
        y=from_zero("Output", unit),
        marks=[
            line(
                label,
                rows["share_of_time"],
                rows["output_mw"],
                colour,
                dash=dashes.get(name, "solid"),
                visible=name in dashes or "legendonly",
            )
            for name, (label, colour, *_) in STYLES.items()
            if (rows := curves.get(name)) is not None
        ],
    )


def yearly_energy(view: View) -> Chart:
    years = view.need("""
        SELECT strftime(start_time AT TIME ZONE $timezone, '%b %Y') AS start, energy_twh,
            energy_twh_per_year, p90_twh_per_year
        FROM results.wind_years JOIN results.wind_portfolios USING (study, scenario, portfolio)
        WHERE $scenario AND portfolio = 'recommended' AND p90_twh_per_year IS NOT NULL ORDER BY start_time""")
    return Chart(
        title="Energy from year to year",
        caption="The recommended portfolio. One year in ten should fall below P90, from the weather alone.",
        x={"type": "category", "title": {"text": "Twelve months from"}},
        y=from_zero("Energy", "TWh"),
        marks=[
            columns("Each year", years["start"], years["energy_twh"], SKY),
            line("P50", years["start"], years["energy_twh_per_year"], INK),
            line("P90", years["start"], years["p90_twh_per_year"], RED, dash="dash"),
        ],
    )


def backtest(view: View) -> Chart:
    turbines, unit = _headline_scale(view)
    query = """
        SELECT portfolio, period, $turbines * mean_mw AS mean_mw, $turbines * p90_mw AS p90_mw,
            $turbines * std_mw AS std_mw, longest_lull_hours, $turbines * firm_profit / $price AS firm_output_mw
        FROM results.wind_backtest
        WHERE $scenario AND kind IN ('recommended', 'policy', 'yardstick')
        ORDER BY kind <> 'recommended', kind, portfolio, period"""
    scores = view.need(query, turbines=turbines, price=view.settings.get("price", 1))
    scores = scores[scores["portfolio"].isin(STYLES)]
    hidden = (
        view.aside.need("SELECT holdout_years FROM results.wind_summary\nWHERE $scenario")
        .iloc[0]
        .holdout_years
    )
    periods = {"fit": ("Years it was chosen on", GREY), "holdout": ("Years it never saw", BLUE)}

    def choice(figure: str) -> Choice:
        marks = [
            bars(
                periods[period][0],
                [STYLES[name].label for name in rows["portfolio"]],
                rows[figure],
                periods[period][1],
            )
            for period, rows in groups(scores, "period").items()
        ]
        measure = FIGURES[figure]
        return Choice(
            measure.label, marks, {"xaxis": axis(measure.label, measure.unit.replace(PER_TURBINE, unit))}
        )

    return Chart(
        title="Backtest",
        caption=f"Each portfolio is chosen again without {hidden}, and then scored on what was hidden.",
        y=name_axis(),
        menu="Score",
        choices=[choice(figure) for figure in scores.columns[2:]],
    )


def correlation(view: View) -> Chart:
    bands = view.need("""
        SELECT (from_km + to_km) / 2 AS distance_km, correlation FROM derived.wind_correlation
        WHERE $scenario ORDER BY from_km""")
    return Chart(
        title="Correlation against distance",
        caption="The less two sites' outputs are correlated, the more one fills the other's lulls.",
        x=from_zero("Distance between sites", "km"),
        y=from_zero("Mean correlation", "−1 to 1"),
        marks=[line("Correlation", bands["distance_km"], bands["correlation"], BLUE, mode="lines+markers")],
    )


def _headline_scale(view: View) -> tuple[float, str]:
    """How many turbines the headline speaks of, and the unit of their output."""
    total_mw, rated_kw = view.settings.get("total_capacity_mw"), view.settings.get("rated_kw")
    return (total_mw * KW_PER_MW / rated_kw, "MW") if total_mw and rated_kw else (1, PER_TURBINE)


def _placed_sites(view: View) -> pd.DataFrame:
    return view.need("""
        SELECT site, lat, lon, capacity_factor FROM derived.wind_sites
        WHERE $scenario AND lat + lon IS NOT NULL ORDER BY site""")


def _unplaced(view: View) -> str:
    sites = view.aside.rows("SELECT site FROM derived.wind_sites\nWHERE $scenario AND lat + lon IS NULL")
    return f" Sites with no coordinates are not shown: {len(sites):,}." if len(sites) else ""


def _allocations(view: View) -> dict[str, pd.DataFrame]:
    """By the portfolio's label, with the study's answer first."""
    first_only = "QUALIFY rank() OVER (ORDER BY kind <> 'recommended', kind, portfolio) = 1" * view.is_brief
    shares = view.need(f"""
        SELECT portfolio, kind, target_mw, site, lat, lon, share, capacity_mw
        FROM results.wind_allocations
        JOIN results.wind_portfolios USING (study, scenario, portfolio)
        JOIN derived.wind_sites USING (study, scenario, site)
        WHERE $scenario {first_only}
        ORDER BY kind <> 'recommended', kind, portfolio, share DESC, site""")
    return {_label(rows): rows for rows in groups(shares, "portfolio").values()}


def _label(shares: pd.DataFrame) -> str:
    row = shares.iloc[0]
    if row.kind == "frontier":
        return f"{sentence_case(row.portfolio)}: {row.target_mw:.3g} MW"
    if row.kind == "region":
        return f"Region {row.portfolio.removeprefix('region_')}"
    return STYLES[row.portfolio].label if row.portfolio in STYLES else sentence_case(row.portfolio)


def _dot_px(sites: pd.DataFrame) -> float:
    return min(12, max(5, 260 / len(sites) ** 0.5))


CHARTS = (
    *(in_part("supply", make) for make in wind_supply.CHARTS),
    allocation_map,
    resource_map,
    frontier,
    largest_shares,
    duration_curves,
    yearly_energy,
    backtest,
    correlation,
)
