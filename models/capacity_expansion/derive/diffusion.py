"""The four diffusion curves, and their fit by least squares in MW."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from models.capacity_expansion.inputs import Array
from models.capacity_expansion.settings import CURVE_PARAMETERS
from models.common.text import some

PASSED_IN_FIVE_YEARS = 0.68
MOST_CEILING = 100
"""A fitted ceiling stops at this multiple of the largest capacity: growth with no bend would push it on."""


def logistic(years: Array, *, ceiling_mw: float, rate: float, midpoint_year: float) -> Array:
    return ceiling_mw * expit(rate * (years - midpoint_year))


def gompertz(years: Array, *, ceiling_mw: float, rate: float, midpoint_year: float) -> Array:
    return ceiling_mw * np.exp(-np.exp(np.minimum(-rate * (years - midpoint_year), 700)))


def bass(years: Array, *, ceiling_mw: float, innovation: float, imitation: float, start_year: float) -> Array:
    remaining = np.exp(-(innovation + imitation) * np.maximum(years - start_year, 0))
    return ceiling_mw * (1 - remaining) / (1 + imitation / innovation * remaining)


def pearl(years: Array, *, ceiling_mw: float, rate: float, shape: float, start_year: float) -> Array:
    return ceiling_mw * expit(rate * (years - start_year) - np.log(shape))


CURVES: dict[str, Callable[..., Array]] = {
    curve.__name__: curve for curve in (logistic, gompertz, bass, pearl)
}


@dataclass(frozen=True)
class DiffusionFit:
    curve: str
    parameters: dict[str, float]

    def installed_mw(self, years: Array) -> Array:
        return CURVES[self.curve](np.asarray(years, dtype=float), **self.parameters)

    def rmse_mw(self, years: Array, installed_mw: Array) -> float:
        return float(np.sqrt(np.mean((self.installed_mw(years) - installed_mw) ** 2)))


def free_parameters(curve: str, typed: Mapping[str, float]) -> list[str]:
    """What must be fitted. A start year is never fitted: it only trades off against the other parameters."""
    return [name for name in CURVE_PARAMETERS[curve] if name not in typed and name != "start_year"]


def fit_diffusion(curve: str, typed: Mapping[str, float], years: Array, installed_mw: Array) -> DiffusionFit:
    """Fit the parameters that are not typed, to capacities that are all above 0."""
    fixed = ({"start_year": years[0] - 1} if "start_year" in CURVE_PARAMETERS[curve] else {}) | dict(typed)
    free, top_mw = free_parameters(curve, typed), installed_mw.max()
    if not free:
        return DiffusionFit(curve, fixed)
    # Positive parameters are fitted as logs. The midpoint, in decades from the last year, is of a like size.
    is_year = np.array([name == "midpoint_year" for name in free])

    def encode(parameters: Mapping[str, float]) -> Array:
        values = np.array([parameters[name] for name in free])
        return np.where(is_year, (values - years[-1]) / 10, np.log(values))

    def decode(point: Array) -> dict[str, float]:
        values = np.where(is_year, years[-1] + 10 * point, np.exp(point))
        return fixed | dict(zip(free, values.tolist(), strict=True))

    def residuals(point: Array) -> Array:
        return (CURVES[curve](years, **decode(point)) - installed_mw) / top_mw

    low, high = map(encode, _limits(top_mw, years[-1]))
    ceilings = [typed["ceiling_mw"]] if "ceiling_mw" in typed else [1.2 * top_mw, 10 * top_mw]
    start_year = fixed.get("start_year", years[0])
    starts = [encode(_guess(curve, ceiling, start_year, years, installed_mw)) for ceiling in ceilings]
    fits = [
        least_squares(residuals, start.clip(low, high), bounds=(low, high), ftol=1e-12, gtol=1e-12)
        for start in starts
    ]
    return DiffusionFit(curve, decode(min(fits, key=lambda fit: fit.cost).x))


def fitted_potential_advice(names: Sequence[str]) -> str:
    """What to tell a user whose plan a fitted curve limits. The record is that of benchmarks/expansion_hindcast.py."""
    place = f"technologies.{names[0] if len(names) == 1 else 'NAME'}.potential"
    return (
        f"The potential of {some(names)} was fitted to the history, and is no physical limit: in hindcasts, "
        f"countries built more than such a curve allowed within five years in {PASSED_IN_FIVE_YEARS:.0%} of cases. "
        f'Under {place}, set curve = "none" and limit the pace with max_added_mw, or type the whole curve.'
    )


def _limits(top_mw: float, last_year: float) -> tuple[dict[str, float], dict[str, float]]:
    limits = {
        "ceiling_mw": (top_mw / 2, top_mw * MOST_CEILING),
        "rate": (1e-3, 10),
        "midpoint_year": (last_year - 200, last_year + 200),
        "innovation": (1e-30, 10),
        "imitation": (1e-6, 10),
        "shape": (1e-6, 1e30),
    }
    lows = {name: low for name, (low, _) in limits.items()}
    return lows, {name: high for name, (_, high) in limits.items()}


def _guess(
    curve: str, ceiling_mw: float, start_year: float, years: Array, installed_mw: Array
) -> dict[str, float]:
    """Given a ceiling, a curve is a straight line on the right scale. Weights favour the large years."""
    share = np.minimum(installed_mw / ceiling_mw, 0.99)
    straightened = -np.log(-np.log(share)) if curve == "gompertz" else np.log(share / (1 - share))
    weights = np.maximum(share / share.max(), 1e-3)
    rate = float(np.clip(np.polyfit(years - years[-1], straightened, 1, w=weights)[0], 0.02, 3))
    midpoint_year = np.average(years - straightened / rate, weights=weights**2)
    shape = float(np.exp(np.clip(rate * (midpoint_year - start_year), -10, 60)))
    return {
        "ceiling_mw": ceiling_mw,
        "rate": rate,
        "midpoint_year": max(midpoint_year, 1),
        "shape": shape,
        "innovation": rate / (1 + shape),
        "imitation": rate * shape / (1 + shape),
    }
