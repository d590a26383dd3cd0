"""Draw charts, or reuse those of the last report, and track their size against the page's budget."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import duckdb
from pydantic import BaseModel

from tasks.report.chart import Chart
from tasks.report.figure_json import FigureStore, pack_figure
from tasks.report.queries import NothingToDraw, View

# Plotly takes 5 MB of the page's 20, and a large sweep's text about 7.
FIGURE_BYTES = 6_000_000


class DrawnChart(BaseModel):
    """All that the page needs of a chart."""

    title: str
    caption: str
    menu: str
    labels: list[str]
    chosen: int
    part: str
    wide: bool
    height_px: int
    sql: str
    figure: str
    arrays: dict[str, str]


class Gallery(BaseModel):
    charts: list[DrawnChart] = []
    omissions: list[str] = []
    """The charts that need a table or column which the version lacks."""


class ChartBudget:
    def __init__(self, earlier: Mapping[str, Gallery]) -> None:
        self.figures = FigureStore()
        self.galleries: dict[str, Gallery] = {}
        """By cache key, for the next report."""
        self._earlier = earlier

    @property
    def has_room(self) -> bool:
        return self.figures.size < FIGURE_BYTES

    def draw(self, charts: Iterable[Callable[[View], Chart]], view: View, key: str | None = None) -> Gallery:
        """`key` covers all that the charts are drawn from. Without one they are not cached."""
        gallery = self._earlier.get(key or "") or _draw(charts, view)
        if key:
            self.galleries[key] = gallery
        for chart in gallery.charts:
            self.figures.add(chart.figure, chart.arrays)
        return gallery


def _draw(charts: Iterable[Callable[[View], Chart]], view: View) -> Gallery:
    gallery = Gallery()
    for make in charts:
        own = replace(view)
        try:
            chart = make(own)
        except NothingToDraw:
            continue
        except (duckdb.BinderException, duckdb.CatalogException):
            gallery.omissions.append(getattr(make, "__name__", "one chart").replace("_", " "))
            continue
        figure, arrays = pack_figure(chart.figure)
        labels = [str(one.label) for one in chart.choices]
        made = vars(chart) | {"labels": labels, "sql": own.as_one_query(), "figure": figure, "arrays": arrays}
        gallery.charts.append(DrawnChart.model_validate(made))
    return gallery
