"""Build the model's inputs from the settings and the published curves."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.capacity_expansion.derive.diffusion import DiffusionFit
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.inputs import Array, Inputs, Technology
from models.capacity_expansion.settings import CURVE_PARAMETERS, StudySettings
from models.capacity_expansion.tables import DIFFUSION_CURVES, LEARNING_CURVES

Years = NDArray[np.int64]


def build_inputs(settings: StudySettings, curves: Mapping[str, pd.DataFrame], histories: Histories) -> Inputs:
    years = np.arange(settings.first_year, settings.last_year + 1)
    budget, share_mw = np.full((2, len(years)), np.nan)
    if settings.investment_share_of_gdp and settings.gdp:
        budget = settings.investment_share_of_gdp * histories.in_years(settings.gdp, years, "gdp")
    share_is_floor = settings.share_rule == "final_floor"
    if settings.renewable_share and settings.system_capacity_mw:
        limited = slice(-1 if share_is_floor else 0, None)
        system_mw = histories.in_years(settings.system_capacity_mw, years[limited], "system_capacity_mw")
        share_mw[limited] = settings.renewable_share * system_mw
    diffusion = curves.get(DIFFUSION_CURVES.name)
    technologies = [
        _technology(settings, curve, _potential_mw(diffusion, curve["technology"], years), histories, years)
        for _, curve in curves[LEARNING_CURVES.name].sort_values("technology").iterrows()
    ]
    return Inputs(
        years=years,
        technologies=tuple(technologies),
        discount_factor=settings.discount_factor,
        budget=budget,
        share_mw=share_mw,
        share_is_floor=share_is_floor,
    )


def _technology(
    settings: StudySettings, curve: pd.Series, potential_mw: Array, histories: Histories, years: Years
) -> Technology:
    targets_mw = settings.technologies[curve["technology"]].targets_mw
    interval = (curve["learning_rate_low"], curve["learning_rate_high"])
    return Technology(
        name=curve["technology"],
        initial_mw=curve["initial_mw"],
        initial_cost_per_kw=curve["initial_cost_per_kw"],
        floor_cost_per_kw=curve["floor_cost_per_kw"],
        learning_rate=curve["learning_rate"],
        learning_rate_interval=None if pd.isna(interval[0]) else interval,
        lag_years=int(curve["lag_years"]),
        known_experience=_known_experience(settings, curve, histories, years),
        potential_mw=np.maximum(potential_mw, curve["initial_mw"]),
        target_mw=np.array([targets_mw.get(year, np.nan) for year in years.tolist()]),
    )


def _potential_mw(diffusion: pd.DataFrame | None, name: str, years: Years) -> Array:
    for row in [] if diffusion is None else diffusion.to_dict("records"):
        if row["technology"] == name and row["chosen"]:
            parameters = {parameter: row[parameter] for parameter in CURVE_PARAMETERS[row["curve"]]}
            return DiffusionFit(row["curve"], parameters).installed_mw(years.astype(float))
    return np.full(len(years), np.inf)


def _known_experience(settings: StudySettings, curve: pd.Series, histories: Histories, years: Years) -> Array:
    name, start_year = curve["technology"], settings.first_year - 1
    technology = settings.technologies[name]
    then = years - technology.learning.lag_years
    if technology.learning.world_mw is not None:
        place = f"technologies.{name}.learning.world_mw"
        world_mw = histories.in_years(technology.learning.world_mw, np.append(start_year, then), place)
        return world_mw[1:] / world_mw[0]
    if curve["initial_mw"] == 0 or (curve["learning_rate"] == 0 and pd.isna(curve["learning_rate_low"])):
        return np.ones(len(years))
    experience = np.where(then <= start_year, 1.0, np.nan)
    if technology.initial_mw is None:
        # A long lag reaches back into the history. With none, the starting capacity stands in.
        past = histories.column(name, "installed_mw").loc[:start_year].cummax()
        past, earlier = past[past > 0], then < start_year
        experience[earlier] = np.interp(then[earlier], past.index, past / past.iloc[-1])
    return experience
