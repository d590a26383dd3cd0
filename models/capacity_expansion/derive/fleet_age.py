"""When the starting fleet was built, and so when it retires, from its history."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.settings import StudySettings, TechnologySettings

EARLY_YEARS = 5
MUCH_OF_FLEET, MUCH_OF_PACE = 0.05, 2
"""A first row is older than its year if it is over this share of the fleet, and so many years' building."""


def is_dated_by_history(typed: TechnologySettings) -> bool:
    return bool(typed.life_years) and typed.retirements_mw is None and typed.initial_mw is None


def ends_of_life_mw(settings: StudySettings, name: str, histories: Histories) -> dict[int, float]:
    """When the standing fleet retires. Plants that have outlived their life are taken as rebuilt at its end."""
    past_mw, first_year = _past_mw(settings, name, histories), settings.first_year
    life_years = settings.technologies[name].life_years or 1
    past_mw = pd.concat([pd.Series({_year_of_nothing(past_mw, life_years): 0.0}), past_mw])
    years = np.arange(past_mw.index[0], past_mw.index[-1] + 1)
    # The oldest plants go first, so what stands is the latest additions.
    additions_mw = np.maximum(np.diff(np.interp(years, past_mw.index, past_mw), prepend=0), 0)
    standing_mw = np.diff(np.minimum(additions_mw[::-1].cumsum(), past_mw.iloc[-1]), prepend=0)[::-1]
    ends = first_year + (years - first_year) % life_years
    return dict(pd.Series(standing_mw).groupby(ends).sum())


def fleet_age_warnings(settings: StudySettings, histories: Histories) -> Iterator[str]:
    for name, typed in settings.technologies.items():
        if is_dated_by_history(typed):
            past_mw = _past_mw(settings, name, histories)
            began, first = _year_of_nothing(past_mw, typed.life_years or 1) + 1, past_mw.index[0]
            if began < first:
                yield (
                    f"{name}'s history starts with {past_mw.iloc[0]:,.0f} MW in {first}, which is taken to have been "
                    f"built evenly from {began}, and to retire so. Add the earlier years, or set "
                    f"technologies.{name}.retirements_mw."
                )


def _past_mw(settings: StudySettings, name: str, histories: Histories) -> pd.Series:
    return histories.before(settings.first_year).column(name, "installed_mw")


def _year_of_nothing(past_mw: pd.Series, life_years: int) -> int:
    """The year before the first row's plants began to be built, at the pace of the next years or over a life."""
    first, first_mw = int(past_mw.index[0]), past_mw.iloc[0]
    span = min(EARLY_YEARS, past_mw.index[-1] - first)
    pace_mw = max(np.interp(first + span, past_mw.index, past_mw) - first_mw, 0) / max(span, 1)
    if first_mw <= max(MUCH_OF_FLEET * past_mw.iloc[-1], MUCH_OF_PACE * pace_mw):
        return first - 1
    return first - round(first_mw / max(pace_mw, first_mw / life_years))
