"""The report's charts as Plotly figures, drawn from tables in memory by the same queries."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from textwrap import wrap
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from data_lake.catalog.meta_schema import with_owner
from data_lake.catalog.tables import create, typed_union
from data_lake.sql import connect_duckdb
from tasks.report.chart import Chart, Spec
from tasks.report.figure_json import plain_figure
from tasks.report.queries import NothingToDraw, View
from tasks.report.studies import presentation_of
from tasks.report.tornado import tornado_charts
from tasks.studies import MODELS, tables_of
from tasks.what_ifs.settings import SENSITIVITY

CAPTION_WIDTH, LINE_PX = 110, 17


def draw_figures(
    tables: Mapping[str, pd.DataFrame],
    model: str,
    currency: str,
    timezone: str,
    what_ifs: list[str],
    settings: Mapping[str, Any],
) -> list[Figure]:
    figures, declared = [], tables_of(model) if model in MODELS else {}
    if "sensitivity" in what_ifs:
        name = "results.wattlake_sensitivity" if "wattlake_sensitivity" in tables else SENSITIVITY.name
        declared[name] = replace(SENSITIVITY, name=name)
    with connect_duckdb() as db:
        db.execute("CREATE SCHEMA results; CREATE SCHEMA derived")
        for table in declared.values():
            name, rows = table.name.partition(".")[2], []
            if name in tables:
                db.register(f"given_{name}", tables[name])
                rows = [f"SELECT '' AS study, '' AS scenario, * FROM given_{name}"]
            create(db, "VIEW", with_owner(table), typed_union(with_owner(table), rows))
        for make in (*tornado_charts(model, what_ifs, declared), *presentation_of(model).charts):
            with suppress(NothingToDraw):
                figures.append(_figure(make(View(db, money=currency, timezone=timezone, settings=settings))))
    return figures


def _figure(chart: Chart) -> Figure:
    spec = plain_figure(chart.figure)
    marks: list[tuple[int | None, Spec]] = [(None, mark) for mark in spec["data"]]
    marks += [(number, mark) for number, choice in enumerate(spec["choices"]) for mark in choice["data"]]

    def shown(chosen: int) -> list[bool | str]:
        return [number in (None, chosen) and mark.get("visible", True) for number, mark in marks]

    def layout(chosen: int) -> Spec:
        return spec["layout"] | (spec["choices"][chosen]["layout"] if chart.choices else {})

    data = [mark | {"visible": on} for (_, mark), on in zip(marks, shown(chart.chosen), strict=True)]
    figure = Figure(data, layout(chart.chosen))
    caption = plain_figure(wrap(chart.caption, CAPTION_WIDTH))
    top_px = 60 + LINE_PX * len(caption) + 30 * (len(chart.choices) > 1)
    title = {"text": plain_figure(chart.title), "subtitle": {"text": "<br>".join(caption)}}
    figure.update_layout(
        title=title | {"yref": "container", "y": 1, "yanchor": "top", "pad": {"t": 24}},
        template="plotly_white",
        margin={"t": top_px, "b": 50},
        height=chart.height_px + top_px,
    )
    if len(chart.choices) > 1:
        buttons = [
            {
                "label": plain_figure(str(one.label)),
                "method": "update",
                "args": [{"visible": shown(at)}, layout(at)],
            }
            for at, one in enumerate(chart.choices)
        ]
        menu = {
            "buttons": buttons,
            "active": chart.chosen,
            "x": 0,
            "xanchor": "left",
            "y": 1,
            "yanchor": "bottom",
        }
        figure.update_layout(updatemenus=[menu])
    return figure
