"""Energy and money, added up from sizes and dispatch."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from models.common.units import KG_PER_TONNE
from models.microgrid.billing import bill_lines
from models.microgrid.components import Generator
from models.microgrid.costs import size_costs
from models.microgrid.design import Usage, full_load_kw, meter_kw
from models.microgrid.inputs import GRID, Inputs
from models.microgrid.results import Operation
from models.microgrid.settings import StudySettings
from models.solvers.highs import Vector

Figures = dict[str, float | None]


def fuel_table(usage: Usage, inputs: Inputs, settings: StudySettings) -> pd.DataFrame:
    """Each source's fuel and emissions in a year, and the running hours and starts of all its sets together."""
    rows = []
    for (name, part), generated, running in zip(
        settings.sources.items(), usage.generated, usage.running, strict=True
    ):
        burnt_kwh = inputs.hours_per_year @ full_load_kw(inputs.sources[name], generated, running)
        gj, gj_per_litre = (
            (burnt_kwh * part.gj_per_kwh, part.gj_per_litre) if isinstance(part, Generator) else (0, None)
        )
        started = (running[inputs.following] - running).clip(min=0)
        rows.append(
            {
                "fuel_gj_per_year": gj,
                "fuel_litres_per_year": gj / gj_per_litre if gj_per_litre else None,
                "emissions_t_per_year": burnt_kwh * getattr(part, "emissions_kg_per_kwh", 0) / KG_PER_TONNE,
                "running_hours_per_year": inputs.hours_per_year @ running if name in inputs.sets else None,
                "starts_per_year": (inputs.hours_per_year / inputs.hours) @ started
                if name in inputs.sets
                else None,
            }
        )
    return pd.DataFrame(rows, dtype=float)


def energy_table(operation: Operation, inputs: Inputs, settings: StudySettings) -> pd.DataFrame:
    delivered = operation.per_year("direct_kw") + operation.per_year("from_battery_kw")
    return fuel_table(operation.usage, inputs, settings).assign(
        source=list(inputs.sources),
        generated_kwh_per_year=operation.per_year("generated_kw"),
        curtailed_kwh_per_year=operation.per_year("curtailed_kw"),
        delivered_kwh_per_year=delivered,
        exported_kwh_per_year=operation.per_year("to_grid_kw"),
        dumped_kwh_per_year=operation.per_year("dumped_kw"),
        annual_tariff_income=delivered
        * [getattr(part, "tariff_per_kwh", 0) for part in settings.sources.values()],
    )


def cost_table(usage: Usage, inputs: Inputs, settings: StudySettings) -> pd.DataFrame:
    order = {name: rank for rank, name in enumerate([*inputs.sizes, "unserved"])}
    rows = sorted((row for row in _costs(usage, inputs, settings) if row[2]), key=lambda row: order[row[0]])
    table = pd.DataFrame(rows, columns=["component", "item", "present_cost"])
    return table.astype({"component": "str", "item": "str", "present_cost": float})


def totals(usage: Usage, costs: pd.DataFrame, inputs: Inputs, settings: StudySettings) -> Figures:
    """The figures by which a design, a controller or an alternative is compared with another."""
    present_cost = float(costs["present_cost"].sum())
    served_kwh = float(inputs.hours_per_year @ (inputs.load_kw - usage.unserved))
    load_kwh = float(inputs.hours_per_year @ inputs.load_kw)
    fuel = fuel_table(usage, inputs, settings).sum(min_count=1)
    return {
        "present_cost": present_cost,
        "capital_cost": float(costs.loc[costs["item"] == "capital", "present_cost"].sum()),
        "lcoe_per_kwh": present_cost / (served_kwh * inputs.present_years)
        if served_kwh > 1e-9 * load_kwh
        else None,
        "load_kwh_per_year": load_kwh,
        "unserved_kwh_per_year": float(inputs.hours_per_year @ usage.unserved),
        "worst_year_unserved_share": _worst_share(usage.unserved, inputs),
    } | {str(name): None if np.isnan(total) else float(total) for name, total in fuel.items()}


def summary_of(operation: Operation, inputs: Inputs, settings: StudySettings) -> Figures:
    summary = totals(operation.usage, cost_table(operation.usage, inputs, settings), inputs, settings)
    income = (
        float(energy_table(operation, inputs, settings)["annual_tariff_income"].sum()) * inputs.present_years
    )
    return summary | {"profit": income - (summary["present_cost"] or 0), "tariff_income": income}


def net_cost(summary: Figures, settings: StudySettings) -> float:
    """What the model minimises."""
    return (summary["present_cost"] or 0) if settings.objective == "min_cost" else -(summary["profit"] or 0)


def daily_shortfall(usage: Usage, inputs: Inputs) -> pd.DataFrame:
    """Of the last cycle, which is the worst year if there are two."""
    steps = inputs.cycles[-1]
    kwh = pd.DataFrame(
        {"load_kwh": inputs.load_kw * inputs.hours, "unserved_kwh": usage.unserved * inputs.hours}
    )
    return kwh.iloc[steps].groupby(inputs.steps["time"].dt.date.rename("date")).sum().reset_index()


def _worst_share(unserved: Vector, inputs: Inputs) -> float:
    weights = inputs.hours_per_year
    years = [(weights[year] @ unserved[year], weights[year] @ inputs.load_kw[year]) for year in inputs.years]
    return min(1.0, max(float(unserved_kwh / load_kwh) for unserved_kwh, load_kwh in years if load_kwh))


def _costs(usage: Usage, inputs: Inputs, settings: StudySettings) -> Iterator[tuple[str, str, Any]]:
    present_hours = inputs.present_years * inputs.hours_per_year
    for name, items in size_costs(settings).items():
        yield from ((name, item, cost * usage.sizes[name]) for item, cost in items.items())
    for (name, source), generated, running in zip(
        inputs.sources.items(), usage.generated, usage.running, strict=True
    ):
        if name != GRID:
            yield name, "variable", present_hours @ (source.cost_per_kwh * generated)
            yield (
                name,
                "fuel",
                present_hours @ (source.fuel_cost_per_kwh * full_load_kw(source, generated, running)),
            )
        elif not inputs.billed_years:
            yield name, "imports", present_hours @ (source.cost_per_kwh * generated)
            yield name, "exports", -present_hours @ (inputs.export_price_per_kwh * usage.exported)
        else:
            yearly = bill_lines(inputs.billed_years, meter_kw(usage, inputs))["cost_per_year"].sum()
            yield name, "bill", inputs.present_years * yearly
    for store, discharge in zip(inputs.stores.values(), usage.discharge, strict=True):
        wearing_kwh = inputs.hours_per_year @ discharge - store.free_kwh_per_kwh * usage.sizes[store.energy]
        yield store.energy, "wear", inputs.present_years * store.wear_per_kwh * max(0, wearing_kwh)
    yield "unserved", "penalty", inputs.unserved_price_per_kwh * (present_hours @ usage.unserved)
