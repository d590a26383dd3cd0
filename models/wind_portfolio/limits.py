"""The shares that are allowed: they sum to 1, and stay within the caps of sites and of regions."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

ROUNDING = 1e-9
NEGLIGIBLE_SHARE = 1e-8


@dataclass(frozen=True)
class Limits:
    site_caps: np.ndarray
    """0 at a site that may not be used."""
    members: np.ndarray
    """Capped regions × sites: true where the region holds the site. No site is in two."""
    region_caps: np.ndarray

    @classmethod
    def of_sites(cls, site_caps: np.ndarray) -> Self:
        return cls(site_caps, np.zeros((0, len(site_caps)), bool), np.zeros(0))

    @property
    def usable(self) -> np.ndarray:
        return self.site_caps > 0

    @property
    def room(self) -> float:
        """The most that the caps can hold. Below 1, there is no portfolio."""
        excess = np.maximum(self.members @ self.site_caps - self.region_caps, 0)
        return float(self.site_caps.sum() - excess.sum())

    def at(self, sites: np.ndarray) -> "Limits":
        return replace(self, site_caps=self.site_caps[sites], members=self.members[:, sites])

    def best(self, value: np.ndarray) -> np.ndarray:
        """The shares with the highest `value @ shares`. As caps nest, filling the best first is exact."""
        order = np.argsort(-value, kind="stable")
        caps = self.site_caps[order]
        for inside, cap in zip(self.members[:, order], self.region_caps, strict=True):
            caps[inside] = _fill(caps[inside], cap)
        shares = np.empty(len(order))
        shares[order] = _fill(caps, 1)
        return shares

    def tidy(self, shares: np.ndarray) -> np.ndarray:
        """A solver's shares, without the dust that it leaves on either side of a bound."""
        shares = np.where(shares < NEGLIGIBLE_SHARE, 0, shares)
        return np.minimum(shares / shares.sum(), self.site_caps)

    def violation(self, shares: np.ndarray) -> float:
        over_region = (self.members @ shares - self.region_caps).max(initial=0)
        return float(max(abs(shares.sum() - 1), -shares.min(), (shares - self.site_caps).max(), over_region))


def _fill(caps: np.ndarray, total: float) -> np.ndarray:
    left = total - (np.cumsum(caps) - caps)
    return np.where(left > 1e-12, np.minimum(left, caps), 0)
