"""The axes of a chart, as Plotly's own dictionaries."""

from collections.abc import Collection
from typing import Any

from tasks.report.chart import Spec


def axis(label: str, unit: str, **more: Any) -> Spec:
    """With the unit "%", the values are shares of 1."""
    formats = {"tickformat": ",~%", "hoverformat": ",.1%"} if unit == "%" else {"hoverformat": ",.4~r"}
    return {"title": {"text": f"{label} ({unit})" if unit else label}, **formats, **more}


def from_zero(label: str, unit: str) -> Spec:
    return axis(label, unit, rangemode="tozero")


def log_axis(label: str, unit: str, values: Collection[float]) -> Spec:
    spread = max(values) / (min(values) or 1)
    ticks = {"dtick": "D2"} if 3 < spread < 500 else {}  # 1, 2, 5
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
