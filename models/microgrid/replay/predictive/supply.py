"""What power from the grid and the generators costs over the hours that are planned."""

from dataclasses import dataclass

import numpy as np

from models.solvers.highs import Vector

AMPLE_KW = 1e9


@dataclass(frozen=True, kw_only=True)
class SupplyCurve:
    """Arrays run over the steps."""

    import_price: Vector
    export_price: Vector
    grid_kw: float
    export_kw: float
    generators: list[tuple[float, float]]
    """The power and the price of each."""
    cap_kw: Vector
    """The imports that add nothing to the demand charges. Infinite where none applies."""

    def supplied_kw(self, prices: Vector, caps_kw: Vector) -> Vector:
        """Steps × prices: the net power that costs no more than each price, with imports within the cap beside it."""
        imports = caps_kw.clip(max=min(self.grid_kw, AMPLE_KW)) * (prices > self.import_price[:, None])
        sells = prices < np.minimum(self.export_price, self.import_price)[:, None]
        generated = sum(power_kw * (prices > price) for power_kw, price in self.generators)
        return imports - min(self.export_kw, AMPLE_KW) * sells + generated

    def price_edges(self, factors: list[float], wear: float = 0) -> Vector:
        """Rising values of a kWh, between which its best use hardly changes. `factors` turn prices into values."""
        prices = np.r_[self.import_price, self.export_price, [price for _, price in self.generators]]
        turns = np.unique(np.r_[np.outer(prices, factors).ravel(), prices * factors[0] - wear].clip(min=0))
        turns = np.quantile(turns, np.linspace(0, 1, 24)) if len(turns) > 24 else turns
        dearest = max(turns[-1], 1e-6)
        # The last value is that of load which the connection cannot carry. A demand charge has a value of its own.
        tops = [1.1] if np.isfinite(self.cap_kw).any() else [1.1, 20]
        return np.unique(np.r_[0, turns, dearest * np.array(tops)])
