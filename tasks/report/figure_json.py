"""Figures as JSON for the page: numbers rounded, names escaped, and each long array stored once."""

import hashlib
import json
import math
import zlib
from base64 import b64encode
from collections.abc import Mapping
from datetime import date
from html import escape
from typing import Any

import pandas as pd

from tasks.report.chart import Spec

SHARED_FROM_LENGTH = 12
# The only key whose text is Plotly's markup. It must never hold a name that a user gave.
MARKUP = "hovertemplate"


def pack_figure(figure: Spec, pieces: dict[str, str]) -> str:
    """Add a figure to `pieces` as JSON, with the long arrays that it refers to, each under its hash. Return its own."""
    names: dict[tuple, str] = {}

    def keep(value: Any) -> str:
        text = _dumps(value)
        pieces[name := hashlib.sha256(text.encode()).hexdigest()[:12]] = text
        return name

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
            names[key] = keep([_plain(item) for item in value])
        return {"array": names[key]}

    return keep(pack(figure))


def as_json(pieces: Mapping[str, str]) -> str:
    return "{" + ",".join(f'"{name}":{text}' for name, text in pieces.items()) + "}"


def deflated(text: str) -> str:
    """Text that the page inflates when it is first needed."""
    return b64encode(zlib.compress(text.encode(errors="backslashreplace"))).decode()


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
