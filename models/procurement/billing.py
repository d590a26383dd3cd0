"""Itemised bills for any schedule, worked out from the tariff and never from a solver's objective.

A consumer pays for the energy that it takes. Surplus, its sale and financial settlements are shared by each month's
load. A store, and the energy that it draws, are shared by what each consumer gets from it in the month.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from models.procurement.derive.parameters import Parameters
from models.procurement.pool import share_of
from models.procurement.purchases import Purchases
from models.system.component import Amount
from models.system.timeline import windows
from models.utility_tariff.bill import bill

NEGLIGIBLE_SHARE = 1e-7
"""Less of the load than this is the solver's rounding."""


def bill_items(purchases: Purchases) -> pd.DataFrame:
    """Every line of every bill, with the utility alone (`baseline`) and with these purchases (`optimal`)."""
    parameters = purchases.parameters
    baseline = pd.concat(_utility_items(parameters, parameters.load_kw))
    optimal = pd.concat([*_utility_items(parameters, purchases.net_kw), *_plant_items(purchases)])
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
    energy_cost = energy_kwh * parameters.energy_per_kwh[:, None]
    yield _lines(parameters, "energy", parameters.zone, "kWh", energy_kwh, energy_cost)
    if parameters.settings.demand_per_kva_month:
        billed_kw = parameters.peaks_kw(power_kw)[parameters.period] if parameters.is_metered else power_kw
        share_of_period = hours / np.bincount(parameters.period, parameters.hours)[parameters.period, None]
        kva = billed_kw / parameters.settings.power_factor * share_of_period
        cost = billed_kw * hours * parameters.demand_per_kw_h[:, None]
        yield _lines(parameters, "demand", parameters.zone, "kVA", kva, cost)


def _plant_items(purchases: Purchases) -> Iterator[pd.DataFrame]:
    parameters = purchases.parameters
    hours, by_load = parameters.hours[:, None], _shares(parameters, parameters.load_kw)
    by_store = [_shares(parameters, kw, by_load) for kw in np.moveaxis(purchases.from_storage_kw, 2, 0)]

    def lines(item: str, name: str, power_kw: Amount, per_kwh: Amount) -> pd.DataFrame:
        return _lines(parameters, item, name, "kWh", hours * power_kw, hours * power_kw * per_kwh)

    for p, (name, plant) in enumerate(parameters.settings.plants.items()):
        power_kw, is_pair = purchases.bought_kw[:, :, p], plant.cost_curve == "pair"
        market_per_kwh, surplus_kw = parameters.market_per_kwh[:, [p]], purchases.surplus_kw[:, [p]] * by_load
        if plant.contract == "financial":
            yield lines("plant_settlement", name, surplus_kw, plant.cost_per_kwh - market_per_kwh)
        else:
            # On a curve for the plant's total, every buyer pays the interval's average price.
            on_curve_kw = power_kw if is_pair else purchases.taken_kw[:, [p]]
            per_kwh = plant.cost_per_kwh + plant.quadratic_per_kw2_h * on_curve_kw
            yield lines("plant_energy", name, power_kw, per_kwh)
            if by_store:
                stored_kw = sum(purchases.to_storage_kw[:, s, [p]] * own for s, own in enumerate(by_store))
                yield lines("plant_stored", name, stored_kw, per_kwh)
                power_kw = power_kw + stored_kw
        if plant.contract == "as_produced":
            yield lines("plant_surplus", name, surplus_kw, plant.cost_per_kwh)
            if parameters.settings.export_prices:
                yield lines("plant_sale", name, purchases.sold_kw[:, [p]] * by_load, -market_per_kwh)
        if plant.wheeling_per_kwh:
            yield lines("wheeling", name, power_kw, plant.wheeling_per_kwh)
        if plant.fixed_per_h:
            available_hours = hours * (parameters.available_kw[:, [p]] > 0)
            paid_hours = available_hours * (np.ones_like(by_load) if is_pair else by_load)
            yield _lines(parameters, "plant_fixed", name, "h", paid_hours, paid_hours * plant.fixed_per_h)
    for name, cost, share in zip(parameters.settings.storage, purchases.storage_costs, by_store, strict=True):
        yield _lines(parameters, "storage", name, "h", hours * share, hours * share * cost / hours.sum())


def _shares(parameters: Parameters, power_kw: np.ndarray, otherwise: np.ndarray | None = None) -> np.ndarray:
    """Each consumer's share of the month's energy, in each interval. A month with next to none takes `otherwise`."""
    energy = windows(parameters.month, parameters.hours) @ power_kw
    total = energy.sum(axis=1, keepdims=True)[parameters.month]
    shares = share_of(energy[parameters.month], total)
    if otherwise is None:
        return np.where(total > 0, shares, 1 / power_kw.shape[1])
    return np.where(total > NEGLIGIBLE_SHARE * parameters.load_kwh, shares, otherwise)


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
    codes = parameters.month * len(names) + name_codes
    _, first, line = np.unique(codes, return_index=True, return_inverse=True)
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
