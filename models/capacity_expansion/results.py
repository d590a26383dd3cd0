"""Plans and their prices, laid out as the published tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.capacity_expansion.problem import Array, Problem
from models.capacity_expansion.search import Optimum
from models.capacity_expansion.valuation import ShadowPrices


def path_table(problem: Problem, plan: Array, prices: ShadowPrices) -> pd.DataFrame:
    frames = [
        pd.DataFrame(
            {
                "technology": technology.name,
                "year": problem.years,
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
            problem.technologies, plan, prices.target_per_mw, strict=True
        )
    ]
    return pd.concat(frames, ignore_index=True)


def years_table(problem: Problem, plan: Array, prices: ShadowPrices) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "year": problem.years,
            "installed_mw": plan.sum(axis=0),
            "share_mw": problem.share_mw,
            "share_shadow_price_per_mw": prices.share_per_mw,
            "spending": problem.spending(plan).sum(axis=0),
            "budget": problem.budget,
            "budget_shadow_price": prices.budget,
        }
    )


def optima_table(optima: Sequence[Optimum]) -> pd.DataFrame:
    rows = [(rank, optimum.cost, optimum.starts) for rank, optimum in enumerate(optima, 1)]
    return pd.DataFrame(rows, columns=["rank", "total_cost", "starts"])


def optima_paths_table(problem: Problem, optima: Sequence[Optimum]) -> pd.DataFrame:
    names = [technology.name for technology in problem.technologies]
    index = pd.MultiIndex.from_product(
        [range(1, len(optima) + 1), names, problem.years], names=["rank", "technology", "year"]
    )
    return pd.DataFrame({"installed_mw": np.ravel([optimum.plan for optimum in optima])}, index).reset_index()
