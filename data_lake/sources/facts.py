"""Loads the word lists and tables of plain facts in `assets/`."""

import tomllib
from pathlib import Path
from typing import Any


def load_facts(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / "assets" / f"{name}.toml").read_text(encoding="utf-8"))
