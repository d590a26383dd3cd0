"""From irradiance to the output of panels. pvlib is imported only when needed, because it is slow to load."""

from dataclasses import replace

import numpy as np
import pandas as pd

from models.common.timeseries import Series

RATED_WM2 = 1000
GROUND_ALBEDO = 0.2


def on_tilted_panels(
    ghi: Series, *, tilt_deg: float, azimuth_deg: float | None = None, lat: float, lon: float
) -> Series:
    """Irradiance in the panels' plane, in W/m², with the sun where it is in the middle of each interval.

    The Erbs correlation splits the global irradiance into beam and diffuse, and Hay and Davies's sky model
    turns them to the plane.
    """
    from pvlib import irradiance, solarposition

    middles = ghi.times + pd.to_timedelta(ghi.minutes / 2, unit="min")
    sun = solarposition.ephemeris(middles, lat, lon)
    global_wm2 = pd.Series(ghi.values[:, 0].clip(min=0), middles, dtype=float)
    parts = irradiance.erbs(global_wm2, sun["zenith"], middles)
    toward_equator = 180 if lat >= 0 else 0
    in_plane = irradiance.get_total_irradiance(
        surface_tilt=tilt_deg,
        surface_azimuth=toward_equator if azimuth_deg is None else azimuth_deg,
        solar_zenith=sun["zenith"],
        solar_azimuth=sun["azimuth"],
        dni=parts["dni"],
        ghi=global_wm2,
        dhi=parts["dhi"],
        dni_extra=irradiance.get_extra_radiation(middles),
        albedo=GROUND_ALBEDO,
        model="haydavies",
    )
    return replace(ghi, values=np.where(global_wm2.isna(), np.nan, in_plane["poa_global"])[:, None])


def dc_capacity_factor(
    irradiance_wm2: np.ndarray,
    air_c: np.ndarray | float | None = None,
    *,
    temperature_coefficient_per_c: float = -0.004,
) -> np.ndarray:
    """DC output over the rated size. Cells warm as in Faiman's model, with a breeze of 1 m/s."""
    light_wm2 = irradiance_wm2.clip(min=0)
    if air_c is None:
        return light_wm2 / RATED_WM2
    from pvlib import pvsystem, temperature

    cell_c = temperature.faiman(light_wm2, air_c)
    return pvsystem.pvwatts_dc(light_wm2, cell_c, 1, temperature_coefficient_per_c).clip(min=0)
