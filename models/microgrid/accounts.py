"""Energy and money, added up from an operation."""

from collections import defaultdict

import numpy as np
import pandas as pd

from models.microgrid.components import Generator
from models.microgrid.money import yearly_costs
from models.microgrid.parts import EXPORTS, GRID, LOAD, METER
from models.microgrid.results import Dispatch
from models.microgrid.system import Microgrid
from models.solvers.highs import Vector
from models.system.operation import Operation

Figures = dict[str, float | None]


def fuel_table(operation: Operation, site: Microgrid) -> pd.DataFrame:
    """Each source's fuel and emissions in a year, and the running hours and starts of all its sets together."""
    rows, timeline = [], site.timeline
    for name, part in site.settings.sources.items():
        source, running = site.sources[name], operation.flow(name, "running")
        burning_kw = source.fuel_burnt(operation.flow(name, "output"), running)
        burnt_kwh = timeline.hours_per_year @ burning_kw
        gj, gj_per_litre = (
            (burnt_kwh * part.gj_per_kwh, part.gj_per_litre) if isinstance(part, Generator) else (0, None)
        )
        started = (running[timeline.following] - running).clip(min=0) / timeline.hours
        rows.append(
            {
                "fuel_gj_per_year": gj,
                "fuel_litres_per_year": gj / gj_per_litre if gj_per_litre else None,
                "emissions_t_per_year": timeline.hours_per_year @ (burning_kw * source.emissions_t_per_kwh),
                "running_hours_per_year": timeline.hours_per_year @ running if source.size.unit else None,
                "starts_per_year": timeline.hours_per_year @ started if source.size.unit else None,
            }
        )
    return pd.DataFrame(rows, dtype=float)


def energy_table(operation: Operation, dispatch: Dispatch, site: Microgrid) -> pd.DataFrame:
    delivered = dispatch.per_year("direct_kw") + dispatch.per_year("from_battery_kw")
    return fuel_table(operation, site).assign(
        source=list(site.sources),
        generated_kwh_per_year=dispatch.per_year("generated_kw"),
        curtailed_kwh_per_year=dispatch.per_year("curtailed_kw"),
        delivered_kwh_per_year=delivered,
        exported_kwh_per_year=dispatch.per_year("to_grid_kw"),
        dumped_kwh_per_year=dispatch.per_year("dumped_kw"),
        annual_tariff_income=delivered
        * [getattr(part, "tariff_per_kwh", 0) for part in site.settings.sources.values()],
    )


def cost_table(operation: Operation, site: Microgrid) -> pd.DataFrame:
    """Every cost but the tariffs' income, under the names of `results.microgrid_sizes`. Tax is an item of its own."""
    names = {LOAD: "unserved", EXPORTS: GRID, METER: GRID} | {s.name: s.energy for s in site.stores.values()}
    finance, running = operation.system.finance, yearly_costs(operation)
    costs = defaultdict[tuple[str, str], float](float)
    for (name, item), cost in operation.costs.items():
        tax = 0.0
        if finance.terms.tax_rate and (name, item) in running and item not in ("income", "production_credit"):
            tax = cost - finance.present_value(np.append(0, running[name, item]))
        costs[names.get(name, name), "tax_credit" if item == "production_credit" else item] += cost - tax
        costs[names.get(name, name), "tax"] += tax
    rows = [(name, item, cost) for (name, item), cost in costs.items()]
    order = {name: rank for rank, name in enumerate(site.sizes)}
    rows = sorted(
        (row for row in rows if row[2] and row[1] != "income"), key=lambda row: order.get(row[0], len(order))
    )
    table = pd.DataFrame(rows, columns=["component", "item", "present_cost"])
    return table.astype({"component": "str", "item": "str", "present_cost": float})


def totals(operation: Operation, site: Microgrid) -> Figures:
    """The figures by which a design, a controller or an alternative is compared with another."""
    costs, unserved = cost_table(operation, site), operation.flow(LOAD, "unserved")
    present_cost, hours_per_year = float(costs["present_cost"].sum()), site.timeline.hours_per_year
    load_kwh = float(hours_per_year @ site.unplanned_kw)
    served_kwh = load_kwh - float(hours_per_year @ unserved)
    fuel = fuel_table(operation, site).sum(min_count=1)
    return {
        "present_cost": present_cost,
        "capital_cost": float(costs.loc[costs["item"] == "capital", "present_cost"].sum()),
        "lcoe_per_kwh": present_cost / (served_kwh * site.finance.present_years)
        if served_kwh > 1e-9 * load_kwh
        else None,
        "load_kwh_per_year": load_kwh,
        "unserved_kwh_per_year": float(hours_per_year @ unserved),
        "worst_year_unserved_share": _worst_share(unserved, site),
    } | {str(name): None if np.isnan(total) else float(total) for name, total in fuel.items()}


def summary_of(operation: Operation, dispatch: Dispatch, site: Microgrid) -> Figures:
    summary, energy = totals(operation, site), energy_table(operation, dispatch, site)
    income = float(energy["annual_tariff_income"].sum()) * site.weight("", "income")
    if site.settings.objective == "max_profit":
        income = -sum(cost for (_, item), cost in operation.costs.items() if item == "income")
    renewable_kwh = energy["delivered_kwh_per_year"] @ energy["source"].map(site.settings.is_renewable)
    summary["renewable_share"] = float(renewable_kwh) / (summary["load_kwh_per_year"] or 1)
    return summary | {"profit": income - (summary["present_cost"] or 0), "tariff_income": income}


def net_cost(summary: Figures, site: Microgrid) -> float:
    """What the model minimises."""
    return (
        (summary["present_cost"] or 0) if site.settings.objective == "min_cost" else -(summary["profit"] or 0)
    )


def daily_shortfall(operation: Operation, site: Microgrid) -> pd.DataFrame:
    """Of the last cycle, which is the worst year if there are two."""
    power_kw = pd.DataFrame({"load_kwh": site.unplanned_kw, "unserved_kwh": operation.flow(LOAD, "unserved")})
    kwh = power_kw.mul(site.timeline.hours, axis="index").iloc[site.timeline.cycles[-1]]
    return kwh.groupby(site.steps["time"].dt.date.rename("date")).sum().reset_index()


def _worst_share(unserved: Vector, site: Microgrid) -> float:
    years = zip(site.timeline.by_year @ unserved, site.timeline.by_year @ site.load_kw, strict=True)
    return min(1.0, max(float(unserved_kwh / load_kwh) for unserved_kwh, load_kwh in years if load_kwh))
