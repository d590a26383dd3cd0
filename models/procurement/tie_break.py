"""A tiny charge that picks, of equally cheap schedules, the one nearest to sharing power in proportion to load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from models.procurement.derive.parameters import Parameters
from models.procurement.pool import delivery_to, share_of
from models.system.component import Account, Component
from models.system.model import Model
from models.system.operation import Operation

SHARE_OF_PRICE = 1e-6
"""The charge, against a typical price. It can move the cost by no more than about this share."""


@dataclass(frozen=True, kw_only=True)
class TieBreak(Component):
    name: str = "the tie-break"
    per_kw2_h: Mapping[tuple[str, str], np.ndarray]
    """On the square of each purchase, in inverse proportion to the buyer's load."""
    stores: Sequence[str]
    per_kwh: float
    """On what a store draws, so that free surplus does not pass through it for nothing."""
    largest: float
    """The charge if each consumer took all that it may from one source, and all of it had been stored."""

    @classmethod
    def of(cls, parameters: Parameters) -> Self:
        settings, per_kwh = parameters.settings, SHARE_OF_PRICE * parameters.typical_per_kwh
        weights, per_kw2_h = share_of(per_kwh / 2, parameters.load_kw + parameters.most_export_kw), {}
        for consumer, weight in zip(parameters.intervals.consumers, weights.T, strict=True):
            for p in np.flatnonzero(parameters.is_paired):
                per_kw2_h[list(settings.plants)[p], f"to {consumer}"] = weight * parameters.delivered[p]
            if settings.is_pooled:
                per_kw2_h[delivery_to(consumer)] = weight
        most_kw = parameters.most_delivered_kw
        drawn_per_kwh = sum(
            1 / (each.round_trip_efficiency * each.charge_efficiency * each.discharge_efficiency)
            for each in settings.storage.values()
        )
        largest = weights * most_kw**2 / parameters.delivered.min() + per_kwh * drawn_per_kwh * most_kw
        most = float(parameters.hours @ largest.sum(axis=1))
        return cls(per_kw2_h=per_kw2_h, stores=list(settings.storage), per_kwh=per_kwh, largest=most)

    def add_to(self, model: Model) -> None:
        for flow, weight in self.per_kw2_h.items():
            model.pay(weight, model.flows[flow] ** 2)
        for store in self.stores:
            model.pay(self.per_kwh, model.flows[store, "charge"])

    def account(self, operation: Operation) -> Account:
        charges = [weight * operation.flow(*flow) ** 2 for flow, weight in self.per_kw2_h.items()]
        charges += [self.per_kwh * operation.flow(store, "charge") for store in self.stores]
        return Account(costs={"tie_break": sum(map(operation.paid, charges))})
