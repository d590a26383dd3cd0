"""From irradiance to the output of panels. pvlib is imported only when needed, because it is slow to load."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from models.common.timeseries import Series
from models.plants.solar_settings import PanelSettings

RATED_WM2 = 1000
GROUND_ALBEDO = 0.2
USUAL_WIND_MS = 2.5
"""Near the ground, over land."""
COATING_REFRACTIVE_INDEX = 1.29
"""Of the anti-reflective coating on a module's glass."""

Values = np.ndarray | float


@dataclass(frozen=True, kw_only=True)
class Weather:
    """One site's intervals. The optional values are NaN where they are not known."""

    times: pd.DatetimeIndex
    lat: float
    lon: float
    ghi_wm2: np.ndarray
    dni_wm2: Values = np.nan
    dhi_wm2: Values = np.nan
    albedo: Values = np.nan
    wind_ms: Values = np.nan


@dataclass(frozen=True)
class _Sky:
    zenith: np.ndarray
    azimuth: np.ndarray
    ghi: np.ndarray
    dni: np.ndarray
    dhi: np.ndarray
    dni_extra: np.ndarray


def sun_times(series: Series, snapshot_minutes: float | None = None) -> pd.DatetimeIndex:
    """When to take the sun's position: in the middle of a mean, or at the moment of a snapshot."""
    minutes = series.minutes / 2 if snapshot_minutes is None else snapshot_minutes
    return series.times + pd.to_timedelta(minutes, unit="min")


def ac_capacity_factor(
    weather: Weather, air_c: Values, panels: PanelSettings, *, loss_factor: float
) -> np.ndarray:
    """AC output for each kW of panels, after heat, system losses, the inverter and clipping.

    It follows PVWatts (Dobos, 2014, NREL/TP-6A20-62641), with shading between rows as in its version 8.
    """
    from pvlib import inverter

    incident_wm2, absorbed_wm2 = _light_on_rows(weather, panels)
    dc = dc_capacity_factor(
        absorbed_wm2,
        air_c,
        temperature_coefficient_per_c=panels.temperature_coefficient_per_c,
        heating_wm2=incident_wm2,
        wind_ms=np.nan_to_num(weather.wind_ms, nan=USUAL_WIND_MS),
    )
    efficiency = panels.inverter_efficiency
    ac = inverter.pvwatts(dc * (1 - loss_factor), 1 / panels.dc_ac_ratio / efficiency, efficiency)
    return np.where(np.isnan(weather.ghi_wm2 + air_c), np.nan, ac)


def dc_capacity_factor(
    irradiance_wm2: np.ndarray,
    air_c: Values | None = None,
    *,
    temperature_coefficient_per_c: float = -0.004,
    heating_wm2: np.ndarray | None = None,
    wind_ms: Values = 1.0,
) -> np.ndarray:
    """DC output over the rated size. Cells warm as in Faiman's model, by default under `irradiance_wm2`."""
    light_wm2 = irradiance_wm2.clip(min=0)
    if air_c is None:
        return light_wm2 / RATED_WM2
    from pvlib import pvsystem, temperature

    cell_c = temperature.faiman(light_wm2 if heating_wm2 is None else heating_wm2, air_c, wind_ms)
    return pvsystem.pvwatts_dc(light_wm2, cell_c, 1, temperature_coefficient_per_c).clip(min=0)


def on_tilted_panels(
    ghi: Series,
    *,
    tilt_deg: float,
    azimuth_deg: float | None = None,
    lat: float,
    lon: float,
    snapshot_minutes: float | None = None,
) -> Series:
    """Irradiance on a lone plane in W/m², by Hay and Davies's sky model, with no shading or reflection loss."""
    from pvlib import irradiance

    times = sun_times(ghi, snapshot_minutes)
    sky = _sky(Weather(times=times, lat=lat, lon=lon, ghi_wm2=ghi.values[:, 0]), "erbs")
    in_plane = irradiance.get_total_irradiance(
        *(tilt_deg, _facing(azimuth_deg, lat), sky.zenith, sky.azimuth, sky.dni, sky.ghi, sky.dhi),
        dni_extra=sky.dni_extra,
        albedo=GROUND_ALBEDO,
        model="haydavies",
    )
    return replace(ghi, values=np.where(np.isnan(sky.ghi), np.nan, in_plane["poa_global"])[:, None])


def pole_facing_warnings(*, tilt_deg: float | None, azimuth_deg: float | None, lat: float) -> list[str]:
    """Tools disagree on whether an azimuth of 0 is north or south. Near the equator it hardly matters."""
    equator_deg = _facing(None, lat)
    from_equator_deg = abs((_facing(azimuth_deg, lat) - equator_deg + 180) % 360 - 180)
    if from_equator_deg <= 112.5 or (tilt_deg or 0) < 5 or abs(lat) < 10:
        return []
    return [
        f"At latitude {lat:.1f}, panels with azimuth_deg = {azimuth_deg:g} face the pole and lose much of "
        f"their yield. It runs clockwise from north, so {equator_deg} faces the equator."
    ]


def _facing(azimuth_deg: float | None, lat: float) -> float:
    return (180 if lat >= 0 else 0) if azimuth_deg is None else azimuth_deg


def _sky(weather: Weather, split: Literal["erbs", "disc"]) -> _Sky:
    """The sun's position, and its light as beam and diffuse.

    Where only one of the two is known, the other is the rest of the global irradiance. Where neither is, the
    correlation named by `split` estimates the beam.
    """
    from pvlib import irradiance, solarposition

    sun = solarposition.ephemeris(weather.times, weather.lat, weather.lon)
    zenith, ghi = sun["zenith"].to_numpy(), weather.ghi_wm2.clip(min=0).astype(float)
    estimate = getattr(irradiance, split)(ghi, zenith, weather.times.day_of_year.to_numpy())["dni"]
    dni_extra = irradiance.get_extra_radiation(weather.times).to_numpy()
    height = np.cos(np.radians(zenith)).clip(min=0)
    dni, dhi = (np.where(known >= 0, known, np.nan) for known in (weather.dni_wm2, weather.dhi_wm2))
    # The floor under the sun's height keeps a small error at sunrise from becoming a huge beam.
    dni = np.where(np.isnan(dni), (ghi - dhi) / height.clip(min=0.065), dni).clip(0, dni_extra)
    dni = np.where(np.isnan(dni), estimate, dni)
    dhi = np.where(np.isnan(dhi), ghi - dni * height, dhi).clip(0, ghi)
    return _Sky(zenith, sun["azimuth"].to_numpy(), ghi, dni, dhi, dni_extra)


def _light_on_rows(weather: Weather, panels: PanelSettings) -> tuple[np.ndarray, np.ndarray]:
    """The irradiance that reaches the panels, by Perez's sky model, and the part that passes their glass."""
    from pvlib import atmosphere, iam, irradiance
    from pvlib.bifacial.utils import vf_row_sky_2d_integ

    sky, cover = _sky(weather, "disc"), panels.ground_cover_ratio
    tilt, azimuth, shaded = _orientation(sky, panels, weather.lat)
    incidence = irradiance.aoi(tilt, azimuth, sky.zenith, sky.azimuth)
    beam = (sky.dni * np.cos(np.radians(incidence))).clip(min=0) * (1 - shaded) * (sky.zenith < 90)
    airmass = atmosphere.get_relative_airmass(sky.zenith)
    open_sky = (1 + np.cos(np.radians(tilt))) / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        diffuse = irradiance.perez(
            tilt, azimuth, sky.dhi, sky.dni, sky.dni_extra, sky.zenith, sky.azimuth, airmass
        )
    # An interval whose middle is before sunrise still has some light, which is taken as even over the sky.
    diffuse = np.where(sky.zenith < 90, np.nan_to_num(diffuse), sky.dhi * open_sky)
    if cover:
        hidden = 1 - vf_row_sky_2d_integ(tilt, cover) / open_sky
        # Nearly upright panels are on a wall, where no row hides the sky. PVWatts takes them so too.
        diffuse *= 1 - hidden * np.interp(panels.tilt_deg or 0, [80, 90], [1, 0])
    albedo = np.where((weather.albedo > 0) & (weather.albedo < 1), weather.albedo, GROUND_ALBEDO)
    ground = irradiance.get_ground_diffuse(tilt, sky.ghi, albedo) * (1 - cover)
    through_glass = iam.martin_ruiz_diffuse(tilt)
    absorbed = beam * iam.physical(incidence, n_ar=COATING_REFRACTIVE_INDEX)
    absorbed += diffuse * through_glass["sky"] + ground * through_glass["ground"]
    return beam + diffuse + ground, absorbed


def _orientation(sky: _Sky, panels: PanelSettings, lat: float) -> tuple[Values, Values, Values]:
    """The panels' tilt and azimuth, and the share of them that the next row shades."""
    from pvlib import shading, tracking

    tilt, azimuth = panels.tilt_deg or 0, _facing(panels.azimuth_deg, lat)
    axis_tilt, axis_azimuth, rotation = 0.0, azimuth - 90, tilt
    if panels.tracking == "single_axis":
        axis_tilt, axis_azimuth = tilt, azimuth
        turned = tracking.singleaxis(
            sky.zenith, sky.azimuth, axis_tilt, axis_azimuth, panels.max_rotation_deg, backtrack=False
        )
        tilt, azimuth, rotation = (
            np.nan_to_num(turned[name]) for name in ("surface_tilt", "surface_azimuth", "tracker_theta")
        )
    if not panels.ground_cover_ratio:
        return tilt, azimuth, 0
    shaded = shading.shaded_fraction1d(
        *(sky.zenith, sky.azimuth, axis_azimuth, rotation),
        collector_width=panels.ground_cover_ratio,
        pitch=1,
        axis_tilt=axis_tilt,
    )
    return tilt, azimuth, np.nan_to_num(shaded)
