"""Where each plant's power went: to a consumer, to a store, to the market, or nowhere."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from models.procurement.derive.parameters import Parameters
from models.procurement.pool import POOL, delivery_to, share_of
from models.system.components.storage import Storage
from models.system.operation import Operation


@dataclass(frozen=True, kw_only=True)
class Purchases:
    parameters: Parameters
    """With the sizes that are signed."""
    bought_kw: np.ndarray
    """Intervals × consumers × plants, as sent out by the plant."""
    to_storage_kw: np.ndarray
    """Intervals × stores × plants, as sent out by the plant."""
    from_storage_kw: np.ndarray
    """Intervals × consumers × stores."""
    storage_costs: np.ndarray
    """What each store costs over the period."""

    @classmethod
    def of(cls, operation: Operation, offered: Parameters) -> Self:
        """In each interval, every consumer and store gets the same mix from the pool."""
        plants, consumers = offered.settings.plants, offered.intervals.consumers
        stores = operation.system.of_kind(Storage)

        def columns(*flows: tuple[str, str]) -> np.ndarray:
            return np.reshape([operation.flow(*flow) for flow in flows], (-1, len(offered.hours))).T

        bought_kw = np.dstack([columns(*((plant, f"to {bus}") for bus in consumers)) for plant in plants])
        sent_kw = columns(*((plant, f"to {POOL}") for plant in plants))
        drawn_kw = columns(*map(delivery_to, consumers))
        charge_kw = columns(*((store.name, "charge") for store in stores))
        discharge_kw = columns(*((store.name, "output") for store in stores))
        # Only what is paid for as produced may be exported, so exports are taken from it first.
        excess_kw = drawn_kw + bought_kw @ offered.delivered - offered.load_kw
        exported_kw = excess_kw.clip(0, offered.most_export_kw)
        exported_kw = np.minimum(exported_kw, drawn_kw)
        produced_kw = sent_kw * offered.as_produced
        export_mix = share_of(produced_kw, (produced_kw @ offered.delivered)[:, None])
        sent_kw = (sent_kw - exported_kw.sum(axis=1, keepdims=True) * export_mix).clip(0)
        supply_kw = (sent_kw @ offered.delivered + discharge_kw.sum(axis=1))[:, None]
        used, charged = share_of(drawn_kw - exported_kw, supply_kw), share_of(charge_kw, supply_kw)
        if offered.settings.is_pooled:
            bought_kw += _spread(exported_kw, export_mix) + _spread(used, sent_kw)
        return cls(
            parameters=replace(offered, signed_kw=np.array([operation.sizes[plant] for plant in plants])),
            bought_kw=bought_kw,
            to_storage_kw=_spread(charged, sent_kw),
            from_storage_kw=_spread(used, discharge_kw),
            storage_costs=np.array([operation.cost_of(*store.sizes) for store in stores]),
        )

    @cached_property
    def net_kw(self) -> np.ndarray:
        """Intervals × consumers: what is left for the utility to supply. It is negative where surplus is exported."""
        parameters = self.parameters
        delivered_kw = self.bought_kw @ parameters.delivered + self.from_storage_kw.sum(axis=2)
        return np.maximum(parameters.load_kw - delivered_kw, -parameters.most_export_kw)

    @cached_property
    def taken_kw(self) -> np.ndarray:
        """Intervals × plants, like all that follow: what is sent to consumers and stores."""
        return self.bought_kw.sum(axis=1) + self.to_storage_kw.sum(axis=1)

    @cached_property
    def surplus_kw(self) -> np.ndarray:
        """What is paid for and not taken, which for a financial contract is everything."""
        return (self.parameters.available_kw - self.taken_kw).clip(0) * ~self.parameters.on_demand

    @property
    def output_kw(self) -> np.ndarray:
        """All that is paid for."""
        return self.taken_kw + self.surplus_kw

    @cached_property
    def sold_kw(self) -> np.ndarray:
        return self.surplus_kw * ((self.parameters.market_per_kwh > 0) | self.parameters.is_financial)

    @cached_property
    def lost_kw(self) -> np.ndarray:
        return self.surplus_kw - self.sold_kw


def _spread(takers: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Intervals × takers × sources."""
    return takers[:, :, None] * sources[:, None, :]
