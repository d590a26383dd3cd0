"""The named turbines: the Open Energy Database's power curves, as windpowerlib ships them.

The package's tables are read directly, since importing it loads pandas, and checking a project must be quick.
"""

import csv
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from models.common.units import W_PER_KW


@cache
def power_curves_kw() -> dict[str, dict[float, float]]:
    """Each turbine's power by wind speed in m/s."""
    return {
        name: {float(speed): float(watts) / W_PER_KW for speed, watts in row.items() if watts}
        for name, row in _rows("power_curves.csv").items()
    }


def nameplate_kw(name: str) -> float:
    return float(_rows("turbine_data.csv")[name]["nominal_power"]) / W_PER_KW


def _rows(table: str) -> dict[str, dict[str, str]]:
    path = Path(str(distribution("windpowerlib").locate_file(f"windpowerlib/oedb/{table}")))
    text = path.read_text("utf-8")
    return {row.pop("turbine_type"): row for row in csv.DictReader(text.splitlines(keepends=True))}
