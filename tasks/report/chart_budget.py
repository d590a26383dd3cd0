"""Draw charts, or reuse those of the last report, and track their size against the page's budget."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import duckdb
from pydantic import BaseModel

from tasks.report.chart import Chart
from tasks.report.figure_json import pack_figure
from tasks.report.queries import NothingToDraw, View

WHOLE_BYTES = 6_000_000
"""Beyond this much JSON, scenarios are drawn in brief, and compressed to about a third."""
MOST_BYTES = 45_000_000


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


class Gallery(BaseModel):
    charts: list[DrawnChart] = []
    omissions: list[str] = []
    """The charts that need a table or column which the version lacks."""
    pieces: dict[str, str] = {}
    """The JSON of the charts' figures and long arrays, by name."""


class ChartBudget:
    def __init__(self, earlier: Mapping[str, Gallery]) -> None:
        self.size = 0
        """The bytes of all the distinct pieces so far."""
        self.galleries: dict[str, Gallery] = {}
        """By cache key, for the next report."""
        self._earlier, self._names = earlier, set[str]()

    def gallery(self, key: str, draw: Callable[[], Gallery]) -> Gallery:
        """`key` covers all that the charts are drawn from."""
        gallery = self.galleries[key] = self._earlier.get(key) or draw()
        self.size += sum(len(text) for name, text in gallery.pieces.items() if name not in self._names)
        self._names.update(gallery.pieces)
        return gallery


def draw_gallery(charts: Iterable[Callable[[View], Chart]], view: View) -> Gallery:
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
        labels, figure = [str(one.label) for one in chart.choices], pack_figure(chart.figure, gallery.pieces)
        made = vars(chart) | {"labels": labels, "sql": own.as_one_query(), "figure": figure}
        gallery.charts.append(DrawnChart.model_validate(made))
    return gallery


def pieces_of(galleries: Iterable[Gallery]) -> dict[str, str]:
    return {name: text for gallery in galleries for name, text in gallery.pieces.items()}
