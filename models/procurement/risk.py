"""The mean cost of the worst years (CVaR), and a limit on it in the form of Rockafellar and Uryasev (2000)."""

from dataclasses import dataclass

import numpy as np

from models.common.errors import SettingsError
from models.procurement.derive.parameters import Parameters
from models.procurement.zone_peaks import ZonePeaks
from models.solvers.algebra import Expr
from models.solvers.tiling import NO_STEP
from models.system.component import Component
from models.system.components.exchange import Exchange
from models.system.components.meter import Meter
from models.system.components.storage import Storage
from models.system.model import Model
from models.system.timeline import windows

PENALTY = 1000
"""The limit may be broken at this many times the excess, so that an answer shows how near the offers can come."""


def cvar(costs: np.ndarray, share: float) -> float:
    """The mean of the dearest `share` of equally likely costs. The last of them may count in part."""
    weights = (share * len(costs) - np.arange(len(costs))).clip(0, 1)
    return float(np.average(np.sort(costs)[::-1], weights=weights))


@dataclass(frozen=True, kw_only=True)
class CvarLimit(Component):
    """It follows the meters among the rules, since it reads their bills."""

    name: str = "max_cvar"
    parameters: Parameters

    def add_to(self, model: Model) -> None:
        parameters, settings = self.parameters, self.parameters.settings
        if not model.is_convex:
            raise SettingsError(
                "max_cvar cannot be held on a tariff that is not convex, as with falling tiers or exports that "
                "earn more than imports cost. Remove it, and compare cvar across scenarios."
            )
        [whole] = np.nonzero(parameters.is_whole_year)
        # With the root of the hours in the unit of money, neither these rows nor their duals dwarf those of the steps.
        unit = parameters.typical_per_kwh * np.sqrt(parameters.year_hours[whole].mean())
        costs = model.at(whole, model.series(parameters.per_year / unit) * self._costs_by_year(model))
        threshold, excess = model.variable(least=-np.inf), model.variable()
        above = model.variable(np.full(len(whole), NO_STEP))
        model.require("above_threshold", costs - threshold <= above)
        worst_years = max(settings.cvar_share * len(whole), 1)
        mean = threshold + model.sums(np.full(len(whole), 1 / worst_years), above)
        model.require("at_most", mean - excess <= (settings.max_cvar or 0) / unit)
        model.pay_yearly(PENALTY * len(whole) * unit * excess)

    def _costs_by_year(self, model: Model) -> Expr:
        parameters, system = self.parameters, model.system
        trades = system.of_kind(Exchange)
        per_hour = [model.series(trade.price) * model.flows[trade.name, "power"] for trade in trades]
        for p, name in enumerate(parameters.settings.plants):
            per_hour.append(model.series(parameters.committed_per_kw_h[:, p]) * model.sizes[name])
            per_hour.append(model.series(parameters.plant_per_kwh[:, p]) * model.flows[name, "output"])
        for store in system.of_kind(Storage):
            for name, size in store.sizes.items():
                added = model.sizes[name] - size.existing
                per_hour.append(system.unit_cost(name) / parameters.hours.sum() * added)
        bills = [
            model.series(only_that_year) * bill
            for meter in (*system.of_kind(Meter), *system.of_kind(ZonePeaks))
            for only_that_year, bill in zip(
                np.eye(len(parameters.per_year)), model.paid_by[meter.name], strict=True
            )
        ]
        return model.sums(windows(parameters.year, parameters.hours), sum(per_hour)) + sum(bills)
