"""The charts that serve every study built on `models/system`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from models.common.text import rounded
from tasks.report.chart import (
    BLUE,
    ORANGE,
    Chart,
    Choice,
    Spec,
    axis,
    bars,
    from_zero,
    labelled_bars,
    line,
    name_axis,
)
from tasks.report.queries import View, groups

MOST_BARS = 25


def stacked_bars(
    title: str, caption: str, rows: pd.DataFrame, parts: Mapping[str, tuple[str, str]], x: Spec
) -> Chart:
    """A bar for each name in the first column, the largest first. `parts` has other columns' labels and colours."""
    shown = rows.head(MOST_BARS)
    more = f" The smallest {len(rows) - MOST_BARS:,} are not shown." if len(rows) > MOST_BARS else ""
    present = [part for part in parts if any(shown[part])] or parts
    return Chart(
        title=title,
        caption=caption + more,
        x=x,
        y=name_axis(),
        marks=[bars(parts[part][0], shown.iloc[:, 0], shown[part], parts[part][1]) for part in present],
        layout={"barmode": "relative", "showlegend": True},
        height_px=max(350, 110 + 18 * len(shown)),
    )


def dispatch_chart(
    title: str, caption: str, x: Spec, unit: str, most_stored: float = 0, **more: Any
) -> Chart:
    """Stacked power in `unit`, above a second plot for the marks of `stored_line` if anything is stored."""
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
        height_px=470 if most_stored else 350,
        **more,
    )


def stored_line(when: Collection, energy: Collection[float]) -> Spec:
    return line("Stored", when, energy, BLUE, yaxis="y2", fill="tozeroy", showlegend=False)


def energy_balance(view: View) -> Chart:
    rows = view.need("""
        SELECT component, bus, supplied_mwh_per_year AS supplied, -drawn_mwh_per_year AS drawn
        FROM results.energy_balance WHERE $scenario AND supplied_mwh_per_year + drawn_mwh_per_year > 1e-6
        ORDER BY sum(supplied) OVER (PARTITION BY bus) DESC, bus, supplied - drawn DESC, component""")
    parts = {"supplied": ("Supplies", BLUE), "drawn": ("Draws", ORANGE)}
    caption, x = (
        "What each part supplies and draws at one place, scaled to a year. The two sides are equal.",
        axis("Energy", "MWh a year"),
    )
    charts = {
        bus: stacked_bars("Energy balance", caption, own, parts, x)
        for bus, own in groups(rows, "bus").items()
    }
    choices = [Choice(bus, list(chart.marks)) for bus, chart in charts.items()]
    return replace(
        max(charts.values(), key=lambda chart: len(chart.marks[0]["y"])), marks=(), menu="At", choices=choices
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
