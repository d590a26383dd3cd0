"""One technology's starting point and learning curve: what was typed, completed from its history."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.capacity_expansion.derive.fitting import hindcast_error
from models.capacity_expansion.derive.forecast import CostForecast, Differences, fit_differences
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.derive.learning import (
    LearningFit,
    fit_learning,
    hindcast_costs,
    log_residuals,
    rate_interval,
)
from models.capacity_expansion.inputs import Array, Technology
from models.capacity_expansion.settings import TechnologySettings
from models.common.errors import DataError, SettingsError
from models.common.text import count

LEAST_YEARS_FOR_A_RATE = 3
SURPRISING_COST_RATIO = 1.2
MOST_PLAUSIBLE_RATE, MOST_PLAUSIBLE_OWN_RATE = 0.4, 0.3
"""Solar plants, the fastest learners on record, fell by about a third at each doubling of world capacity."""


@dataclass
class LearningStep:
    name: str
    settings: TechnologySettings
    histories: Histories
    first_year: int
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def run(self) -> tuple[dict[str, Any], pd.DataFrame]:
        """The row of `derived.learning_curves`, and the rows of `derived.learning_fits`."""
        learning = self.settings.learning
        curve: dict[str, Any] = {
            "technology": self.name,
            "initial_mw": self._initial_mw(),
            "initial_cost_per_kw": learning.initial_cost_per_kw,
            "floor_cost_per_kw": learning.floor_cost_per_kw or 0.0,
            "learning_rate": learning.rate,
            "lag_years": learning.lag_years,
            "experience": "own" if learning.world_mw is None else "world",
            "years_fitted": 0,
        }
        past = pd.DataFrame()
        if learning.rate is None or learning.initial_cost_per_kw is None:
            past = self._fit(curve)
        self._check(curve)
        self._check_rate(curve)
        return curve, past

    def forecast(self, technology: Technology, years: NDArray[np.int64]) -> CostForecast | None:
        """The forecast of the recorded cost in the plan's years. None if nothing says how uncertain it is."""
        learning, past, floor = self.settings.learning, self._past(), technology.floor_cost_per_kw
        exponent = None if learning.rate is None else technology.exponent
        if len(past) >= LEAST_YEARS_FOR_A_RATE and past["cost_per_kw"].min() > floor:
            points = past["experience_mw"].to_numpy(), past["cost_per_kw"].to_numpy() - floor
            fit = fit_differences(past.index.to_numpy(), *points, exponent=exponent)
            if learning.cost_volatility:
                error = fit.exponent_error * learning.cost_volatility / (fit.volatility or np.inf)
                fit = Differences(fit.exponent, error, learning.cost_volatility)
        elif learning.cost_volatility:
            fit = Differences(technology.exponent, 0.0, learning.cost_volatility)
        else:
            return None
        start_mw = self._starting_experience_mw(technology.initial_mw)
        last = (self.first_year - 1, start_mw, technology.initial_cost_per_kw)
        if learning.initial_cost_per_kw is None:
            last = (past.index[-1], *past.iloc[-1])
        return CostForecast(
            fit=fit,
            floor_cost_per_kw=floor,
            years_ahead=(years - last[0]).astype(float),
            last_experience_mw=last[1],
            last_cost_per_kw=last[2],
            world_mw=self._world_mw(years),
            retired_mw=start_mw - technology.initial_mw,
        )

    def _world_mw(self, years: NDArray[np.int64]) -> Array | None:
        """Held level past its last year, since a lagged plan needs no figure for its own last years."""
        if (world_mw := self.settings.learning.world_mw) is None:
            return None
        place = f"{self._place}.learning.world_mw"
        if getattr(world_mw, "growth_rate", None) is None:
            years = np.minimum(years, self.histories.known(world_mw, place).index[-1])
        return self.histories.in_years(world_mw, years, place)

    @property
    def _earlier(self) -> Histories:
        return self.histories.before(self.first_year)

    @property
    def _place(self) -> str:
        return f"technologies.{self.name}"

    def _initial_mw(self) -> float:
        if self.settings.initial_mw is not None:
            return self.settings.initial_mw
        before = self._earlier.column(self.name, "installed_mw")
        if before.empty:
            raise self.histories.lacking(
                self.name, f"no capacity before {self.first_year}", f"Set {self._place}.initial_mw"
            )
        if self.histories.column(self.name, "installed_mw").index[-1] >= self.first_year:
            self.notes.append(f"{self.name}'s history from {self.first_year} on is left out of its fits.")
        if before.index[-1] != self.first_year - 1:
            self.warnings.append(
                f"{self.name}'s history ends in {before.index[-1]}, but the plan begins in "
                f"{self.first_year}. It starts from the {before.iloc[-1]:,.0f} MW of {before.index[-1]}."
            )
        return float(before.iloc[-1])

    def _past(self) -> pd.DataFrame:
        """The years with both a cost and some experience. Retirements take no experience away."""
        world_mw = self.settings.learning.world_mw
        cost_per_kw = self._earlier.column(self.name, "cost_per_kw")
        if world_mw is None:
            experience_mw = self._earlier.column(self.name, "installed_mw").cummax()
        else:
            known = self.histories.known(world_mw, f"{self._place}.learning.world_mw")
            between = np.interp(cost_per_kw.index, known.index, known, left=np.nan, right=np.nan)
            experience_mw = pd.Series(between, cost_per_kw.index)
        past = pd.DataFrame({"experience_mw": experience_mw, "cost_per_kw": cost_per_kw}).dropna()
        usable = (past > 0).all(axis=1)
        if not usable.all():
            years = ", ".join(map(str, past.index[~usable]))
            self.warnings.append(f"{self.name}'s learning curve leaves out {years}: capacity or cost is 0.")
        return past[usable].sort_index()

    def _check_past(self, past: pd.DataFrame) -> None:
        learning = self.settings.learning
        missing = [name for name in ("rate", "initial_cost_per_kw") if getattr(learning, name) is None]
        remedy = f"Set {' and '.join(missing)} under {self._place}.learning"
        needed = LEAST_YEARS_FOR_A_RATE if learning.rate is None else 1
        if len(past) < needed:
            capacity = "capacity" if learning.world_mw is None else "world capacity"
            years = count(len(past), "year")
            lack = f"{years} with both a cost and a {capacity}, and its learning curve needs {needed}"
            raise self._earlier.lacking(self.name, lack, remedy)
        if learning.rate is None and past["experience_mw"].nunique() == 1:
            raise self.histories.lacking(self.name, "no growth in capacity to learn from", remedy)
        if (learning.floor_cost_per_kw or 0) >= past["cost_per_kw"].min():
            raise DataError(
                f"{self._place}.learning.floor_cost_per_kw must be below every past cost, but {self.name} "
                f"cost {past['cost_per_kw'].min():,.0f} in {past['cost_per_kw'].idxmin()}. Lower the floor."
            )

    def _fit(self, curve: dict[str, Any]) -> pd.DataFrame:
        """Fill in the curve's row, and return the years that it was fitted to."""
        learning, past = self.settings.learning, self._past()
        self._check_past(past)
        points = past["experience_mw"].to_numpy(), past["cost_per_kw"].to_numpy()
        floor = curve["floor_cost_per_kw"]
        fit = fit_learning(*points, floor=floor, rate=learning.rate)
        hindcast = hindcast_costs(*points, floor=floor, rate=learning.rate)
        spread = np.var(np.log(points[1])) if np.ptp(points[1]) else np.nan
        curve.update(
            years_fitted=len(past),
            r_squared=1 - np.mean(log_residuals(fit, *points) ** 2) / spread,
            hindcast_error=hindcast_error(hindcast, points[1]),
        )
        if learning.rate is None:
            low, high = rate_interval(fit, *points)
            curve.update(learning_rate=fit.rate, learning_rate_low=low, learning_rate_high=high)
            curve.update(floor_identified=False if learning.floor_cost_per_kw is None else None)
        if learning.initial_cost_per_kw is None:
            curve["initial_cost_per_kw"] = self._initial_cost_per_kw(fit, past, curve["initial_mw"])
        past = past.assign(fitted_cost_per_kw=fit.cost_per_kw(points[0]), hindcast_cost_per_kw=hindcast)
        return past.reset_index(names="year").assign(technology=self.name)

    def _starting_experience_mw(self, initial_mw: float) -> float:
        world_mw = self.settings.learning.world_mw
        if world_mw is not None:
            year = np.array([self.first_year - 1])
            return float(self.histories.in_years(world_mw, year, f"{self._place}.learning.world_mw")[0])
        if self.settings.initial_mw is not None or initial_mw == 0:
            return initial_mw
        return float(self._earlier.column(self.name, "installed_mw").max())

    def _initial_cost_per_kw(self, fit: LearningFit, past: pd.DataFrame, initial_mw: float) -> float:
        if (start_mw := self._starting_experience_mw(initial_mw)) == 0:
            raise self._starts_from_nothing()
        last_mw, last_cost = past.iloc[-1]
        if self.settings.learning.start_from == "last_cost":
            floor = fit.floor_cost_per_kw
            return float(floor + (last_cost - floor) * (start_mw / last_mw) ** fit.exponent)
        fitted = float(fit.cost_per_kw(start_mw))
        if abs(np.log(fitted / last_cost)) > np.log(SURPRISING_COST_RATIO):
            self.warnings.append(
                f"{self.name} starts from its fitted cost of {fitted:,.0f} per kW, but cost {last_cost:,.0f} in "
                f'{past.index[-1]}. Under {self._place}.learning, set start_from = "last_cost" or initial_cost_per_kw.'
            )
        return fitted

    def _starts_from_nothing(self) -> SettingsError:
        return SettingsError(
            f"{self.name} starts from 0 MW, where a learning curve has no value. Set {self._place}.initial_mw "
            "to the size of a first plant, or let its cost follow learning.world_mw."
        )

    def _check(self, curve: dict[str, Any]) -> None:
        rate, place = curve["learning_rate"], f"{self._place}.learning"
        self_taught = curve["experience"] == "own" and rate != 0
        if self_taught and curve["initial_mw"] == 0:
            raise self._starts_from_nothing()
        if self_taught and rate >= 0.5 and curve["lag_years"] == 0:
            raise SettingsError(
                f"{place}: with a rate of {rate:.0%} and no lag, building more would cost less in all. "
                "Set lag_years to 1, or a rate below 0.5."
            )
        if not -1 < rate < 1:
            raise DataError(f"{self.name}'s cost moves too fast for a learning curve. Set {place}.rate.")
        if curve.get("floor_identified") is False:
            self.notes.append(
                f"A history cannot identify a floor cost, so {self.name}'s is taken as 0. "
                f"Set {place}.floor_cost_per_kw if you know one."
            )

    def _check_rate(self, curve: dict[str, Any]) -> None:
        rate, place = curve["learning_rate"], f"{self._place}.learning"
        # What the first doubling takes off the whole cost, floor included.
        fall = rate * (1 - curve["floor_cost_per_kw"] / curve["initial_cost_per_kw"])
        fitted_to_own = curve["experience"] == "own" and self.settings.learning.rate is None
        if fall > (MOST_PLAUSIBLE_OWN_RATE if fitted_to_own else MOST_PLAUSIBLE_RATE):
            remedy = (
                "A country's costs mostly fall with the world's building, not its own. "
                f"Set {place}.world_mw, or type a rate."
                if curve["experience"] == "own"
                else f"Check {place}.world_mw, or type a lower rate."
            )
            self.warnings.append(
                f"{self.name}'s learning rate of {rate:.0%} a doubling is implausibly high. {remedy}"
            )
        if rate < -1e-9 and self.settings.learning.rate is None:
            self.warnings.append(
                f"{self.name}'s cost has risen by {-rate:.1%} at each doubling, and the plan carries that on. "
                f"Set {place}.rate = 0 to hold it level."
            )
