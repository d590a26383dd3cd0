"""The four policies, as one objective with different weights."""

from typing import NamedTuple, Self

import numpy as np

from models.wind_portfolio.settings import Policy, StudySettings

SMOOTHING = 0.9
"""The share of the smoothed output that is carried from one hour to the next."""


class Objective(NamedTuple):
    """The mean over time of: weight × output - weight × variability - penalty × shortfall from `firm_mw`."""

    output_weight: float = 0.0
    variability_weight: float = 0.0
    penalty: float = 0.0
    firm_mw: float = 0.0

    @classmethod
    def of(cls, policy: Policy, settings: StudySettings) -> Self:
        beta = 1 / settings.size_ratio if settings.variability_weight is None else settings.variability_weight
        weights = {
            "max_output": (1,),
            "min_variability": (0, 1),
            "mean_variance": (settings.mean_weight, beta),
            "firm_profit": (settings.price, 0, settings.shortfall_penalty, settings.promised_mw),
        }
        return cls(*map(float, weights[policy]))

    def value(self, output_mw: np.ndarray, weights: np.ndarray, variability_mw2: float = 0.0) -> float:
        """The objective of one portfolio, from its output in each interval and the intervals' weights."""
        output_mw = output_mw.astype(float)
        earned = self.output_weight * output_mw - self.penalty * np.maximum(self.firm_mw - output_mw, 0)
        return float(weights @ earned - self.variability_weight * variability_mw2)

    def scale(self, mean_mw: np.ndarray, variability_mw2: float = 0.0) -> float:
        """The size of the objective's terms, against which tolerances are set."""
        size = self.output_weight * np.abs(mean_mw).max() + self.penalty * self.firm_mw
        return float(size + self.variability_weight * variability_mw2) or 1.0


def departures(values: np.ndarray, hours: np.ndarray, smoothed: np.ndarray) -> np.ndarray:
    """Output less its exponential moving average, as intervals × sites. Updates `smoothed` in place."""
    result = values.astype(float)
    for row, carried in zip(result, SMOOTHING**hours, strict=True):
        departure = carried * (row - smoothed)
        smoothed[:], row[:] = row - departure, departure
    return result
