"""One technology's diffusion curves: what was typed, completed from its history, and the choice among them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from models.capacity_expansion.derive.diffusion import fit_diffusion, free_parameters
from models.capacity_expansion.derive.fitting import hindcast_error, years_held_out
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.settings import CURVE_PARAMETERS, PotentialSettings
from models.common.text import count

# Pearl's curve is the logistic in other parameters, so it would only tie.
CANDIDATES = ("logistic", "gompertz", "bass")


@dataclass
class DiffusionStep:
    name: str
    settings: PotentialSettings
    histories: Histories
    warnings: list[str] = field(default_factory=list)

    def run(self) -> tuple[list[dict[str, Any]], list[pd.DataFrame]]:
        """The rows of `derived.diffusion_curves` and of `derived.diffusion_fits`. Empty with no limit."""
        curve, typed = self.settings.curve, self.settings.typed
        installed_mw = self.histories.column(self.name, "installed_mw")
        if curve == "none" or (curve == "best" and installed_mw.empty and not typed):
            return [], []
        if set(typed) == set(CURVE_PARAMETERS.get(curve, ["curve"])):
            return [{"technology": self.name, "curve": curve, "chosen": True, "years_fitted": 0, **typed}], []
        past = installed_mw[installed_mw > 0]
        self._check_past(past)
        tried = CANDIDATES if curve == "best" else (curve,)
        rows, fits = zip(*(self._fit(each, past) for each in tried), strict=True)
        # Rounded, so that curves that tie are chosen by their order on any machine.
        chosen = min(rows, key=lambda row: round(row["hindcast_error"] or 0, 5))
        chosen["chosen"] = True
        if chosen["ceiling_identified"] is False:
            self.warnings.append(
                f"A history cannot identify a ceiling, so do not rely on {self.name}'s fitted {chosen['curve']} "
                f"curve's {chosen['ceiling_mw']:,.0f} MW. Set technologies.{self.name}.potential.ceiling_mw "
                'from a resource study, or curve = "none".'
            )
        return list(rows), list(fits)

    def _check_past(self, past: pd.Series) -> None:
        curve, typed = self.settings.curve, self.settings.typed
        named = CANDIDATES[0] if curve == "best" else curve
        missing = ", ".join(name for name in CURVE_PARAMETERS[named] if name not in typed)
        remedy = f'Under technologies.{self.name}.potential, set curve = "none", or curve = "{named}" with {missing}'
        # Choosing a curve takes one more year, for the hindcast.
        needed = max(len(free_parameters(named, typed)) + 1, 2)
        needed = max(needed + 1, 4) if curve == "best" else needed
        if len(past) < needed:
            lack = f"{count(len(past), 'year')} of capacity above 0, and its diffusion curve needs {needed}"
            raise self.histories.lacking(self.name, lack, remedy)
        if past.max() == past.iloc[0]:
            raise self.histories.lacking(
                self.name, "no growth in capacity to fit a diffusion curve to", remedy
            )

    def _fit(self, curve: str, past: pd.Series) -> tuple[dict[str, Any], pd.DataFrame]:
        typed = self.settings.typed
        # A potential does not shrink when plants retire.
        years, installed_mw = past.index.to_numpy(float), past.cummax().to_numpy()
        fit = fit_diffusion(curve, typed, years, installed_mw)
        seen = len(years) - years_held_out(len(years), parameters=len(free_parameters(curve, typed)))
        hindcast_mw = fit_diffusion(curve, typed, years[:seen], installed_mw[:seen]).installed_mw(years)
        hindcast_mw[:seen] = np.nan
        row = {
            "technology": self.name,
            "curve": curve,
            "chosen": False,
            **fit.parameters,
            # In hindcasts even countries whose growth had stopped went on to pass their fitted ceilings.
            "ceiling_identified": None if "ceiling_mw" in typed else False,
            "years_fitted": len(years),
            "rmse_mw": fit.rmse_mw(years, installed_mw),
            "hindcast_error": hindcast_error(hindcast_mw, installed_mw),
        }
        points = {"year": past.index, "installed_mw": past.to_numpy(), "fitted_mw": fit.installed_mw(years)}
        columns = {"technology": self.name, "curve": curve, **points, "hindcast_mw": hindcast_mw}
        return row, pd.DataFrame(columns)
