"""The design beside the obvious alternatives: each generator alone, and the grid alone."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from models.common.frames import frame_of
from models.finance.discounting import payback_years
from models.microgrid import accounts
from models.microgrid.costs import purchase_prices
from models.microgrid.design import Usage, full_load_kw
from models.microgrid.inputs import GRID, WEATHER_BOUND, Inputs
from models.microgrid.settings import StudySettings
from models.microgrid.tables import ALTERNATIVES

DESIGN = "design"
BOUGHT = ("capital", "replacement", "salvage")


def alternatives_table(
    design: Usage, summary: accounts.Figures, inputs: Inputs, settings: StudySettings
) -> pd.DataFrame:
    """The design comes first. Its saving on each alternative counts the tariffs that the objective counts."""
    counted = (summary["tariff_income"] or 0) * (settings.objective == "max_profit")
    capital, yearly = _cash_flows(
        design, accounts.cost_table(design, inputs, settings), counted, inputs, settings
    )
    rows: list[dict] = [{"alternative": DESIGN, **summary}]
    for name, usage in _alone(inputs):
        costs = accounts.cost_table(usage, inputs, settings)
        figures = accounts.totals(usage, costs, inputs, settings)
        income = (
            inputs.sources[name].tariff_per_kwh * inputs.present_years * (figures["load_kwh_per_year"] or 0)
        )
        its_capital, its_yearly = _cash_flows(usage, costs, income, inputs, settings)
        saving = (figures["present_cost"] or 0) - income - accounts.net_cost(summary, settings)
        extra = capital - its_capital
        payback = payback_years(cost=extra, incomes=its_yearly - yearly) if extra > 1e-6 * capital else None
        payback = payback if payback is not None and payback <= settings.life_years else None
        rows.append(
            {"alternative": f"{name} alone", **figures, "saving_npv": saving, "payback_years": payback}
        )
    return frame_of(ALTERNATIVES, rows)


def baseline_of(alternatives: pd.DataFrame) -> dict[str, Any]:
    """The row of the grid alone, or else of the best alternative. Empty if there is none."""
    others = alternatives.iloc[1:].sort_values("saving_npv", kind="stable")
    on_grid = others[others["alternative"] == f"{GRID} alone"]
    rows = pd.concat([on_grid, others]).head(1).to_dict("records")
    return {str(key): None if pd.isna(value) else value for row in rows for key, value in row.items()}


def _alone(inputs: Inputs) -> Iterator[tuple[str, Usage]]:
    """Each plant that can serve the whole load and its reserve within its limits."""
    load_kw = inputs.load_kw
    needed_kw = (1 + (inputs.reserve.load_share if inputs.reserve else 0)) * load_kw
    for row, (name, source) in enumerate(inputs.sources.items()):
        generated, running = np.zeros((2, len(inputs.sources), len(load_kw)))
        if source.unit_kw:
            running[row] = np.ceil(needed_kw / source.unit_kw - 1e-9)
        generated[row] = np.maximum(load_kw, source.min_load_share * source.unit_kw * running[row])
        size_kw = max(
            inputs.sizes[name].least, (source.unit_kw * running[row] if source.unit_kw else needed_kw).max()
        )
        burnt_kwh = inputs.hours_per_year * full_load_kw(source, generated[row], running[row])
        has_fuel = all(
            burnt_kwh[year].sum() <= source.max_kwh_per_year * inputs.share_of_time(year)
            for year in inputs.years
        )
        fits = size_kw <= inputs.sizes[name].most or math.isclose(size_kw, inputs.sizes[name].most)
        # A site that is billed keeps its meter, so a generator alone is no alternative there.
        if name not in WEATHER_BOUND and has_fuel and fits and (name == GRID or not inputs.billed_years):
            yield (
                name,
                Usage(
                    sizes=dict.fromkeys(inputs.sizes, 0.0) | {name: size_kw},
                    generated=generated,
                    running=running,
                    discharge=np.zeros((len(inputs.stores), len(load_kw))),
                    exported=0 * load_kw,
                    unserved=0 * load_kw,
                ),
            )


def _cash_flows(
    usage: Usage, costs: pd.DataFrame, present_income: float, inputs: Inputs, settings: StudySettings
) -> tuple[float, np.ndarray]:
    """The outlay at the start, and each year's: the average year's running costs, and that year's replacements."""
    running = costs.loc[~costs["item"].isin(BOUGHT), "present_cost"].sum() - present_income
    capital, yearly = 0.0, np.full(settings.life_years, running / inputs.present_years)
    for name, (price, life_years, _) in purchase_prices(settings).items():
        capital += price * usage.sizes[name]
        for purchase in range(1, math.ceil(settings.life_years / life_years)):
            yearly[math.ceil(purchase * life_years) - 1] += price * usage.sizes[name]
    return capital, yearly
