"""Draw charts, and track their size against the page's budget."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import duckdb

from tasks.report.chart import Chart
from tasks.report.figure_json import FigureStore
from tasks.report.queries import NothingToDraw, View

# Plotly takes 5 MB of the page's 15, and text and the last scenario drawn may take a few more.
FIGURE_BYTES = 6_000_000


@dataclass(frozen=True)
class PlacedChart:
    chart: Chart
    number: int
    sql: str


@dataclass
class Gallery:
    charts: list[PlacedChart] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)


class ChartBudget:
    def __init__(self) -> None:
        self.figures = FigureStore()

    @property
    def has_room(self) -> bool:
        return self.figures.size < FIGURE_BYTES

    def draw(self, charts: Iterable[Callable[[View], Chart]], view: View) -> Gallery:
        gallery = Gallery()
        for make in charts:
            own = replace(view)
            try:
                chart = make(own)
            except NothingToDraw:
                continue
            except (duckdb.BinderException, duckdb.CatalogException):
                name = getattr(make, "__name__", "one chart").replace("_", " ")
                gallery.omissions.append(f"Not drawn, as this version lacks a table or column: {name}.")
                continue
            sql = "\n\n".join(f"{query};" for query in own.queries)
            gallery.charts.append(PlacedChart(chart, self.figures.add(chart.figure), sql))
        return gallery
