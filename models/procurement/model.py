"""The procurement model in Pyomo. Powers are in kW.

What happens inside an interval is the block `model.interval[t]`, made by `add_interval` when it is first
used. What joins intervals is written on the consumers' and plants' totals. For a long record,
`methods/repeated_block.py` compiles `add_interval` once for all the intervals whose block was never used.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.procurement.derive.parameters import Parameters
from models.utility_tariff.model import add_charges


def build_model(parameters: Parameters, around_kw: np.ndarray | None = None) -> Any:
    """The variables and constraints. `add_objective` completes the model.

    A tariff that is not convex is relaxed, or with `around_kw` made exact around that draw from the utility.
    """
    model = pyo.ConcreteModel("procurement")
    model.intervals, model.consumers, model.plants = (pyo.RangeSet(0, size - 1) for size in parameters.shape)
    load_kw, share_kw = parameters.load_kw, parameters.most_delivered_kw
    # Limits that only give a variable its scale are loose, so that they never take a shadow price.
    most_output_kw = np.minimum(parameters.available_kw, 2 * parameters.most_kw.sum(axis=1))
    utility_kw = _add_variables(model, "utility_kw", model.consumers, load_kw - share_kw, load_kw + share_kw)
    output_kw = _add_variables(model, "output_kw", model.plants, 0 * most_output_kw, most_output_kw)
    arguments = interval_data(parameters) | {"utility_kw": utility_kw, "output_kw": output_kw}

    @model.Block(pyo.Any)
    def interval(block: Any, t: int) -> None:
        add_interval(block, parameters, **{name: values[t] for name, values in arguments.items()})

    _add_fuel_limits(model, parameters, output_kw)
    _add_renewable_share(model, parameters, utility_kw)
    if parameters.schedules:
        _add_tariff_charges(model, parameters, utility_kw, around_kw)
    else:
        _add_zone_charges(model, parameters, utility_kw)
    return model


def interval_data(parameters: Parameters) -> dict[str, np.ndarray]:
    """The arguments of `add_interval` that change with time, with intervals on the first axis."""
    return {
        name: getattr(parameters, name) for name in ("hours", "load_kw", "most_kw", "tie_break_per_kw2_h")
    }


def add_interval(
    block: Any,
    parameters: Parameters,
    *,
    utility_kw: np.ndarray,
    output_kw: np.ndarray,
    hours: Any,
    load_kw: np.ndarray,
    most_kw: np.ndarray,
    tie_break_per_kw2_h: np.ndarray,
) -> None:
    """One interval's purchases and their cost. The data may be symbols, so do not branch on them."""
    consumers, plants = range(len(utility_kw)), range(len(output_kw))
    block.bought_kw = pyo.Var(consumers, plants, bounds=lambda _, c, p: (0, 2 * most_kw[c, p]))

    @block.Constraint(consumers)
    def load_is_met(block: Any, c: int) -> Any:
        delivered_kw = sum(parameters.delivered[p] * block.bought_kw[c, p] for p in plants)
        return utility_kw[c] + delivered_kw == load_kw[c]

    @block.Constraint(plants)
    def output_is_sold(block: Any, p: int) -> Any:
        return sum(block.bought_kw[c, p] for c in consumers) - output_kw[p] == 0

    on_demand = [p for p in plants if not parameters.as_produced[p]]

    @block.Constraint(consumers if on_demand and parameters.settings.exports == "credit" else [])
    def only_surplus_is_exported(block: Any, c: int) -> Any:
        return sum(parameters.delivered[p] * block.bought_kw[c, p] for p in on_demand) <= load_kw[c]

    on_totals = sum(
        parameters.plant_per_kwh[p] * output_kw[p] + parameters.total_quadratic[p] * output_kw[p] ** 2
        for p in plants
    )
    on_pairs = sum(
        (parameters.pair_quadratic[p] + tie_break_per_kw2_h[c, p]) * bought_kw**2
        for (c, p), bought_kw in block.bought_kw.items()
    )
    block.cost = pyo.Expression(expr=hours * (on_totals + on_pairs))


def add_objective(model: Any, parameters: Parameters) -> None:
    """Minimise the utility's charges, what is due to the plants in any case, and the cost of each block made so far."""
    plants = sum(block.cost for block in model.interval.values())
    model.cost = pyo.Objective(expr=model.utility_cost + parameters.committed_cost + plants)


def _add_variables(model: Any, name: str, columns: Any, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Add a variable for each interval and column, and return them as an array."""
    model.add_component(name, pyo.Var(model.intervals, columns))
    variables = np.fromiter(model.component(name).values(), object)
    for variable, least, most in zip(variables, lower.ravel().tolist(), upper.ravel().tolist(), strict=True):
        variable.bounds = least, most
    return variables.reshape(lower.shape)


def _weighted_sum(weights: np.ndarray, variables: np.ndarray) -> Any:
    weights = np.broadcast_to(weights, variables.shape)
    return pyo.quicksum(w * v for w, v in zip(weights.ravel().tolist(), variables.flat, strict=True))


def _add_fuel_limits(model: Any, parameters: Parameters, output_kw: np.ndarray) -> None:
    @model.Constraint([tuple(at) for at in np.argwhere(np.isfinite(parameters.fuel_limit_kwh)).tolist()])
    def within_fuel(model: Any, month: int, p: int) -> Any:
        so_far = parameters.month <= month
        sent_kwh = _weighted_sum(parameters.hours[so_far], output_kw[so_far, p])
        return sent_kwh <= parameters.fuel_limit_kwh[month, p]


def _add_renewable_share(model: Any, parameters: Parameters, utility_kw: np.ndarray) -> None:
    if not parameters.least_renewable_kwh:
        return
    load_kw, import_kw = parameters.load_kw, utility_kw
    if parameters.most_export_kw.any():  # What is exported does not count.
        import_kw = _add_variables(model, "import_kw", model.consumers, 0 * load_kw, 2 * load_kw)

        @model.Constraint(model.intervals, model.consumers)
        def import_covers_draw(model: Any, t: int, c: int) -> Any:
            return model.utility_kw[t, c] - model.import_kw[t, c] <= 0

    most_kwh = parameters.hours @ load_kw.sum(axis=1) - parameters.least_renewable_kwh
    model.enough_renewable = pyo.Constraint(
        expr=_weighted_sum(parameters.hours[:, None], import_kw) <= most_kwh
    )


def _add_tariff_charges(
    model: Any, parameters: Parameters, utility_kw: np.ndarray, around_kw: np.ndarray | None
) -> None:
    model.meter, bills = pyo.Block(model.consumers), []
    for c, schedule in enumerate(parameters.schedules):
        own_kw = parameters.intervals.own_export_kw[:, c]
        bill = add_charges(
            model.meter[c],
            schedule,
            [
                draw - own if own else draw
                for draw, own in zip(utility_kw[:, c], own_kw.tolist(), strict=True)
            ],
            least_kw=parameters.least_utility_kw[:, c] - own_kw,
            most_kw=parameters.load_kw[:, c] - own_kw,
            around_kw=None if around_kw is None else around_kw[:, c] - own_kw,
        )
        bills.append(bill)
    model.utility_cost = pyo.Expression(expr=sum(bills))
    model.is_convex = all(meter.is_convex for meter in model.meter.values())


def _add_zone_charges(model: Any, parameters: Parameters, utility_kw: np.ndarray) -> None:
    period, rate = parameters.period, parameters.peak_per_kw
    floor_kw, highest_kw = (
        parameters.peaks_kw(parameters.least_utility_kw),
        parameters.peaks_kw(parameters.load_kw),
    )
    model.peak_kw = pyo.Var(
        np.flatnonzero(rate).tolist(),
        model.consumers,
        bounds=lambda _, k, c: (floor_kw[k, c], 2 * highest_kw[k, c] - floor_kw[k, c]),
    )
    firsts = np.flatnonzero(np.diff(parameters.reading, prepend=-1))
    may_set_peak = (rate[period, None] > 0) & (parameters.metered_kw(parameters.load_kw) > floor_kw[period])
    edges, periods = [*firsts.tolist(), len(period)], period[firsts].tolist()

    @model.Constraint([tuple(at) for at in np.argwhere(may_set_peak[firsts]).tolist()])
    def under_peak(model: Any, reading: int, c: int) -> Any:
        draws_kw = utility_kw[edges[reading] : edges[reading + 1], c].tolist()
        return sum(draws_kw) - len(draws_kw) * model.peak_kw[periods[reading], c] <= 0

    energy = _weighted_sum((parameters.hours * parameters.utility_per_kwh)[:, None], utility_kw)
    demand = sum(rate[k] * peak_kw for (k, _), peak_kw in model.peak_kw.items())
    model.utility_cost, model.is_convex = pyo.Expression(expr=energy + demand), True
