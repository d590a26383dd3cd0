"""The pool, which lets contracts be sized: plants and stores meet on one bus, and each consumer draws from it.

A flow for each plant and one for each consumer then replace a flow for each pair.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.common.units import HOURS_PER_YEAR, KW_PER_MW
from models.finance.cash_flows import Asset
from models.procurement.derive.parameters import Parameters
from models.system import grid
from models.system.component import Account, Amount, Component, Size
from models.system.components.storage import Storage
from models.system.model import Model
from models.system.operation import Operation

POOL = "the pool"


def delivery_to(consumer: str) -> tuple[str, str]:
    return f"pool to {consumer}", "power"


@dataclass(frozen=True, kw_only=True)
class Delivery(Component):
    """What a consumer draws from the pool."""

    bus: str
    most: Amount

    def add_to(self, model: Model) -> None:
        power = model.flow("power", most=self.most)
        model.inject(POOL, -power)
        model.inject(self.bus, power)

    def account(self, operation: Operation) -> Account:
        power = operation.flow(self.name, "power")
        return Account(injections={POOL: -power, self.bus: power}, breaches={"no negative flow": -power})


def stores(parameters: Parameters) -> Iterator[Storage]:
    """A power system's stores, in kW, and paid for over the study's period."""
    years = parameters.hours.sum() / HOURS_PER_YEAR

    def in_kw(size: Size) -> Size:
        return Size(
            asset=Asset(upkeep_per_year=size.asset.upkeep_per_year / KW_PER_MW * years),
            outlay=replace(size.outlay, price=size.outlay.price / KW_PER_MW),
            least=size.least * KW_PER_MW,
            most=size.most * KW_PER_MW,
            existing=size.existing * KW_PER_MW,
        )

    for name, settings in parameters.settings.storage.items():
        store = grid.store(name, POOL, settings, parameters.settings.discount_rate or 0)
        yield replace(
            store,
            size=in_kw(store.size),
            energy_size=in_kw(store.energy_size),
            charging_size=store.charging_size and in_kw(store.charging_size),
        )


def without_traces(operation: Operation) -> Operation:
    """An interior-point method stops just short of a bound, which would read as a minute contract."""
    system, sizes = operation.system, dict(operation.sizes)
    for name, size in system.sizes.items():
        for bound in (size.most, size.least):
            sizes[name] = bound if abs(sizes[name] - bound) < 1e-7 * system.mean_demand else sizes[name]
    return replace(operation, sizes=sizes)


def with_ties_evened(operation: Operation, parameters: Parameters) -> Operation:
    """Where a kWh from either of two plants costs the same, take the same share of what each can give."""
    limited = {name for limit in parameters.settings.limits.values() for name in limit.energy}
    alike: dict[object, dict[str, np.ndarray]] = defaultdict(dict)
    flows = dict(operation.flows)
    for p, (name, plant) in enumerate(parameters.settings.plants.items()):
        has_own_rules = plant.quadratic_per_kw2_h or plant.fuel_stock_t is not None or name in limited
        if parameters.is_in_pool[p] and not has_own_rules:
            terms = plant.contract, plant.wheeling_loss_share, parameters.plant_per_kwh[:, p].tobytes()
            alike[terms][name] = parameters.availability[:, p] * operation.sizes[name]
    for offers_kw in alike.values():
        share = share_of(sum(flows[name, "output"] for name in offers_kw), sum(offers_kw.values()))
        for name, offer_kw in offers_kw.items():
            flows[name, "output"] = flows[name, f"to {POOL}"] = share * offer_kw
    return replace(operation, flows=flows)


def share_of(part: Amount, whole: Amount) -> np.ndarray:
    """A share of nothing is 0."""
    return part / np.where(whole > 0, whole, np.inf)
