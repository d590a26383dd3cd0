"""A `battery` table as a store: what it costs, how it wears and when it is replaced."""

from typing import Any

import numpy as np

from models.finance.cash_flows import Asset
from models.solvers.highs import Vector
from models.system.battery_settings import Battery
from models.system.component import Amount, Size


def storage_fields(battery: Battery, health: Amount = 1) -> dict[str, Any]:
    """The fields of a `Storage` that do not depend on how it is connected."""

    def size(price: float, upkeep: float, limits: tuple[float, float]) -> Size:
        asset = Asset(
            price=price,
            upkeep_per_year=upkeep,
            life_years=battery.life_years,
            replacement_cost_share=battery.replacement_cost_share,
            incentives=battery.finance,
        )
        return Size(asset=asset, least=limits[0], most=limits[1])

    lifetime_cycles = (battery.cycle_life or 0) * battery.depth_of_discharge
    return {
        "size": size(battery.cost_per_kw, battery.fixed_cost_per_kw_year, battery.range_kw),
        "energy_size": size(battery.cost_per_kwh, 0, battery.range_kwh),
        "charge_efficiency": battery.charge_efficiency,
        "hours": battery.hours,
        "self_discharge_per_day": battery.self_discharge_per_day,
        "usable_share": battery.depth_of_discharge * health,
        "free_cycles": lifetime_cycles / battery.life_years,
        "wear_cost": battery.replacement_cost_share * battery.cost_per_kwh / lifetime_cycles
        if lifetime_cycles
        else 0,
    }


def health_at(battery: Battery, ages: Vector) -> Vector:
    """The share of its first energy that it holds at the end of each of a project's years, which count from 0."""
    life_used = np.minimum(ages % battery.life_years + 1, battery.life_years) / battery.life_years
    return 1 - battery.fade_share * life_used
