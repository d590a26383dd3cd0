"""The wind resource, before any portfolio: site statistics, profiles, covariance and correlation."""

import numpy as np
import pandas as pd

from models.common.outcome import Outcome
from models.common.text import some
from models.wind_portfolio.derive.moments import HOURS_OF_DAY, MONTHS, Moments

EARTH_RADIUS_KM = 6371.0
MOST_BANDS = 40
STILL_MW = 1e-6


def describe_resource(moments: Moments, places: pd.DataFrame, rated_mw: float, *, is_hourly: bool) -> Outcome:
    """`is_hourly` says whether the intervals are short enough to show the time of day."""
    sites, std_mw = places.index, np.sqrt(moments.covariance.diagonal())
    statistics = {"mean_mw": moments.mean, "std_mw": std_mw, "capacity_factor": moments.mean / rated_mw}
    tables = {
        "derived.wind_sites": places[["lat", "lon", "region"]].assign(**statistics).reset_index(names="site"),
        "derived.wind_monthly": _profile(moments, sites, MONTHS, "month", first=1),
        "derived.wind_covariance": _covariance_table(moments.covariance, sites),
    }
    if is_hourly:
        tables["derived.wind_hourly"] = _profile(moments, sites, HOURS_OF_DAY, "local_hour", first=0)
    located = (std_mw > STILL_MW) & places[["lat", "lon"]].notna().all(axis=1).to_numpy()
    if located.sum() > 1:
        covariance = moments.at(located).covariance
        tables["derived.wind_correlation"] = _correlation_table(covariance, places[located])
    warnings = []
    if len(calm := sites[(std_mw <= STILL_MW) & (moments.mean <= STILL_MW)]):
        warnings.append(
            f"There is no output at {some(calm)}. Nothing is steadier, so the frontier's low end "
            "and min_variability favour such sites. Set min_mean_mw to leave them out."
        )
    return Outcome(tables=tables, warnings=warnings, notes=_twins(moments, sites))


def _profile(moments: Moments, sites: pd.Index, periods: slice, column: str, *, first: int) -> pd.DataFrame:
    [seen] = np.nonzero(moments.period_hours[periods])
    means = moments.period_mwh[periods][seen] / moments.period_hours[periods][seen, None]
    site = pd.Categorical.from_codes(np.repeat(np.arange(len(sites)), len(seen)), sites)
    return pd.DataFrame({"site": site, column: np.tile(seen + first, len(sites)), "mean_mw": means.T.ravel()})


def _covariance_table(covariance: np.ndarray, sites: pd.Index) -> pd.DataFrame:
    codes = pd.Categorical(sites, sites).codes
    columns = {
        "site_a": pd.Categorical.from_codes(np.repeat(codes, len(sites)), sites),
        "site_b": pd.Categorical.from_codes(np.tile(codes, len(sites)), sites),
        "covariance_mw2": covariance.ravel(),
    }
    return pd.DataFrame(columns, copy=False)


def _correlation_table(covariance: np.ndarray, places: pd.DataFrame) -> pd.DataFrame:
    lat, lon = np.radians(places[["lat", "lon"]].to_numpy(float)).T
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    pairs, spread = np.tri(len(places), k=-1, dtype=bool), np.sqrt(covariance.diagonal())
    distance_km = EARTH_RADIUS_KM * np.arccos((points @ points.T)[pairs].clip(-1, 1))
    correlation = (covariance / spread / spread[:, None])[pairs].clip(-1, 1)
    width_km = next(km for km in (1, 2, 5, 10, 25, 50, 100, 250, 1000) if distance_km.max() < MOST_BANDS * km)
    band = (distance_km / width_km).astype(int)
    [filled] = np.nonzero(counts := np.bincount(band))
    mean = np.bincount(band, correlation)[filled] / counts[filled]
    square = np.bincount(band, correlation**2)[filled] / counts[filled]
    return pd.DataFrame(
        {
            "from_km": filled * float(width_km),
            "to_km": (filled + 1.0) * width_km,
            "pairs": counts[filled],
            "correlation": mean,
            "correlation_std": np.sqrt(np.maximum(square - mean**2, 0)),
        }
    )


def _twins(moments: Moments, sites: pd.Index) -> list[str]:
    """Identical sites are neighbours in order of their means, and their difference has no variance."""
    order = np.argsort(moments.mean, kind="stable")
    first, second, covariance = order[:-1], order[1:], moments.covariance
    both = covariance[first, first] + covariance[second, second]
    same = (both - 2 * covariance[first, second] < 1e-6 * both) & (np.diff(moments.mean[order]) < 1e-9)
    pairs = [f"{a} = {b}" for a, b in zip(sites[first[same]], sites[second[same]], strict=True)]
    return [f"Identical sites, between which any split is as good: {some(pairs)}."] if pairs else []
