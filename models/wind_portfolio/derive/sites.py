"""Which sites take part, and under what caps."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.common.errors import SettingsError, SolveError
from models.common.text import count, nearest, some
from models.wind_portfolio.derive.capacities import Capacities, region_members
from models.wind_portfolio.settings import StudySettings

ROUNDING = 1e-9


@dataclass(frozen=True)
class Caps:
    """The least and the largest shares of capacity that sites and regions may have."""

    site_floors: np.ndarray
    """The share of the farms that already exist."""
    site_caps: np.ndarray
    """0 at a site that may not be used."""
    members: np.ndarray
    """Capped regions × sites: true where the region holds the site. No site is in two."""
    region_caps: np.ndarray

    @property
    def largest_total(self) -> float:
        """The most that the caps can hold. Below 1, there is no portfolio."""
        excess = np.maximum(self.members @ self.site_caps - self.region_caps, 0)
        return float(self.site_caps.sum() - excess.sum())

    @property
    def allows_a_portfolio(self) -> bool:
        return self.site_floors.sum() - ROUNDING <= 1 <= self.largest_total + ROUNDING


def candidate_sites(places: pd.DataFrame, settings: StudySettings) -> pd.DataFrame:
    """The rows of a dataset's site table that pass the filters on name, region and altitude."""
    for key in ("exclude_sites", "site_caps", "site_limits_mw", "existing_mw"):
        if not isinstance(names := getattr(settings, key) or (), str):
            require_known(key, names, places.index, "site")
    for key in ("regions", "region_caps", "region_limits_mw", "region_weights"):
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
    caps, total_mw = caps_within(places, kept, settings), settings.total_capacity_mw or 0
    if (existing := caps.site_floors.sum()) > 1 + ROUNDING:
        raise SettingsError(
            f"existing_mw adds up to {existing * total_mw:,.6g} MW, more than total_capacity_mw = {total_mw:g}. "
            "The total includes the existing farms, so raise it."
        )
    if not caps.allows_a_portfolio:
        given = [f"max_share = {settings.max_share:g}"] * (settings.max_share < 1)
        given += settings.changed("site_caps", "region_caps")
        given += [key for key in settings.keys_in_mw if key != "existing_mw"]
        held = f"{100 * caps.largest_total:.6g}% of the capacity"
        if total_mw and settings.keys_in_mw:
            held = f"{caps.largest_total * total_mw:,.6g} MW of total_capacity_mw = {total_mw:g}"
        raise SolveError(
            f"Under {' and '.join(given)}, the {count(kept.sum(), 'site')} left by the filters can hold only "
            f"{held}. Raise the caps, or let more sites take part."
        )
    return caps


def caps_within(places: pd.DataFrame, may_build: np.ndarray, settings: StudySettings) -> Caps:
    """The tighter of the caps on shares and the limits in MW. An existing farm stays, whatever the caps."""
    typed = np.array([settings.site_caps.get(site, settings.max_share) for site in places.index])
    site_caps = may_build * typed
    floors, by_region = np.zeros(len(places)), dict(settings.region_caps)
    if total_mw := settings.total_capacity_mw:
        in_mw = Capacities.of(places, settings, may_build=may_build)
        floors = in_mw.existing_mw / total_mw
        site_caps = np.minimum(site_caps, in_mw.site_limits_mw / total_mw)
        for region, limit_mw in settings.region_limits_mw.items():
            by_region[region] = min(by_region.get(region, 1), limit_mw / total_mw)
    regions, members = region_members(places, by_region)
    region_caps, built = np.array([by_region[region] for region in regions], float), members @ floors
    site_caps = np.maximum(site_caps * ~members[region_caps <= built].any(axis=0), floors)
    return Caps(floors, site_caps, members, np.maximum(region_caps, built))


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
