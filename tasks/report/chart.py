"""A chart. Its parts are plain dictionaries: Plotly's classes would check them at twenty times the cost."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

Spec = dict[str, Any]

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
