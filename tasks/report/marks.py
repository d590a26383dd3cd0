"""The marks of a chart, as Plotly's own dictionaries. One with `meta="backdrop"` is no data, and is not in the CSV."""

from collections.abc import Collection, Iterable
from typing import Any

from tasks.report.chart import Spec
from tasks.report.palette import INK


def line(name: str, x: Collection, y: Collection, colour: str, *, dash: str = "solid", **more: Any) -> Spec:
    mode = "lines" if len(x) > 1 else "markers"
    style = {
        "color": colour,
        "dash": dash,
        "width": more.pop("width", 2.2),
        "shape": more.pop("shape", "linear"),
    }
    return {"type": "scatter", "mode": mode, "name": name, "x": x, "y": y, "line": style, **more}


def steps_line(name: str, starts: Collection, end: Any, y: Collection, colour: str, **more: Any) -> Spec:
    """Each value holds from its start to the next, and the last until `end`. The CSV leaves out that added point."""
    return line(name, [*starts, end], [*y, list(y)[-1]], colour, shape="hv", meta="steps", **more)


def dots(
    name: str, x: Iterable, y: Iterable, colour: Any, *, symbol: str = "circle", size: Any = 8, **more: Any
) -> Spec:
    marker = {"color": colour, "symbol": symbol, "size": size, **more.pop("marker", {})}
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker, **more}


def columns(name: str, x: Collection, y: Collection, colour: Any, **more: Any) -> Spec:
    return {"type": "bar", "name": name, "x": x, "y": y, "marker": {"color": colour}, **more}


def bars(name: str, names: Collection[str], values: Collection, colour: Any, **more: Any) -> Spec:
    """Bars that lie down, so that long names can be read."""
    return columns(name, values, names, colour, orientation="h", **more)


def labelled_bars(
    name: str, names: Collection[str], values: Collection[float], colour: Any, texts: Collection[str]
) -> Spec:
    """The page puts each text inside its bar if it fits there, and beside it if not."""
    return bars(name, names, values, colour, text=texts, textangle=0, hoverinfo="y+text", meta="labelled")


def upright_line(name: str, x: float) -> Spec:
    """A layout with a line across the chart at `x`, named in the legend."""
    rule = {
        "type": "line",
        "name": name,
        "showlegend": True,
        "line": {"color": INK, "width": 1.5, "dash": "dash"},
    }
    return {"showlegend": True, "shapes": [rule | {"x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}]}
