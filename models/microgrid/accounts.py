"""Energy and money, added up from the published sizes and dispatch."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.common.units import KG_PER_TONNE, KWH_PER_MWH, MINUTES_PER_HOUR
from models.microgrid.costs import energy_costs, size_costs
from models.microgrid.inputs import GRID, SizingInputs, parts_of
from models.microgrid.results import Operation
from models.microgrid.settings import StudySettings


def energy_table(operation: Operation, settings: StudySettings) -> pd.DataFrame:
    parts = parts_of(settings)
    generated = operation.per_year("generated_kw")
    delivered = operation.per_year("direct_kw") + operation.per_year("from_battery_kw")

    def rates(setting: str) -> np.ndarray:
        return np.array([getattr(part, setting, 0) for part in parts.values()])

    return pd.DataFrame(
        {
            "source": list(parts),
            "generated_kwh_per_year": generated,
            "curtailed_kwh_per_year": operation.per_year("curtailed_kw"),
            "delivered_kwh_per_year": delivered,
            "exported_kwh_per_year": operation.per_year("to_grid_kw"),
            "fuel_gj_per_year": generated / KWH_PER_MWH * rates("heat_rate_gj_per_mwh"),
            "emissions_t_per_year": generated / KG_PER_TONNE * rates("emissions_kg_per_kwh"),
            "annual_tariff_income": delivered * rates("tariff_per_kwh"),
        }
    )


def cost_table(operation: Operation, inputs: SizingInputs, settings: StudySettings) -> pd.DataFrame:
    order = {name: rank for rank, name in enumerate([*inputs.sizes, "unserved"])}
    rows = sorted(
        (row for row in _costs(operation, inputs, settings) if row[2]), key=lambda row: order[row[0]]
    )
    table = pd.DataFrame(rows, columns=["component", "item", "present_cost"])
    return table.astype({"component": "str", "item": "str", "present_cost": float})


def summary_of(
    operation: Operation, costs: pd.DataFrame, energy: pd.DataFrame, present_years: float
) -> dict[str, float | None]:
    dispatch = operation.dispatch
    present_cost = float(costs["present_cost"].sum())
    income = float(energy["annual_tariff_income"].sum()) * present_years
    served_kwh = float(energy["delivered_kwh_per_year"].sum())
    return {
        "profit": income - present_cost,
        "present_cost": present_cost,
        "tariff_income": income,
        "capital_cost": float(costs.loc[costs["item"] == "capital", "present_cost"].sum()),
        "lcoe_per_kwh": present_cost / (served_kwh * present_years) if served_kwh else None,
        "load_kwh_per_year": float(dispatch["hours_per_year"] @ dispatch["load_kw"]),
        "unserved_kwh_per_year": unserved_kwh_per_year(operation),
        "emissions_t_per_year": float(energy["emissions_t_per_year"].sum()),
    }


def unserved_kwh_per_year(operation: Operation) -> float:
    return float(operation.dispatch["hours_per_year"] @ operation.dispatch["unserved_kw"])


def daily_shortfall(operation: Operation) -> pd.DataFrame:
    dispatch = operation.dispatch
    kwh = (
        dispatch[["load_kw", "unserved_kw"]]
        .mul(dispatch["minutes"] / MINUTES_PER_HOUR, axis="index")
        .add_suffix("h")
    )
    return kwh.groupby(dispatch["time"].dt.date.rename("date")).sum().reset_index()


def _costs(
    operation: Operation, inputs: SizingInputs, settings: StudySettings
) -> Iterator[tuple[str, str, float]]:
    parts, dispatch = parts_of(settings), operation.dispatch
    present_hours = inputs.present_years * dispatch["hours_per_year"].to_numpy()
    for name, items in size_costs(settings, parts, inputs.battery).items():
        yield from ((name, item, cost * operation.size_of[name]) for item, cost in items.items())
    for (name, part), generated in zip(parts.items(), operation.by_source("generated_kw"), strict=True):
        for item, cost in energy_costs(part, inputs.steps).items():
            yield name, item, float(present_hours @ (cost * generated))
    yield GRID, "exports", -float(present_hours @ (inputs.export_price_per_kwh * dispatch["to_grid_kw"]))
    yield (
        "unserved",
        "penalty",
        inputs.unserved_price_per_kwh * float(present_hours @ dispatch["unserved_kw"]),
    )
