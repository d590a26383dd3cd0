"""A chart, and the marks that it is made of.

These are Plotly's own figure dictionaries. Its classes would check them, at twenty times the cost, so the tests
do that instead. A mark with `meta="backdrop"` is no data, and the chart's CSV leaves it out.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

Spec = dict[str, Any]

# Okabe and Ito's palette, then three of Paul Tol's. Colour-blind readers can tell them apart.
BLUE, ORANGE, GREEN, RED, SKY, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, "#332288", "#999933", "#882255")
INK, GREY, PALE_BLUE, PALE_GREY = "#1c2733", "#a3adb8", "#a9c9e2", "#d5dae0"
UNIFIED = {"hovermode": "x unified", "showlegend": True}
"""A layout with a legend, in which hovering shows every mark at that x."""


@dataclass(frozen=True)
class Choice:
    """One entry of a chart's menu: its marks, and what it changes in the layout."""

    label: str
    marks: list[Spec]
    layout: Spec = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Chart:
    title: str
    caption: str = ""
    x: Spec = field(default_factory=dict)
    y: Spec = field(default_factory=dict)
    marks: Sequence[Spec] = ()
    """What is always drawn, beneath the marks of the choice."""
    choices: Sequence[Choice] = ()
    menu: str = ""
    """What the choices are, such as "Portfolio"."""
    chosen: int = 0
    layout: Spec = field(default_factory=dict)
    part: str = ""
    """Which of the model's `PARTS` shows it."""
    wide: bool = False
    height_px: int = 350

    @property
    def figure(self) -> Spec:
        return {
            "data": list(self.marks),
            "layout": {"xaxis": self.x, "yaxis": self.y, **self.layout},
            "choices": [{"data": choice.marks, "layout": choice.layout} for choice in self.choices],
        }


def axis(label: str, unit: str, **more: Any) -> Spec:
    """With the unit "%", the values are shares of 1."""
    formats = {"tickformat": ",~%", "hoverformat": ",.1%"} if unit == "%" else {"hoverformat": ",.4~r"}
    return {"title": {"text": f"{label} ({unit})" if unit else label}, **formats, **more}


def from_zero(label: str, unit: str) -> Spec:
    return axis(label, unit, rangemode="tozero")


def log_axis(label: str, unit: str, values: Collection[float]) -> Spec:
    spread = max(values) / (min(values) or 1)
    ticks = {"dtick": "D2"} if 5 < spread < 500 else {}  # 1, 2, 5
    return axis(label, f"{unit}, log scale", type="log", minorloglabels="complete", **ticks)


def year_axis(years: Collection[int], label: str = "Year") -> Spec:
    # Left to itself, Plotly puts half years on a short axis.
    step = {"dtick": 1} if max(years) - min(years) < 8 else {}
    return axis(label, "", tickformat="d", hoverformat="d", showgrid=False, **step)


def time_axis(timezone: str) -> Spec:
    return {"title": {"text": f"Date ({timezone})"}, "type": "date"}


def hour_axis() -> Spec:
    return axis("Local time of day", "h", range=[0, 24], dtick=3)


def name_axis() -> Spec:
    """Names down the side, the first on top. One that looks like a number or a date stays a name."""
    return {"type": "category", "autorange": "reversed", "dtick": 1, "showgrid": False}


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


def colours(names: Collection[str], fixed: Mapping[str, str] | None = None) -> dict[str, str]:
    """A colour for each name. Those in `fixed` keep theirs from chart to chart."""
    fixed = fixed or {}
    free = cycle(colour for colour in PALETTE if colour not in fixed.values())
    return {name: fixed.get(name) or next(free) for name in dict.fromkeys(names)}
