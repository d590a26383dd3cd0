"""Figures as JSON for the page: numbers rounded, names escaped, and each long array stored once."""

import json
import math
from datetime import date
from html import escape
from typing import Any

from tasks.report.chart import Spec

SHARED_FROM_LENGTH = 12
# The only key whose text is Plotly's markup. It must never hold a name that a user gave.
MARKUP = "hovertemplate"


class FigureStore:
    """Collects figures. `size` is the bytes that they will take in the page."""

    def __init__(self) -> None:
        self.size = 0
        self._figures: list[str] = []
        self._arrays: list[str] = []
        self._places: dict[tuple, int] = {}

    def add(self, figure: Spec) -> int:
        """Store a figure, and return its index in the page's JSON."""
        return self._keep(self._figures, self._pack(figure))

    def as_json(self) -> str:
        return f'{{"arrays":[{",".join(self._arrays)}],"figures":[{",".join(self._figures)}]}}'

    def _pack(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: item if key == MARKUP else self._pack(item) for key, item in value.items()}
        if not isinstance(value, list):
            return _plain(value)
        if len(value) < SHARED_FROM_LENGTH or isinstance(value[0], dict | list):
            return [self._pack(item) for item in value]
        if (key := tuple(value)) not in self._places:
            self._places[key] = self._keep(self._arrays, [_plain(item) for item in value])
        return {"array": self._places[key]}

    def _keep(self, store: list[str], value: Any) -> int:
        # With no "<" in it, the JSON cannot end its script element.
        text = json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        self.size += len(text)
        store.append(text)
        return len(store) - 1


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return (float(f"{value:.6g}") or 0) if math.isfinite(value) else None
    if isinstance(value, str):
        return escape(value, quote=False)  # Plotly would draw tags and follow links.
    return str(value) if isinstance(value, date) else value
