"""An operation as the tables that every study of a system publishes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from models.common.frames import frame_of
from models.common.units import KW_PER_MW
from models.system.component import Equipment
from models.system.limits import own_limits
from models.system.operation import Operation
from models.system.tables import CAPACITIES, ENERGY_BALANCE, LIMITS, OUTLAYS


def system_tables(operation: Operation) -> dict[str, pd.DataFrame]:
    system = operation.system
    parts = system.of_kind(Equipment)
    rows = ({"kind": p.kind, "place": p.place} | row for p in parts for row in p.capacities(operation))
    capacities = frame_of(CAPACITIES, rows)
    capacities[["capacity_mw", "new_capacity_mw", "energy_mwh"]] *= system.unit_kw / KW_PER_MW
    tables = {
        CAPACITIES.name: capacities[capacities["capacity_mw"] > 0].reset_index(drop=True),
        ENERGY_BALANCE.name: frame_of(ENERGY_BALANCE, _balance_rows(operation)),
    }
    if system.limits:
        tables[LIMITS.name] = frame_of(LIMITS, _limit_rows(operation))
    if outlays := list(_outlay_rows(operation)):
        tables[OUTLAYS.name] = frame_of(OUTLAYS, outlays)
    return tables


def outlay_figures(tables: Mapping[str, pd.DataFrame]) -> dict[str, float]:
    """There is no figure if the study has only yearly costs."""
    return {"capital_cost": tables[OUTLAYS.name]["capital_cost"].sum()} if OUTLAYS.name in tables else {}


def _outlay_rows(operation: Operation) -> Iterator[dict[str, Any]]:
    for part in operation.system.of_kind(Equipment):
        if any(np.any(size.outlay.price) for size in part.sizes.values()):
            added = {
                name: np.maximum(operation.sizes[name] - size.existing, 0)
                for name, size in part.sizes.items()
            }
            cost = sum(np.sum(size.outlay.price * added[name]) for name, size in part.sizes.items())
            yield {
                "component": part.name,
                "capital_cost": cost,
                "life_years": part.size.outlay.life_years,
                "annuity": cost * part.size.outlay.annuity_factor,
            }


def _balance_rows(operation: Operation) -> Iterator[dict[str, Any]]:
    mwh_per_year = operation.system.timeline.hours_per_year * operation.system.unit_kw / KW_PER_MW
    for name, account in operation.accounts.items():
        for bus, power in account.injections.items():
            yield {
                "bus": bus,
                "component": name,
                "supplied_mwh_per_year": mwh_per_year @ power.clip(min=0),
                "drawn_mwh_per_year": mwh_per_year @ (-power).clip(min=0),
            }


def _limit_rows(operation: Operation) -> Iterator[dict[str, Any]]:
    for limit in own_limits(operation.system):
        bounds = {"at_least": limit.at_least, "at_most": limit.at_most}
        sides = [side for side, bound in bounds.items() if bound is not None]
        duals = [operation.proof.duals[limit.name, side].item() for side in sides]
        yield bounds | {
            "name": limit.name.removeprefix("limits."),
            "value": limit.total(operation).item(),
            "shadow_price": abs(sum(duals)),
        }
