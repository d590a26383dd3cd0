"""Plans and their prices, laid out as the published tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.capacity_expansion.inputs import Array, Inputs
from models.capacity_expansion.methods.multistart import Optimum
from models.capacity_expansion.methods.sensitivity import ShadowPrices


def path_table(inputs: Inputs, plan: Array, prices: ShadowPrices) -> pd.DataFrame:
    frames = [
        pd.DataFrame(
            {
                "technology": technology.name,
                "year": inputs.years,
                "added_mw": technology.added_mw(path),
                "installed_mw": path,
                "potential_mw": np.where(np.isinf(technology.potential_mw), np.nan, technology.potential_mw),
                "unit_cost_per_kw": technology.unit_costs_per_kw(path),
                "spending": technology.spending(path),
                "target_mw": technology.target_mw,
                "target_shadow_price_per_mw": target_prices,
            }
        )
        for technology, path, target_prices in zip(
            inputs.technologies, plan, prices.target_per_mw, strict=True
        )
    ]
    return pd.concat(frames, ignore_index=True)


def years_table(inputs: Inputs, plan: Array, prices: ShadowPrices) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "year": inputs.years,
            "installed_mw": plan.sum(axis=0),
            "share_mw": inputs.share_mw,
            "share_shadow_price_per_mw": prices.share_per_mw,
            "spending": inputs.spending(plan).sum(axis=0),
            "budget": inputs.budget,
            "budget_shadow_price": prices.budget,
        }
    )


def optima_table(optima: Sequence[Optimum]) -> pd.DataFrame:
    rows = [(rank, optimum.cost, optimum.starts) for rank, optimum in enumerate(optima, 1)]
    return pd.DataFrame(rows, columns=["rank", "total_cost", "starts"])


def optima_paths_table(inputs: Inputs, optima: Sequence[Optimum]) -> pd.DataFrame:
    names = [technology.name for technology in inputs.technologies]
    index = pd.MultiIndex.from_product(
        [range(1, len(optima) + 1), names, inputs.years], names=["rank", "technology", "year"]
    )
    return pd.DataFrame({"installed_mw": np.ravel([optimum.plan for optimum in optima])}, index).reset_index()
