"""One technology's starting point and learning curve: what was typed, completed from its history."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from models.capacity_expansion.derive.fitting import hindcast_error
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.derive.learning import (
    fit_learning,
    hindcast_costs,
    log_residuals,
    rate_interval,
)
from models.capacity_expansion.settings import TechnologySettings
from models.common.errors import DataError, SettingsError
from models.common.text import count

LEAST_YEARS_FOR_A_RATE = 3
SURPRISING_COST_RATIO = 1.2


@dataclass
class LearningStep:
    name: str
    settings: TechnologySettings
    histories: Histories
    first_year: int
    warnings: list[str] = field(default_factory=list)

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
        return curve, past

    @property
    def _place(self) -> str:
        return f"technologies.{self.name}"

    def _initial_mw(self) -> float:
        if self.settings.initial_mw is not None:
            return self.settings.initial_mw
        installed_mw = self.histories.column(self.name, "installed_mw")
        before = installed_mw[installed_mw.index < self.first_year]
        if before.empty:
            raise self.histories.lacking(
                self.name, f"no capacity before {self.first_year}", f"Set {self._place}.initial_mw"
            )
        if installed_mw.index[-1] != self.first_year - 1:
            self.warnings.append(
                f"{self.name}'s history ends in {installed_mw.index[-1]}, but the plan begins in "
                f"{self.first_year}. It starts from the {before.iloc[-1]:,.0f} MW of {before.index[-1]}."
            )
        return float(before.iloc[-1])

    def _past(self) -> pd.DataFrame:
        """The years with both a cost and some experience. Retirements take no experience away."""
        world_mw = self.settings.learning.world_mw
        cost_per_kw = self.histories.column(self.name, "cost_per_kw")
        if world_mw is None:
            experience_mw = self.histories.column(self.name, "installed_mw").cummax()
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
            raise self.histories.lacking(self.name, lack, remedy)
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
        fit = fit_learning(*points, floor=learning.floor_cost_per_kw, rate=learning.rate)
        hindcast = hindcast_costs(*points, floor=learning.floor_cost_per_kw, rate=learning.rate)
        spread = np.var(np.log(points[1])) if np.ptp(points[1]) else np.nan
        curve.update(
            floor_cost_per_kw=fit.floor_cost_per_kw,
            years_fitted=len(past),
            r_squared=1 - np.mean(log_residuals(fit, *points) ** 2) / spread,
            hindcast_error=hindcast_error(hindcast, points[1]),
        )
        if learning.rate is None:
            identified = None if learning.floor_cost_per_kw is not None else fit.floor_cost_per_kw > 0
            low, high = rate_interval(fit, *points, floor_was_fitted=bool(identified))
            curve.update(learning_rate=fit.rate, learning_rate_low=low, learning_rate_high=high)
            curve.update(floor_identified=identified)
        if learning.initial_cost_per_kw is None:
            curve["initial_cost_per_kw"] = float(fit.cost_per_kw(self._starting_experience_mw(curve)))
            self._compare_with_last_cost(curve["initial_cost_per_kw"], past["cost_per_kw"])
        past = past.assign(fitted_cost_per_kw=fit.cost_per_kw(points[0]), hindcast_cost_per_kw=hindcast)
        return past.reset_index(names="year").assign(technology=self.name)

    def _starting_experience_mw(self, curve: dict[str, Any]) -> float:
        world_mw = self.settings.learning.world_mw
        if world_mw is not None:
            year = np.array([self.first_year - 1])
            return float(self.histories.in_years(world_mw, year, f"{self._place}.learning.world_mw")[0])
        if curve["initial_mw"] == 0:
            raise self._starts_from_nothing()
        if self.settings.initial_mw is not None:
            return self.settings.initial_mw
        return float(self.histories.column(self.name, "installed_mw").loc[: self.first_year - 1].max())

    def _compare_with_last_cost(self, initial_cost_per_kw: float, cost_per_kw: pd.Series) -> None:
        before = cost_per_kw.loc[: self.first_year - 1]
        if len(before) and abs(np.log(initial_cost_per_kw / before.iloc[-1])) > np.log(SURPRISING_COST_RATIO):
            self.warnings.append(
                f"{self.name} starts from its fitted cost of {initial_cost_per_kw:,.0f} per kW, but cost "
                f"{before.iloc[-1]:,.0f} in {before.index[-1]}. Set initial_cost_per_kw to start elsewhere."
            )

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
        if curve["floor_cost_per_kw"] > curve["initial_cost_per_kw"]:
            raise DataError(
                f"{self.name}'s fitted floor of {curve['floor_cost_per_kw']:,.0f} per kW is above its "
                f"initial_cost_per_kw. Set {place}.floor_cost_per_kw."
            )
        if curve.get("floor_identified") is False:
            self.warnings.append(
                f"{self.name}'s history cannot identify a floor cost, so it is taken as 0. "
                f"Set {place}.floor_cost_per_kw if you know one."
            )
        if rate < -1e-9 and self.settings.learning.rate is None:
            self.warnings.append(
                f"{self.name}'s cost has risen by {-rate:.1%} at each doubling, and the plan carries that on. "
                f"Set {place}.rate = 0 to hold it level."
            )
