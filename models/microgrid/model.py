"""The sizing model. Powers are in kW, and a store's content is in kWh."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.common.storage import add_storage
from models.microgrid.design import full_load_kw
from models.microgrid.inputs import GRID, INVERTER, Inputs
from models.microgrid.outage_model import add_outage
from models.solvers.highs import Vector
from models.utility_tariff.model import add_charges


def build_model(inputs: Inputs, around_kw: Vector | None = None) -> pyo.ConcreteModel:
    """`around_kw` is a meter reading for each step, at which a tariff's non-convex charges are linearised."""
    model = pyo.ConcreteModel()
    model.steps = pyo.RangeSet(0, len(inputs.steps) - 1)
    _add_sources(model, inputs)
    _add_sets(model, inputs)
    _add_stores(model, inputs)
    _add_load(model, inputs)
    _add_exports(model, inputs)
    _add_yearly_limits(model, inputs)
    if inputs.has_inverter:
        _add_inverter(model, inputs)
    if inputs.reserve:
        _add_reserve(model, inputs, inputs.reserve.load_share)
    if inputs.outage.min_hours:
        add_outage(model, inputs)
    for name, size in size_variables(model).items():
        size.bounds = inputs.sizes[name].least, inputs.sizes[name].most
    _add_objective(model, inputs, around_kw)
    return model


def size_variables(model: Any) -> dict[str, Any]:
    sizes = dict(model.size.items())
    for name, store in model.store.items():
        sizes |= {f"{name}_energy": store.energy, f"{name}_power": store.power}
    return sizes


def _add_sources(model: Any, inputs: Inputs) -> None:
    factors = {name: source.capacity_factor.tolist() for name, source in inputs.sources.items()}
    model.sources = pyo.Set(initialize=list(inputs.sources))
    model.exporters = pyo.Set(initialize=[name for name, source in inputs.sources.items() if source.exports])
    model.sets, model.stores = pyo.Set(initialize=list(inputs.sets)), pyo.Set(initialize=list(inputs.stores))
    model.size = pyo.Var([name for name in inputs.sizes if name in (*inputs.sources, INVERTER)])
    model.to_load = pyo.Var(model.sources, model.steps, within=pyo.NonNegativeReals, doc="AC")
    model.to_grid = pyo.Var(model.exporters, model.steps, within=pyo.NonNegativeReals, doc="AC")
    model.to_store = pyo.Var(
        model.stores,
        model.sources,
        model.steps,
        within=pyo.NonNegativeReals,
        doc="DC, before the charging loss",
    )
    model.dumped = pyo.Var(model.sets, model.steps, within=pyo.NonNegativeReals)
    model.generated = {name: _generated(model, inputs, name) for name in inputs.sources}

    @model.Constraint([name for name in inputs.sources if name not in inputs.sets], model.steps)
    def within_output(model: Any, name: str, step: int) -> Any:
        return model.generated[name][step] - factors[name][step] * model.size[name] <= 0


def _generated(model: Any, inputs: Inputs, name: str) -> list[Any]:
    """A source's output in each step. These are plain expressions, which Pyomo compiles faster than named ones."""
    source = inputs.sources[name]
    uses: list[tuple[float, Any, tuple[str, ...]]] = [(1 / source.to_ac, model.to_load, (name,))]
    uses += [(1 / source.to_dc, model.to_store, (store, name)) for store in inputs.stores]
    uses += [(1 / source.to_ac, model.to_grid, (name,))] * source.exports
    uses += [(1, model.dumped, (name,))] * bool(source.unit_kw)
    return [sum(factor * flow[*index, step] for factor, flow, index in uses) for step in model.steps]


def _add_sets(model: Any, inputs: Inputs) -> None:
    model.set_count = pyo.Var(model.sets, within=pyo.NonNegativeIntegers)
    model.running = pyo.Var(model.sets, model.steps, within=pyo.NonNegativeIntegers)

    @model.Constraint(model.sets)
    def whole_sets(model: Any, name: str) -> Any:
        return model.size[name] == inputs.sets[name].unit_kw * model.set_count[name]

    @model.Constraint(model.sets, model.steps)
    def within_sets_built(model: Any, name: str, step: int) -> Any:
        return inputs.sets[name].unit_kw * model.running[name, step] - model.size[name] <= 0

    @model.Constraint(model.sets, model.steps)
    def within_sets_running(model: Any, name: str, step: int) -> Any:
        return model.generated[name][step] - inputs.sets[name].unit_kw * model.running[name, step] <= 0

    @model.Constraint(model.sets, model.steps)
    def above_minimum_load(model: Any, name: str, step: int) -> Any:
        least_kw = inputs.sets[name].min_load_share * inputs.sets[name].unit_kw
        return model.generated[name][step] - least_kw * model.running[name, step] >= 0


def _add_stores(model: Any, inputs: Inputs) -> None:
    weights = inputs.hours_per_year.tolist()

    @model.Block(model.stores)
    def store(block: Any, name: str) -> None:
        kind = inputs.stores[name]
        add_storage(
            block,
            model.steps,
            hours=inputs.hours.tolist(),
            following=inputs.following.tolist(),
            charge_efficiency=kind.charge_efficiency,
            usable_share=kind.usable_share.tolist(),
            charge=lambda step: sum(model.to_store[name, source, step] for source in inputs.sources),
        )
        for step in np.flatnonzero(~inputs.may_discharge).tolist():
            block.discharge[step].setub(0)
        block.wearing_kwh = pyo.Var(
            within=pyo.NonNegativeReals, doc="A year's use beyond the calendar life's"
        )
        if kind.wear_per_kwh:
            yearly_kwh = sum(weights[step] * block.discharge[step] for step in model.steps)
            block.wear = pyo.Constraint(
                expr=yearly_kwh - kind.free_kwh_per_kwh * block.energy <= block.wearing_kwh
            )

    model.from_stores = [
        sum(
            kind.delivery_efficiency * model.store[name].discharge[step]
            for name, kind in inputs.stores.items()
        )
        for step in model.steps
    ]


def _add_load(model: Any, inputs: Inputs) -> None:
    load_kw = inputs.load_kw.tolist()
    model.unserved = pyo.Var(
        model.steps, bounds=lambda _, step: (0, load_kw[step] if inputs.max_unserved_share else 0)
    )

    @model.Constraint(model.steps)
    def load_is_met(model: Any, step: int) -> Any:
        direct = sum(model.to_load[name, step] for name in inputs.sources)
        return direct + model.unserved[step] + model.from_stores[step] == load_kw[step]


def _add_exports(model: Any, inputs: Inputs) -> None:
    @model.Constraint(model.steps if model.exporters else [])
    def within_connection(model: Any, step: int) -> Any:
        return sum(model.to_grid[name, step] for name in model.exporters) - model.size[GRID] <= 0

    @model.Constraint(model.steps if model.exporters and math.isfinite(inputs.max_export_kw) else [])
    def within_export_limit(model: Any, step: int) -> Any:
        return sum(model.to_grid[name, step] for name in model.exporters) <= inputs.max_export_kw


def _add_yearly_limits(model: Any, inputs: Inputs) -> None:
    limited = [name for name, source in inputs.sources.items() if math.isfinite(source.max_kwh_per_year)]
    weights = inputs.hours_per_year.tolist()
    model.years = pyo.RangeSet(0, len(inputs.years) - 1)

    @model.Constraint(limited, model.years)
    def within_fuel(model: Any, name: str, year: int) -> Any:
        steps = inputs.years[year]
        burnt = pyo.quicksum(weights[step] * _burnt(model, inputs, name, step) for step in steps.tolist())
        return burnt <= inputs.sources[name].max_kwh_per_year * inputs.share_of_time(steps)

    @model.Constraint(model.years if 0 < inputs.max_unserved_share < 1 else [])
    def within_unserved_share(model: Any, year: int) -> Any:
        steps = inputs.years[year]
        unserved = sum(weights[step] * model.unserved[step] for step in steps.tolist())
        return unserved <= inputs.max_unserved_share * (inputs.hours_per_year[steps] @ inputs.load_kw[steps])


def _burnt(model: Any, inputs: Inputs, name: str, step: int) -> Any:
    running = model.running[name, step] if name in inputs.sets else 0
    return full_load_kw(inputs.sources[name], model.generated[name][step], running)


def _add_inverter(model: Any, inputs: Inputs) -> None:
    @model.Constraint(model.steps)
    def within_inverter(model: Any, step: int) -> Any:
        """It is rated on its AC side, in both directions."""
        flows = [model.from_stores[step]]
        for name, source in inputs.sources.items():
            if source.is_dc:
                flows += [model.to_load[name, step], model.to_grid[name, step] if source.exports else 0]
            else:
                flows += [model.to_store[store, name, step] / source.to_dc for store in inputs.stores]
        return sum(flows) - model.size[INVERTER] <= 0


def _add_reserve(model: Any, inputs: Inputs, load_share: float) -> None:
    """What could be given at once must cover the served load and its reserve. Charging and exports can stop."""
    load_kw, hours = inputs.load_kw.tolist(), inputs.hours.tolist()
    firm = {name: (s.firm_share * s.to_ac * s.capacity_factor).tolist() for name, s in inputs.sources.items()}
    on_dc = [name for name, source in inputs.sources.items() if source.is_dc]
    on_ac = [name for name in inputs.sources if name not in (*on_dc, *inputs.sets)]
    model.ready = pyo.Var(model.stores, model.steps, within=pyo.NonNegativeReals, doc="AC")
    model.ready_from_dc = pyo.Var(model.steps, within=pyo.NonNegativeReals, doc="AC")
    model.ready_besides_sets = [
        model.ready_from_dc[step]
        + (1 + load_share) * model.unserved[step]
        + sum(firm[name][step] * model.size[name] for name in on_ac)
        for step in model.steps
    ]

    @model.Constraint(model.stores, model.steps)
    def ready_within_power(model: Any, name: str, step: int) -> Any:
        return (
            model.ready[name, step] - inputs.stores[name].delivery_efficiency * model.store[name].power <= 0
        )

    @model.Constraint(model.stores, model.steps)
    def ready_for_the_whole_step(model: Any, name: str, step: int) -> Any:
        kw_per_kwh = inputs.stores[name].delivery_efficiency / hours[step]
        return model.ready[name, step] - kw_per_kwh * model.store[name].stored[step] <= 0

    @model.Constraint(model.steps)
    def ready_within_dc_side(model: Any, step: int) -> Any:
        panels = sum(firm[name][step] * model.size[name] for name in on_dc)
        return (
            model.ready_from_dc[step] - panels - sum(model.ready[name, step] for name in inputs.stores) <= 0
        )

    @model.Constraint(model.steps if inputs.has_inverter else [])
    def ready_within_inverter(model: Any, step: int) -> Any:
        return model.ready_from_dc[step] - model.size[INVERTER] <= 0

    @model.Constraint(model.steps)
    def reserve_is_held(model: Any, step: int) -> Any:
        spinning = sum(source.unit_kw * model.running[name, step] for name, source in inputs.sets.items())
        return spinning + model.ready_besides_sets[step] >= (1 + load_share) * load_kw[step]


def _add_objective(model: Any, inputs: Inputs, around_kw: Vector | None) -> None:
    """A source earns its tariff on stored energy as it charges: over a closed cycle, all of that is delivered."""
    present_hours = inputs.present_years * inputs.hours_per_year
    at_prices = not inputs.billed_years

    def priced(flow: Any, per_kwh: Any, *index: str) -> list[Any]:
        costs = (present_hours * per_kwh).tolist()
        return [cost * flow[*index, step] for step, cost in enumerate(costs) if cost]

    terms = [inputs.sizes[name].cost * size for name, size in size_variables(model).items()]
    terms += priced(model.unserved, inputs.unserved_price_per_kwh + inputs.tie_break_per_kwh)
    for name, source in inputs.sources.items():
        cost = (
            source.cost_per_kwh * (at_prices or name != GRID)
            + (1 - source.no_load_share) * source.fuel_cost_per_kwh
        )
        terms += priced(model.to_load, cost / source.to_ac - source.tariff_per_kwh, name)
        for store, kind in inputs.stores.items():
            income = source.tariff_per_kwh * kind.charge_efficiency * kind.delivery_efficiency
            terms += priced(model.to_store, cost / source.to_dc - income, store, name)
        if source.exports:
            terms += priced(
                model.to_grid, cost / source.to_ac - inputs.export_price_per_kwh * at_prices, name
            )
        if source.unit_kw:
            terms += priced(model.dumped, cost, name)
            terms += priced(
                model.running, source.no_load_share * source.unit_kw * source.fuel_cost_per_kwh, name
            )
    for name, kind in inputs.stores.items():
        terms.append(inputs.present_years * kind.wear_per_kwh * model.store[name].wearing_kwh)
    terms += [inputs.present_years * bill for bill in _yearly_bills(model, inputs, around_kw)]
    model.net_present_cost = pyo.Objective(expr=pyo.quicksum(terms))


def _yearly_bills(model: Any, inputs: Inputs, around_kw: Vector | None) -> list[Any]:
    model.bill = pyo.Block(range(len(inputs.billed_years)))
    charging_kw = (
        sum(inputs.sizes[kind.power].most for kind in inputs.stores.values()) / inputs.inverter_efficiency
    )
    return [
        add_charges(
            block,
            year.schedule,
            [
                model.generated[GRID][step] - sum(model.to_grid[name, step] for name in model.exporters)
                for step in year.steps.tolist()
            ],
            least_kw=-min(inputs.max_export_kw, inputs.sizes[GRID].most) if model.exporters else 0,
            most_kw=np.minimum(inputs.load_kw[year.steps] + charging_kw, inputs.sizes[GRID].most),
            around_kw=None if around_kw is None else around_kw[year.steps],
            month_weights=year.month_weights,
        )
        for block, year in zip(model.bill.values(), inputs.billed_years, strict=True)
    ]
