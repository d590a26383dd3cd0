"""The sizing model. Powers are in kW, and the battery's content is in kWh."""

import math
from typing import Any

import pyomo.environ as pyo

from models.common.storage import add_storage
from models.microgrid.inputs import ENERGY, GRID, POWER, SizingInputs


def build_model(inputs: SizingInputs) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.steps = pyo.RangeSet(0, len(inputs.steps) - 1)
    _add_sources(model, inputs)
    _add_battery(model, inputs)
    _add_load(model, inputs)
    _add_exports(model, inputs)
    _add_yearly_limits(model, inputs)
    _add_objective(model, inputs)
    return model


def size_variables(model: Any) -> dict[str, Any]:
    return {**model.size, ENERGY: model.battery.energy, POWER: model.battery.power}


def _add_sources(model: Any, inputs: SizingInputs) -> None:
    factors = {name: source.capacity_factor.tolist() for name, source in inputs.sources.items()}

    def flow(sources: Any, doc: str) -> pyo.Var:
        return pyo.Var(
            sources,
            model.steps,
            bounds=lambda _, name, step: (0, None if factors[name][step] else 0),
            doc=doc,
        )

    model.sources = pyo.Set(initialize=list(inputs.sources))
    model.exporters = pyo.Set(initialize=[name for name, source in inputs.sources.items() if source.exports])
    model.size = pyo.Var(model.sources)
    model.to_load, model.to_grid = flow(model.sources, "AC"), flow(model.exporters, "AC")
    model.to_battery = flow(model.sources, "DC, before the charging loss")

    @model.Constraint(model.sources, model.steps)
    def within_output(model: Any, name: str, step: int) -> Any:
        if not factors[name][step]:
            return pyo.Constraint.Skip
        return _generated(model, inputs, name, step) - factors[name][step] * model.size[name] <= 0


def _generated(model: Any, inputs: SizingInputs, name: str, step: int) -> Any:
    source = inputs.sources[name]
    used = model.to_load[name, step] / source.to_ac + model.to_battery[name, step] / source.to_dc
    return used + model.to_grid[name, step] / source.to_ac if source.exports else used


def _add_battery(model: Any, inputs: SizingInputs) -> None:
    model.battery = pyo.Block()
    add_storage(
        model.battery,
        model.steps,
        hours=inputs.hours.tolist(),
        following=inputs.following.tolist(),
        charge_efficiency=inputs.battery.charge_efficiency,
        usable_share=inputs.battery.depth_of_discharge,
        charge=lambda step: sum(model.to_battery[name, step] for name in inputs.sources),
    )
    for discharge, allowed in zip(model.battery.discharge.values(), inputs.may_discharge, strict=True):
        discharge.setub(None if allowed else 0)
    for name, size in size_variables(model).items():
        size.bounds = inputs.sizes[name].least, inputs.sizes[name].most


def _add_load(model: Any, inputs: SizingInputs) -> None:
    load_kw = inputs.load_kw.tolist()
    model.unserved = pyo.Var(
        model.steps, bounds=lambda _, step: (0, load_kw[step] if inputs.max_unserved_share else 0)
    )

    @model.Constraint(model.steps)
    def load_is_met(model: Any, step: int) -> Any:
        direct = sum(model.to_load[name, step] for name in inputs.sources)
        from_battery = inputs.delivery_efficiency * model.battery.discharge[step]
        return direct + from_battery + model.unserved[step] == load_kw[step]


def _add_exports(model: Any, inputs: SizingInputs) -> None:
    @model.Constraint(model.steps if model.exporters else [])
    def within_connection(model: Any, step: int) -> Any:
        return sum(model.to_grid[name, step] for name in model.exporters) - model.size[GRID] <= 0

    @model.Constraint(model.steps if model.exporters and math.isfinite(inputs.max_export_kw) else [])
    def within_export_limit(model: Any, step: int) -> Any:
        return sum(model.to_grid[name, step] for name in model.exporters) <= inputs.max_export_kw


def _add_yearly_limits(model: Any, inputs: SizingInputs) -> None:
    limited = [name for name, source in inputs.sources.items() if math.isfinite(source.max_kwh_per_year)]
    weights = inputs.hours_per_year.tolist()
    model.years = pyo.RangeSet(0, len(inputs.years) - 1)

    @model.Constraint(limited, model.years)
    def within_fuel(model: Any, name: str, year: int) -> Any:
        steps = inputs.years[year]
        generated = sum(weights[step] * _generated(model, inputs, name, step) for step in steps.tolist())
        return generated <= inputs.sources[name].max_kwh_per_year * inputs.share_of_time(steps)

    @model.Constraint(model.years if 0 < inputs.max_unserved_share < 1 else [])
    def within_unserved_share(model: Any, year: int) -> Any:
        steps = inputs.years[year]
        unserved = sum(weights[step] * model.unserved[step] for step in steps.tolist())
        return unserved <= inputs.max_unserved_share * (inputs.hours_per_year[steps] @ inputs.load_kw[steps])


def _add_objective(model: Any, inputs: SizingInputs) -> None:
    """A source earns its tariff on stored energy as it charges: over a closed cycle, all of that is delivered."""
    present_hours = inputs.present_years * inputs.hours_per_year
    round_trip = inputs.battery.charge_efficiency * inputs.delivery_efficiency

    def priced(flow: Any, per_kwh: Any, *index: str) -> list[Any]:
        costs = (present_hours * per_kwh).tolist()
        return [cost * flow[*index, step] for step, cost in enumerate(costs) if cost]

    terms = [inputs.sizes[name].cost * size for name, size in size_variables(model).items()]
    terms += priced(model.unserved, inputs.unserved_price_per_kwh + inputs.tie_break_per_kwh)
    for name, source in inputs.sources.items():
        as_ac, as_dc = source.cost_per_kwh / source.to_ac, source.cost_per_kwh / source.to_dc
        terms += priced(model.to_load, as_ac - source.tariff_per_kwh, name)
        terms += priced(model.to_battery, as_dc - source.tariff_per_kwh * round_trip, name)
        terms += priced(model.to_grid, as_ac - inputs.export_price_per_kwh, name) if source.exports else []
    model.net_present_cost = pyo.Objective(expr=pyo.quicksum(terms))
