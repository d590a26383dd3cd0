"""What the hours mean for a plan, in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.capacity_expansion.inputs import Decisions, Inputs
from models.capacity_expansion.settings import StudySettings
from models.common.shared_tables import kind_named
from models.common.text import brief_percent, some
from models.common.units import MWH_PER_TWH

VARIABLE = ("wind", "solar")
LEANING_SHARE = 0.2
NOTABLE_SHARE = 1e-3


def hours_in_words(path: pd.DataFrame, years: pd.DataFrame, settings: StudySettings) -> str:
    """The headline's caveat on the plan's hours, if there is one."""
    if settings.hourly:
        year, short = _most_unserved(years)
        return f" In {year} it leaves {brief_percent(short)} of the demand unserved." * (
            short > NOTABLE_SHARE
        )
    final = path[path["year"] == years["year"].iloc[-1]]
    amounts = final["installed_mw" if final["energy_twh"].isna().any() else "energy_twh"]
    share = settings.demand_share or settings.renewable_share or 1
    share = max(share.values(), default=1) if isinstance(share, dict) else share
    if (
        share * amounts[final["technology"].map(kind_named).isin(VARIABLE)].sum()
        > LEANING_SHARE * amounts.sum()
    ):
        return " It leans on wind or sun, and its hours are unchecked: set hourly to check them."
    return ""


def _most_unserved(years: pd.DataFrame) -> tuple[int, float]:
    """The year in which the largest share of the demand goes unserved, and that share."""
    shares = (years["unserved_mwh"] / (years["energy_target_twh"] * MWH_PER_TWH)).fillna(0)
    return years["year"][shares.idxmax()], float(shares.max())


def hourly_warnings(inputs: Inputs, plan: Decisions, years: pd.DataFrame) -> Iterator[str]:
    if not (operator := inputs.operator):
        return
    year, share = _most_unserved(years)
    if share > NOTABLE_SHARE:
        yield (
            f"In {year}, {share:.1%} of the demand goes unserved. Serving it would "
            "cost more than hourly.unserved_price_per_mwh, or pass the cap or a limit on building."
        )
    technologies = operator.year.technologies
    if names := [
        n
        for n, each in technologies.items()
        if each.capacity_factor and not each.availability and kind_named(n) in VARIABLE
    ]:
        yield f"With no availability, {some(names)} is taken to run on demand at its capacity_factor. Name a dataset."
    new_mw = (inputs.installed_mw(plan.built_mw) - inputs.each("existing_mw")).max(axis=1)
    new_mw *= np.isnan(inputs.each("target_mw")).all(axis=1)  # A target may ask for more.
    if names := [
        n for n, mw, most in zip(technologies, new_mw, operator.ample_mw, strict=True) if mw > 0.999 * most
    ]:
        yield f"The plan builds the most {some(names)} that the search allows. Add a firm plant or a longer store."
