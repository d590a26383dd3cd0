"""Which sites take part, and under what caps."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from models.common.errors import SettingsError, SolveError
from models.common.text import count, nearest, some
from models.wind_portfolio.settings import StudySettings

ROUNDING = 1e-9


@dataclass(frozen=True)
class Caps:
    """The largest shares of capacity that sites and regions may have."""

    site_caps: np.ndarray
    """0 at a site that may not be used."""
    members: np.ndarray
    """Capped regions × sites: true where the region holds the site. No site is in two."""
    region_caps: np.ndarray

    @classmethod
    def of_sites(cls, site_caps: np.ndarray) -> Self:
        return cls(site_caps, np.zeros((0, len(site_caps)), bool), np.zeros(0))

    @property
    def largest_total(self) -> float:
        """The most that the caps can hold. Below 1, there is no portfolio."""
        excess = np.maximum(self.members @ self.site_caps - self.region_caps, 0)
        return float(self.site_caps.sum() - excess.sum())


def candidate_sites(places: pd.DataFrame, settings: StudySettings) -> pd.DataFrame:
    """The rows of a dataset's site table that pass the filters on name, region and altitude."""
    for key in ("exclude_sites", "site_caps"):
        require_known(key, getattr(settings, key), places.index, "site")
    for key in ("regions", "region_caps", "region_weights"):
        if getattr(settings, key) and places.region.isna().all():
            raise SettingsError(
                f"{key} needs to know each site's region. Under [datasets.{settings.wind}], "
                "name a sites table with a region column, or a regions file."
            )
        require_known(key, getattr(settings, key) or (), places.region.dropna(), "region")
    places = places[~places.index.isin(settings.exclude_sites)]
    if settings.regions:
        places = places[places.region.isin(settings.regions)]
    if settings.max_altitude_m is not None:
        _require_altitudes(places, settings)
        places = places[places.altitude_m <= settings.max_altitude_m]
    if places.empty:
        raise SettingsError("No site is left by max_altitude_m, regions and exclude_sites. Loosen them.")
    return places


def productive(mean_mw: np.ndarray, settings: StudySettings) -> np.ndarray:
    """True at the sites that pass `min_mean_mw`. At 0 all do, even one that draws more than it makes."""
    return (mean_mw >= settings.min_mean_mw - ROUNDING) | (settings.min_mean_mw == 0)


def caps_of(places: pd.DataFrame, mean_mw: np.ndarray, settings: StudySettings) -> Caps:
    """The caps that the settings give. Raises if they cannot hold the whole unit of capacity."""
    if not (kept := productive(mean_mw, settings)).any():
        raise SolveError(
            f"No site reaches min_mean_mw = {settings.min_mean_mw:g}: the best gives {mean_mw.max():.4g} MW. "
            "Lower it."
        )
    site_caps = kept * np.array([settings.site_caps.get(site, settings.max_share) for site in places.index])
    regions = sorted(set(settings.region_caps) & set(places.region.dropna()))
    members = np.array([places.region.isin([region]) for region in regions], bool).reshape(-1, len(places))
    region_caps = np.array([settings.region_caps[region] for region in regions], float)
    caps = Caps(site_caps * ~members[region_caps == 0].any(axis=0), members, region_caps)
    if caps.largest_total < 1 - ROUNDING:
        given = [f"max_share = {settings.max_share:g}"] * (settings.max_share < 1)
        given += [key for key in ("site_caps", "region_caps") if getattr(settings, key)]
        raise SolveError(
            f"Under {' and '.join(given)}, the {count(kept.sum(), 'site')} left by the filters can hold only "
            f"{100 * caps.largest_total:.6g}% of the capacity. Raise the caps, or let more sites take part."
        )
    return caps


def require_known(key: str, names: Iterable[str], known: Iterable[str], what: str) -> None:
    choices = sorted(set(known))
    for name in sorted(set(names) - set(choices)):
        closest = ", ".join(f'"{choice}"' for choice in nearest(name, choices))
        raise SettingsError(f'{key} names "{name}", but there is no such {what}. The nearest are {closest}.')


def _require_altitudes(places: pd.DataFrame, settings: StudySettings) -> None:
    if len(unknown := places.index[places.altitude_m.isna()]):
        raise SettingsError(
            f"max_altitude_m is set, but the altitude of {some(unknown)} is not known. Under "
            f"[datasets.{settings.wind}], name a sites table with an altitude_m column, or an altitude file."
        )
