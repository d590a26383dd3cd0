"""Portfolios for grids that are not connected: each region's own recommendation, and mixes of those."""

from dataclasses import replace

import numpy as np
import pandas as pd

from models.common.errors import SolveError
from models.common.text import some
from models.wind_portfolio.derive.sites import caps_within, productive
from models.wind_portfolio.methods.limits import Limits
from models.wind_portfolio.solve import Planner, Portfolio


def regional_portfolios(national: Planner, places: pd.DataFrame) -> tuple[list[Portfolio], list[str]]:
    """Portfolios and warnings. A region shares out a unit of its own, under the same caps on sites."""
    settings, weights = national.settings, national.settings.region_weights
    regions = sorted(set(places.region[national.limits.usable].dropna()))
    if "firm_profit" not in settings.policies or (len(regions) < 2 and not weights):
        return [], []
    own = {region: _recommend(national, places, region, part=1) for region in regions}

    def mix(name: str, parts: dict[str, float]) -> tuple[list[Portfolio], list[str]]:
        """The mix, or else the regions that cannot hold their part. Limits in MW bind a part less than the whole."""
        parts = {region: part / sum(parts.values()) for region, part in sorted(parts.items()) if part}
        found = {region: own.get(region) for region in parts}
        if settings.keys_in_mw:
            found = {region: _recommend(national, places, region, part=parts[region]) for region in parts}
        shares = [parts[region] * one.shares for region, one in found.items() if one]
        if lacking := [region for region in found if not found[region]]:
            return [], lacking
        mixed = Portfolio(name=name, kind="regional_mix", shares=np.sum(shares, axis=0))
        return [mixed] if shares else [], []

    equal, too_small = mix("regions_equal", dict.fromkeys(regions, 1.0))
    weighted, lacking = mix("regions_weighted", weights)
    if lacking:
        raise SolveError(
            f"region_weights gives weight to {some(lacking)}, where the filters, caps and existing farms allow no "
            "portfolio of that size. Loosen them, or change the weight."
        )
    portfolios = [*filter(None, own.values()), *equal, *weighted]
    return portfolios, _warnings(national, portfolios, too_small, places.region)


def _recommend(national: Planner, places: pd.DataFrame, region: str, *, part: float) -> Portfolio | None:
    """The region's portfolio for `part` of the total capacity, if its sites can hold that."""
    settings, inside = national.settings, places.region.isin([region]).to_numpy()
    own_mw = part * (settings.total_capacity_mw or 0)
    alone = settings.model_copy(update={"region_caps": {}, "total_capacity_mw": own_mw})
    caps = caps_within(places, productive(national.moments.mean, settings), alone)
    caps = replace(caps, site_floors=caps.site_floors * inside, site_caps=caps.site_caps * inside)
    if not caps.allows_a_portfolio:
        return None
    planner = replace(national, limits=Limits.of(caps))
    return replace(planner.recommend(planner.best_for("firm_profit")), name=f"region_{region}", kind="region")


def _warnings(
    national: Planner, portfolios: list[Portfolio], too_small: list[str], region_of: pd.Series
) -> list[str]:
    warnings = []
    if too_small:
        warnings.append(
            f"The caps allow no portfolio within {some(too_small)} alone, so there is no equal mix of regions."
        )
    if len(stray := region_of.index[region_of.isna() & national.limits.usable]):
        warnings.append(f"The regional portfolios leave out the sites that have no region: {some(stray)}.")
    for mix in portfolios:
        if mix.kind == "regional_mix" and national.limits.violation(mix.shares) > 1e-6:
            broken = (
                "region_caps or leaves out existing farms" if national.settings.existing_mw else "region_caps"
            )
            warnings.append(f"The portfolio {mix.name} follows its weights, and so exceeds {broken}.")
    return warnings
