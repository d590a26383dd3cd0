"""An operation as the tables that every study of a system publishes."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from models.common.frames import frame_of
from models.common.units import KW_PER_MW
from models.system.component import Equipment
from models.system.limits import own_limits
from models.system.operation import Operation
from models.system.tables import CAPACITIES, ENERGY_BALANCE, LIMITS


def system_tables(operation: Operation) -> dict[str, pd.DataFrame]:
    system = operation.system
    capacities = frame_of(
        CAPACITIES,
        (
            {"kind": part.kind, "place": part.place} | row
            for part in system.of_kind(Equipment)
            for row in part.capacities(operation)
        ),
    )
    capacities[["capacity_mw", "new_capacity_mw", "energy_mwh"]] *= system.unit_kw / KW_PER_MW
    tables = {
        CAPACITIES.name: capacities[capacities["capacity_mw"] > 0].reset_index(drop=True),
        ENERGY_BALANCE.name: frame_of(ENERGY_BALANCE, _balance_rows(operation)),
    }
    if system.limits:
        tables[LIMITS.name] = frame_of(LIMITS, _limit_rows(operation))
    return tables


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
        duals = [
            operation.proof.duals[limit.name, side].item()
            for side, bound in bounds.items()
            if bound is not None
        ]
        yield bounds | {
            "name": limit.name.removeprefix("limits."),
            "value": limit.total(operation).item(),
            "shadow_price": abs(sum(duals)),
        }
