"""What power from the grid and the generators costs over the hours that are planned."""

from dataclasses import dataclass

import numpy as np

from models.solvers.highs import Vector

AMPLE_KW = 1e9
PEAK_HOURS = 8
"""A new peak is paid for once but serves for some hours, so the first kWh above a cap costs that share of it."""
E_FOLD_SHARE = 0.1
"""That price grows by a factor of e with each such share of `scale_kw`, so that an excess is spread thin."""


@dataclass(frozen=True, kw_only=True)
class SupplyCurve:
    """Arrays run over the steps. Those of demand charges have a row for each, and no cap where it does not apply."""

    import_price: Vector
    export_price: Vector
    grid_kw: float
    export_kw: float
    generators: list[tuple[float, float]]
    """The power and the price of each."""
    caps_kw: Vector
    demand_prices: Vector
    scale_kw: float
    """The power that the controller can move."""

    @property
    def cap_kw(self) -> Vector:
        return self.caps_kw.min(axis=0, initial=self.grid_kw)

    def supplied_kw(self, prices: Vector) -> Vector:
        """Steps × prices: the net power that costs no more than each price at the margin."""
        above = prices - self.import_price[:, None]
        excess = np.log((above * PEAK_HOURS / self.demand_prices[:, :, None]).clip(min=1))
        imports = (self.caps_kw[:, :, None] + E_FOLD_SHARE * self.scale_kw * excess).min(
            axis=0, initial=AMPLE_KW
        )
        sells = prices < np.minimum(self.export_price, self.import_price)[:, None]
        generated = sum(power_kw * (prices > price) for power_kw, price in self.generators)
        return (
            np.minimum(imports, self.grid_kw) * (above > 0)
            - min(self.export_kw, AMPLE_KW) * sells
            + generated
        )

    def price_edges(self, factors: list[float], wear: float = 0) -> Vector:
        """Rising values of a kWh, between which its best use hardly changes. `factors` turn prices into values."""
        prices = np.r_[self.import_price, self.export_price, [price for _, price in self.generators]]
        turns = np.unique(np.r_[np.outer(prices, factors).ravel(), prices * factors[0] - wear].clip(min=0))
        turns = np.quantile(turns, np.linspace(0, 1, 24)) if len(turns) > 24 else turns
        dearest = max(turns[-1], 1e-6)
        if not len(self.caps_kw):  # The last value is that of load which the connection cannot carry.
            return np.unique(np.r_[0, turns, dearest * np.array([1.1, 20])])
        ladder = self.demand_prices.min() / PEAK_HOURS * np.exp(np.linspace(-0.5, 1 / E_FOLD_SHARE, 18))
        return np.unique(np.r_[0, turns, 1.1 * dearest, dearest + ladder])
