"""Figures as JSON for the page: numbers rounded, names escaped, and each long array stored once."""

import hashlib
import json
import math
from datetime import date
from html import escape
from typing import Any

import pandas as pd

from tasks.report.chart import Spec

SHARED_FROM_LENGTH = 12
# The only key whose text is Plotly's markup. It must never hold a name that a user gave.
MARKUP = "hovertemplate"


class FigureStore:
    """Collects packed figures. `size` is the bytes that they will take in the page."""

    def __init__(self) -> None:
        self.size = 0
        self.numbers: dict[str, int] = {}
        """Each figure's index in the page's JSON."""
        self._arrays: dict[str, str] = {}

    def add(self, figure: str, arrays: dict[str, str]) -> None:
        self.size += len(figure) + sum(len(text) for name, text in arrays.items() if name not in self._arrays)
        self.numbers.setdefault(figure, len(self.numbers))
        self._arrays |= arrays

    def as_json(self) -> str:
        arrays = ",".join(f'"{name}":{text}' for name, text in self._arrays.items())
        return f'{{"arrays":{{{arrays}}},"figures":[{",".join(self.numbers)}]}}'


def pack_figure(figure: Spec) -> tuple[str, dict[str, str]]:
    """Return a figure as JSON, and the long arrays that it refers to by their hashes."""
    names: dict[tuple, str] = {}
    arrays: dict[str, str] = {}

    def pack(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: item if key == MARKUP else pack(item) for key, item in value.items()}
        if isinstance(value, pd.Series):
            value = value.tolist()
        if not isinstance(value, list):
            return _plain(value)
        if len(value) < SHARED_FROM_LENGTH or isinstance(value[0], dict | list):
            return [pack(item) for item in value]
        if (key := tuple(value)) not in names:
            text = _dumps([_plain(item) for item in value])
            names[key] = hashlib.sha256(text.encode()).hexdigest()[:12]
            arrays[names[key]] = text
        return {"array": names[key]}

    return _dumps(pack(figure)), arrays


def plain_figure(value: Any) -> Any:
    """Return a figure in plain lists, with names escaped as for the page."""
    if isinstance(value, dict):
        return {key: item if key == MARKUP else plain_figure(item) for key, item in value.items()}
    return [plain_figure(item) for item in value] if isinstance(value, list | pd.Series) else _plain(value)


def _dumps(value: Any) -> str:
    # With no "<" in it, the JSON cannot end its script element.
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return round(value) if 1e5 <= abs(value) < 1e15 else float(f"{value:.6g}") or 0
    if isinstance(value, str):
        return escape(value, quote=False)  # Plotly would draw tags and follow links.
    return str(value) if isinstance(value, date) else value
