"""Plans and their prices, laid out as the published tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from models.capacity_expansion.derive.forecast import CostForecast
from models.capacity_expansion.inputs import Array, Decisions, Inputs
from models.capacity_expansion.methods.multistart import Optimum
from models.capacity_expansion.methods.regret import Alternative
from models.capacity_expansion.methods.sensitivity import ShadowPrices
from models.capacity_expansion.settings import StudySettings
from models.common.shared_tables import CAPACITIES, kind_named
from models.common.units import MWH_PER_TWH, T_PER_MT


def path_table(
    inputs: Inputs, plan: Decisions, prices: ShadowPrices, forecasts: Mapping[int, CostForecast]
) -> pd.DataFrame:
    built_mw, potential_mw = plan.built_mw, inputs.each("potential_mw")
    installed_mw, unit_costs = inputs.installed_mw(built_mw), inputs.unit_costs_per_kw(built_mw)
    low, high = np.full((2, *built_mw.shape), np.nan)
    for i, forecast in forecasts.items():
        low[i], high[i] = forecast.interval_per_kw(built_mw[i])
    columns = {
        "added_mw": inputs.added_mw(built_mw),
        "installed_mw": installed_mw,
        "potential_mw": np.where(np.isinf(potential_mw), np.nan, potential_mw),
        "unit_cost_per_kw": unit_costs,
        "spending": inputs.spending(built_mw),
        "target_mw": inputs.each("target_mw"),
        "target_shadow_price_per_mw": prices.target_per_mw,
        "unit_cost_low_per_kw": np.minimum(low, unit_costs),
        "unit_cost_high_per_kw": np.maximum(high, unit_costs),
        "retired_mw": np.maximum(np.diff(built_mw - installed_mw, prepend=0), 0).round(9),
        "energy_twh": _energy_twh(inputs, plan),
        "emissions_mt": inputs.emissions_t(plan) / T_PER_MT,
        "running_cost": inputs.running_costs(plan),
    }
    index = pd.MultiIndex.from_product([_names(inputs), inputs.years], names=["technology", "year"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()


def capacity_table(path: pd.DataFrame, settings: StudySettings) -> pd.DataFrame:
    """`results.capacities`, from the path."""
    names = {"technology": "component", "installed_mw": "capacity_mw", "added_mw": "new_capacity_mw"}
    hours = {name: each.storage.hours for name, each in settings.technologies.items() if each.storage}
    rows = path.rename(columns=names).assign(
        kind=["storage" if name in hours else kind_named(name) for name in path["technology"]],
        energy_mwh=path["installed_mw"] * path["technology"].map(hours),
    )
    return rows.reindex(columns=CAPACITIES.column_names)


def years_table(inputs: Inputs, plan: Decisions, prices: ShadowPrices) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "year": inputs.years,
            "installed_mw": inputs.installed_mw(plan.built_mw).sum(axis=0),
            "share_mw": inputs.share_mw,
            "share_shadow_price_per_mw": prices.share_per_mw,
            "spending": inputs.spending(plan.built_mw).sum(axis=0),
            "budget": inputs.budget,
            "budget_shadow_price": prices.budget,
            "energy_twh": _energy_twh(inputs, plan).sum(axis=0),
            "energy_target_twh": inputs.energy_target_mwh / MWH_PER_TWH,
            "energy_shadow_price_per_mwh": prices.energy_per_mwh,
            "emissions_mt": inputs.emissions_t(plan).sum(axis=0) / T_PER_MT,
            "emissions_cap_mt": inputs.emissions_cap_t / T_PER_MT,
            "emissions_shadow_price_per_t": prices.emissions_per_t,
        }
    )


def optima_table(optima: Sequence[Optimum]) -> pd.DataFrame:
    rows = [(rank, optimum.cost, optimum.starts) for rank, optimum in enumerate(optima, 1)]
    return pd.DataFrame(rows, columns=["rank", "total_cost", "starts"])


def optima_paths_table(inputs: Inputs, optima: Sequence[Optimum]) -> pd.DataFrame:
    levels = range(1, len(optima) + 1), _names(inputs), inputs.years
    index = pd.MultiIndex.from_product(levels, names=["rank", "technology", "year"])
    installed_mw = np.ravel([inputs.installed_mw(optimum.plan.built_mw) for optimum in optima])
    return pd.DataFrame({"installed_mw": installed_mw}, index).reset_index()


def alternative_rows(inputs: Inputs, alternatives: Sequence[Alternative]) -> list[dict[str, str | float]]:
    return [
        {
            "alternative": alternative.name,
            "technology": name,
            "added_mw": added_mw,
            "total_cost": inputs.cost(alternative.plan),
            "cheapest_share": float(np.mean(alternative.regrets == 0)),
            **regret_figures(alternative),
        }
        for alternative in alternatives
        for name, added_mw in zip(
            _names(inputs), inputs.added_mw(alternative.plan.built_mw).sum(axis=1), strict=True
        )
    ]


def regret_figures(alternative: Alternative) -> dict[str, float]:
    return {
        "mean_regret_share": float(alternative.regrets.mean()),
        "high_regret_share": float(np.quantile(alternative.regrets, 0.95)),
    }


def _names(inputs: Inputs) -> list[str]:
    return [technology.name for technology in inputs.technologies]


def _energy_twh(inputs: Inputs, plan: Decisions) -> Array:
    """NaN for a technology with no capacity factor."""
    return np.where(inputs.each("capacity_factor"), inputs.energy_mwh(plan) / MWH_PER_TWH, np.nan)
