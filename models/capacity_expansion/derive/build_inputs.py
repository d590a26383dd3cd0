"""Build the model's inputs from the settings and the published curves."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.capacity_expansion.derive.diffusion import DiffusionFit
from models.capacity_expansion.derive.fleet_age import ends_of_life_mw, is_dated_by_history
from models.capacity_expansion.derive.forecast import CostForecast
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.derive.learning_step import LearningStep
from models.capacity_expansion.hourly.operator import Operator
from models.capacity_expansion.hourly.year import WeatherYear
from models.capacity_expansion.inputs import Array, Inputs, Technology
from models.capacity_expansion.settings import CURVE_PARAMETERS, StudySettings
from models.capacity_expansion.tables import DIFFUSION_CURVES, LEARNING_CURVES
from models.common.errors import SettingsError
from models.common.units import MWH_PER_TWH, T_PER_MT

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
    learning = curves[LEARNING_CURVES.name].sort_values("technology")
    technologies = [_technology(settings, row, diffusion, histories, years) for _, row in learning.iterrows()]
    return Inputs(
        years=years,
        technologies=tuple(technologies),
        discount_factor=settings.yearly_discount,
        budget=budget,
        share_mw=share_mw,
        share_is_floor=share_is_floor,
        energy_target_mwh=_energy_target_twh(settings, histories, years) * MWH_PER_TWH,
        emissions_cap_t=_emissions_cap_mt(settings.emissions_cap_mt, years) * T_PER_MT,
    )


def by_yearly_energy(
    inputs: Inputs, settings: StudySettings, histories: Histories, year: WeatherYear
) -> Inputs:
    """The plan with `hourly`, if each year's energy were all that had to balance."""
    demand_mwh = np.full(len(inputs.years), year.demand_mwh)
    if settings.demand_twh:
        demand_mwh = histories.in_years(settings.demand_twh, inputs.years, "demand_twh") * MWH_PER_TWH
    technologies = (replace(t, capacity_factor=year.capacity_factor(t.name)) for t in inputs.technologies)
    return replace(inputs, technologies=tuple(technologies), energy_target_mwh=demand_mwh)


def step_by_step(yearly: Inputs, year: WeatherYear) -> Inputs:
    """The same plan, with all its output left to the operation of its years."""
    no_output = {"capacity_factor": 0, "fuel_cost_per_mwh": 0, "emissions_t_per_mwh": 0}
    no_limit = np.full(len(yearly.years), np.nan)
    return replace(
        yearly,
        technologies=tuple(replace(each, **no_output) for each in yearly.technologies),  # type: ignore[arg-type]
        energy_target_mwh=no_limit,
        emissions_cap_t=no_limit,
        operator=Operator(year, yearly.energy_target_mwh, yearly.emissions_cap_t),
    )


def build_forecasts(settings: StudySettings, inputs: Inputs, histories: Histories) -> dict[int, CostForecast]:
    """By the technology's number, for those whose uncertainty is known."""
    forecasts = {}
    for i, technology in enumerate(inputs.technologies):
        typed = settings.technologies[technology.name]
        step = LearningStep(technology.name, typed, histories, settings.first_year)
        if technology.max_added_mw and (forecast := step.forecast(technology, inputs.years)):
            forecasts[i] = forecast
    return forecasts


def _in_years_named(figures: Mapping[int, float], years: Years, elsewhere: float = np.nan) -> Array:
    return np.array([figures.get(year, elsewhere) for year in years.tolist()], dtype=float)


def _energy_target_twh(settings: StudySettings, histories: Histories, years: Years) -> Array:
    target_twh, share = _in_years_named(settings.energy_targets_twh, years), settings.demand_share
    if share and settings.demand_twh:
        shares = _in_years_named(share, years) if isinstance(share, dict) else np.full(len(years), share)
        named = ~np.isnan(shares)
        demand_twh = histories.in_years(settings.demand_twh, years[named], "demand_twh")
        target_twh[named] = np.fmax(target_twh[named], shares[named] * demand_twh)
    return target_twh


def _emissions_cap_mt(caps_mt: Mapping[int, float], years: Years) -> Array:
    if not caps_mt:
        return np.full(len(years), np.nan)
    return np.interp(years, sorted(caps_mt), [caps_mt[year] for year in sorted(caps_mt)], left=np.nan)


def _technology(
    settings: StudySettings,
    curve: pd.Series,
    diffusion: pd.DataFrame | None,
    histories: Histories,
    years: Years,
) -> Technology:
    name = curve["technology"]
    typed, (potential_mw, is_fitted) = settings.technologies[name], _potential_mw(diffusion, name, years)
    return Technology(
        name=name,
        initial_mw=curve["initial_mw"],
        initial_cost_per_kw=curve["initial_cost_per_kw"],
        floor_cost_per_kw=curve["floor_cost_per_kw"],
        learning_rate=curve["learning_rate"],
        lag_years=int(curve["lag_years"]),
        known_experience=_known_experience(settings, curve, histories, years),
        potential_mw=np.maximum(potential_mw, curve["initial_mw"]),
        potential_is_fitted=is_fitted,
        target_mw=_in_years_named(typed.targets_mw, years),
        retirements_mw=_retirements_mw(settings, curve, histories, years),
        life_years=typed.life_years,
        max_added_mw=np.inf if typed.max_added_mw is None else typed.max_added_mw,
        capacity_factor=typed.capacity_factor or 0.0,
        fixed_cost_per_kw_year=typed.fixed_cost_per_kw_year,
        fuel_cost_per_mwh=typed.fuel_cost_per_mwh,
        emissions_t_per_mwh=typed.emissions_t_per_mwh,
    )


def _potential_mw(diffusion: pd.DataFrame | None, name: str, years: Years) -> tuple[Array, bool]:
    """The potential, and whether any of its curve was fitted."""
    for row in [] if diffusion is None else diffusion.to_dict("records"):
        if row["technology"] == name and row["chosen"]:
            parameters = {parameter: row[parameter] for parameter in CURVE_PARAMETERS[row["curve"]]}
            curve = DiffusionFit(row["curve"], parameters)
            return curve.installed_mw(years.astype(float)), row["years_fitted"] > 0
    return np.full(len(years), np.inf), False


def _retirements_mw(settings: StudySettings, curve: pd.Series, histories: Histories, years: Years) -> Array:
    name, initial_mw = curve["technology"], curve["initial_mw"]
    typed = settings.technologies[name]
    if is_dated_by_history(typed):
        return _in_years_named(ends_of_life_mw(settings, name, histories), years, 0)
    retirements_mw = _in_years_named(typed.retirements_mw or {}, years, 0)
    if retirements_mw.sum() > initial_mw * (1 + 1e-9):
        raise SettingsError(
            f"technologies.{name}.retirements_mw adds up to {retirements_mw.sum():,.0f} MW by {years[-1]}, but "
            f"{name} starts with {initial_mw:,.0f} MW. Give each year's retirements, not their running total; "
            "what the plan builds retires after life_years."
        )
    return retirements_mw


def _known_experience(settings: StudySettings, curve: pd.Series, histories: Histories, years: Years) -> Array:
    name, start_year = curve["technology"], settings.first_year - 1
    technology = settings.technologies[name]
    then = years - technology.learning.lag_years
    if technology.learning.world_mw is not None:
        place = f"technologies.{name}.learning.world_mw"
        world_mw = histories.in_years(technology.learning.world_mw, np.append(start_year, then), place)
        return world_mw[1:] / world_mw[0]
    if curve["initial_mw"] == 0 or curve["learning_rate"] == 0:
        return np.ones(len(years))
    experience = np.where(then <= start_year, 1.0, np.nan)
    if technology.initial_mw is None:
        # A long lag reaches back into the history. With none, the starting capacity stands in.
        past = histories.column(name, "installed_mw").loc[:start_year].cummax()
        past, earlier = past[past > 0], then < start_year
        experience[earlier] = np.interp(then[earlier], past.index, past / past.iloc[-1])
    return experience
