"""What each part costs, item by item."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from models.common.finance import annuity_factor
from models.common.units import KWH_PER_MWH
from models.microgrid.components import Battery, Generator, Grid, Plant
from models.microgrid.settings import StudySettings


def present_years(settings: StudySettings) -> float:
    """The present value of 1 paid at the end of each year of the project's life."""
    return 1 / annuity_factor(rate=settings.discount_rate, periods=settings.life_years)


def purchases(*, price: float, life_years: float, project_years: float, rate: float) -> dict[str, float]:
    """The present cost of buying a part, of replacing it, and of its straight-line worth at the end.

    At a rate of 0 they add up to `price × project_years / life_years`.
    """
    count = math.ceil(project_years / life_years)
    return {
        "capital": price,
        "replacement": price * sum((1 + rate) ** -(k * life_years) for k in range(1, count)),
        "salvage": -price * (count - project_years / life_years) * (1 + rate) ** -project_years,
    }


def size_costs(
    settings: StudySettings, parts: Mapping[str, Plant | Grid], battery: Battery
) -> dict[str, dict[str, float]]:
    """The present cost of one unit of each component's size."""

    def items(price: float, life_years: float | None, upkeep: float) -> dict[str, float]:
        years, rate = settings.life_years, settings.discount_rate
        bought = purchases(price=price, life_years=life_years or years, project_years=years, rate=rate)
        return bought | {"fixed": upkeep * present_years(settings)}

    return {
        name: items(
            part.capital_cost_per_kw,
            part.life_years if isinstance(part, Plant) else None,
            part.fixed_cost_per_kw_year,
        )
        for name, part in parts.items()
    } | {
        "battery_energy": items(battery.cost_per_kwh, battery.life_years, 0),
        "battery_power": items(battery.cost_per_kw, battery.life_years, battery.fixed_cost_per_kw_year),
    }


def energy_costs(part: Plant | Grid, steps: pd.DataFrame) -> dict[str, float | np.ndarray]:
    """The cost of one kWh generated or imported, in each step."""
    if isinstance(part, Grid):
        return {"imports": steps["import_price_per_kwh"].to_numpy(float)}
    fuel = part.heat_rate_gj_per_mwh * part.fuel_price_per_gj if isinstance(part, Generator) else 0
    return {"variable": part.variable_cost_per_mwh / KWH_PER_MWH, "fuel": fuel / KWH_PER_MWH}
