"""Portfolios for grids that are not connected: each region's own recommendation, and mixes of those."""

from dataclasses import replace

import pandas as pd

from models.common.errors import SolveError
from models.common.text import some
from models.wind_portfolio.derive.sites import ROUNDING, Caps
from models.wind_portfolio.methods.limits import Limits
from models.wind_portfolio.solve import Planner, Portfolio


def regional_portfolios(national: Planner, region_of: pd.Series) -> tuple[list[Portfolio], list[str]]:
    """Portfolios and warnings. A region shares out a unit of its own, under the same caps on sites."""
    weights, site_caps = national.settings.region_weights, national.limits.caps.site_caps
    regions = sorted(set(region_of[national.limits.usable].dropna()))
    if "firm_profit" not in national.settings.policies or (len(regions) < 2 and not weights):
        return [], []
    caps = {region: Caps.of_sites(site_caps * region_of.isin([region]).to_numpy()) for region in regions}
    too_small = [region for region in regions if caps[region].largest_total < 1 - ROUNDING]
    own = {
        region: _recommend(national, region, Limits.of(caps[region]))
        for region in regions
        if region not in too_small
    }
    if lacking := sorted(region for region in weights if weights[region] and region not in own):
        raise SolveError(
            f"region_weights gives weight to {some(lacking)}, where the filters and caps leave no room for "
            "a portfolio of the region's own. Loosen them, or remove the weight."
        )
    mixes = {"regions_equal": {} if too_small else dict.fromkeys(own, 1.0), "regions_weighted": weights}
    portfolios = [*own.values(), *(_mix(name, own, mix) for name, mix in mixes.items() if mix)]
    return portfolios, _warnings(national, portfolios, too_small, region_of)


def _recommend(national: Planner, region: str, limits: Limits) -> Portfolio:
    planner = replace(national, limits=limits)
    return replace(planner.recommend(planner.best_for("firm_profit")), name=f"region_{region}", kind="region")


def _mix(name: str, own: dict[str, Portfolio], weights: dict[str, float]) -> Portfolio:
    weighted = pd.DataFrame([weights.get(region, 0) * own[region].shares for region in own]).sum().to_numpy()
    return Portfolio(name=name, kind="regional_mix", shares=weighted / weighted.sum())


def _warnings(
    national: Planner, portfolios: list[Portfolio], too_small: list[str], region_of: pd.Series
) -> list[str]:
    warnings = []
    if too_small:
        warnings.append(
            f"The caps on sites leave no room for a portfolio within {some(too_small)} alone, "
            "so there is none, and no equal mix of regions."
        )
    if len(stray := region_of.index[region_of.isna() & national.limits.usable]):
        warnings.append(f"The regional portfolios leave out the sites that have no region: {some(stray)}.")
    for mix in portfolios:
        if mix.kind == "regional_mix" and national.limits.violation(mix.shares) > 1e-6:
            warnings.append(f"The portfolio {mix.name} follows its weights, and so exceeds region_caps.")
    return warnings
