"""Itemised bills for any schedule, worked out from the tariff and never from a solver's objective."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from models.procurement.derive.parameters import Parameters
from models.utility_tariff.bill import bill


def bill_items(parameters: Parameters, bought_kw: np.ndarray) -> pd.DataFrame:
    """Every line of every bill, with the utility alone (`baseline`) and with these purchases (`optimal`)."""
    baseline = pd.concat(_utility_items(parameters, parameters.load_kw))
    utility = _utility_items(parameters, parameters.utility_kw(bought_kw))
    optimal = pd.concat([*utility, *_plant_items(parameters, bought_kw)])
    items = pd.concat([baseline.assign(bill="baseline"), optimal.assign(bill="optimal")])
    key = ["consumer", "month", "bill", "item", "name"]
    return items.sort_values(key, ignore_index=True)[[*key, "quantity", "unit", "cost"]]


def _utility_items(parameters: Parameters, power_kw: np.ndarray) -> Iterable[pd.DataFrame]:
    if not parameters.schedules:
        return _zone_items(parameters, power_kw)
    net_kw = power_kw - parameters.intervals.own_export_kw
    meters = zip(parameters.intervals.consumers, parameters.schedules, net_kw.T, strict=True)
    return [bill(schedule, flow_kw).assign(consumer=consumer) for consumer, schedule, flow_kw in meters]


def _zone_items(parameters: Parameters, power_kw: np.ndarray) -> Iterator[pd.DataFrame]:
    hours = parameters.hours[:, None]
    energy_kwh = hours * power_kw
    yield _lines(
        parameters,
        "energy",
        parameters.zone,
        "kWh",
        energy_kwh,
        energy_kwh * parameters.energy_per_kwh[:, None],
    )
    if parameters.settings.demand_per_kva_month:
        billed_kw = parameters.peaks_kw(power_kw)[parameters.period] if parameters.is_metered else power_kw
        share_of_period = hours / np.bincount(parameters.period, parameters.hours)[parameters.period, None]
        kva = billed_kw / parameters.settings.power_factor * share_of_period
        cost = billed_kw * hours * parameters.demand_per_kw_h[:, None]
        yield _lines(parameters, "demand", parameters.zone, "kVA", kva, cost)


def _plant_items(parameters: Parameters, bought_kw: np.ndarray) -> Iterator[pd.DataFrame]:
    hours, lost_kw = parameters.hours[:, None], parameters.lost_kw(bought_kw)
    for p, (name, plant) in enumerate(parameters.settings.plants.items()):
        power_kw, is_pair = bought_kw[:, :, p], plant.cost_curve == "pair"
        energy_kwh = hours * power_kw
        # On a curve for the plant's total, every buyer pays the interval's average price.
        on_curve_kw = power_kw if is_pair else power_kw.sum(axis=1, keepdims=True)
        per_kwh = plant.cost_per_kwh + plant.quadratic_per_kw2_h * on_curve_kw
        yield _lines(parameters, "plant_energy", name, "kWh", energy_kwh, energy_kwh * per_kwh)
        if plant.contract == "as_produced":
            lost_kwh = hours * lost_kw[:, [p]] * _shares_of_load(parameters)
            yield _lines(parameters, "plant_surplus", name, "kWh", lost_kwh, lost_kwh * plant.cost_per_kwh)
        if plant.wheeling_per_kwh:
            yield _lines(parameters, "wheeling", name, "kWh", energy_kwh, energy_kwh * plant.wheeling_per_kwh)
        if plant.fixed_per_h:
            shares = np.ones_like(power_kw) if is_pair else _shares_of_load(parameters)
            paid_hours = hours * (parameters.available_kw[:, [p]] > 0) * shares
            yield _lines(parameters, "plant_fixed", name, "h", paid_hours, paid_hours * plant.fixed_per_h)


def _shares_of_load(parameters: Parameters) -> np.ndarray:
    """Each consumer's share of the month's energy, in each interval; equal shares of a month with none."""
    energy = pd.DataFrame(parameters.load_kw).groupby(parameters.month).transform("sum")
    return energy.div(energy.sum(axis=1), axis=0).fillna(1 / energy.shape[1]).to_numpy()


def _lines(
    parameters: Parameters,
    item: str,
    name: str | np.ndarray,
    unit: str,
    quantity: np.ndarray,
    cost: np.ndarray,
) -> pd.DataFrame:
    """Sum arrays of intervals × consumers into one line for each month, name and consumer."""
    months, consumers = parameters.intervals.months, parameters.intervals.consumers
    names, name_codes = np.unique(name, return_inverse=True)
    _, first, line = np.unique(
        parameters.month * len(names) + name_codes, return_index=True, return_inverse=True
    )
    adding = sparse.csr_array((np.ones(len(line)), (line, np.arange(len(line)))))
    return pd.DataFrame(
        {
            "month": months[first].repeat(len(consumers)),
            "name": np.broadcast_to(name, len(line))[first].repeat(len(consumers)),
            "consumer": np.tile(consumers, len(first)),
            "quantity": (adding @ quantity).ravel(),
            "cost": (adding @ cost).ravel(),
            "item": item,
            "unit": unit,
        }
    )
