"""Each policy by two methods: its true optimum, and the thesis's stochastic gradient."""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.solvers.clock import deadline_after
from models.solvers.highs_pyomo import solve_with_highs
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.methods.cutting_planes import best_firm_profit
from models.wind_portfolio.methods.limits import Limits
from models.wind_portfolio.methods.objective import Objective, departures
from models.wind_portfolio.methods.optimum import Optimum
from models.wind_portfolio.methods.projected_gradient import follow_gradient
from models.wind_portfolio.model import firm_profit_model, shares_in
from models.wind_portfolio.settings import StudySettings


@dataclass(frozen=True)
class Policies:
    output: Output
    mean_mw: np.ndarray
    limits: Limits
    settings: StudySettings

    def exact(self, objective: Objective) -> Optimum:
        if not objective.penalty:
            value = self._site_values(objective)
            shares = self.limits.best(value)
            best = float(value @ shares)
            return Optimum(shares=shares, limits=self.limits, objective=best, bound=best, solver="ranking")
        if self.settings.solver == "pyomo":
            return self._by_linear_program(objective)
        time_limit_s = self.settings.time_limit_s
        return best_firm_profit(
            self.output, objective, self.limits, mean_mw=self.mean_mw, time_limit_s=time_limit_s
        )

    def by_gradient(self, objective: Objective, start: np.ndarray) -> tuple[np.ndarray, dict[int, float]]:
        """The last shares, and the objective over the whole record after some numbers of steps."""
        # The gradient grows with the nameplate, or with its square if the objective is variability alone.
        default_scale = 0.001 / self.settings.size_ratio ** (1 if objective.output_weight else 2)
        scale, passes = self.settings.gradient_scale or default_scale, self.settings.gradient_passes
        path = follow_gradient(self.output, objective, self.limits, start=start, scale=scale, passes=passes)
        shares = np.array(list(path.values()))
        if objective.penalty:
            values = [objective.value(series, self.output.weights) for series in self.output.of(shares)]
        else:
            values = (shares @ self._site_values(objective)).tolist()
        return shares[-1], dict(zip(path, values, strict=True))

    def variability_mw2(self, objective: Objective) -> np.ndarray:
        """Each site's mean squared departure from its smoothed output; 0 if the objective ignores it."""
        return self._variability_mw2 if objective.variability_weight else np.zeros(len(self.mean_mw))

    @cached_property
    def _variability_mw2(self) -> np.ndarray:
        smoothed, total = self.output.blocks[0].load()[0].astype(float), np.zeros(len(self.mean_mw))
        for rows, values in self.output:
            total += self.output.weights[rows] @ departures(values, self.output.hours[rows], smoothed) ** 2
        return total

    def _site_values(self, objective: Objective) -> np.ndarray:
        """Without a penalty, the objective is the sum of these, weighted by share."""
        variability_cost = objective.variability_weight * self.variability_mw2(objective)
        return objective.output_weight * self.mean_mw - variability_cost

    def _by_linear_program(self, objective: Objective) -> Optimum:
        output_mw = np.concatenate([values for _, values in self.output], dtype=float)
        weights = self.output.weights
        model = firm_profit_model(self.limits.caps, objective, output_mw=output_mw, weights=weights)
        # An interval's weight is far below the default tolerance.
        options = {"dual_feasibility_tolerance": 1e-10}
        left_s = deadline_after(self.settings.time_limit_s) - time.monotonic()
        optimum = solve_with_highs(model, time_limit_s=left_s, options=options)
        shares = self.limits.tidy(shares_in(model))
        return Optimum(shares=shares, limits=self.limits, objective=optimum, bound=optimum, solver="highs")
