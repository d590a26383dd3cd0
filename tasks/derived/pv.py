"""A PV plant's AC output at each site of an irradiance dataset."""

from dataclasses import replace

import numpy as np

from data_lake.datasets.dataset import Dataset, Window
from data_lake.datasets.settings import DatasetSettings
from models.common.errors import DataError
from models.common.timeseries import Series
from models.plants.solar import Weather, ac_capacity_factor, pole_facing_warnings, sun_times
from models.plants.solar_settings import SYSTEM_LOSSES
from tasks.derived.companions import companion
from tasks.derived.pairing import AirTemperature, values_beside
from tasks.derived.recipe import Recipe, plant_readings
from tasks.studies.context import Context

LONGEST_READING_MINUTES = 180
MILD_AIR_C = 20.0
WEATHER_FIELDS = {"direct": "dni_wm2", "diffuse": "dhi_wm2", "albedo": "albedo", "wind": "wind_ms"}


def pv_plant(settings: DatasetSettings, context: Context) -> Recipe:
    sun = context.dataset(settings.from_[0])
    places = _places(sun)
    loss_factor = settings.loss_factor if "loss_factor" in settings.model_fields_set else SYSTEM_LOSSES
    recipe = Recipe(includes_losses=True)
    extras = {name: found for name in WEATHER_FIELDS if (found := companion(sun, name))}
    air = _air(settings, context, sun, recipe)
    recipe.notes += [f"System losses of {loss_factor:.1%} and the inverter's are included.", _sources(extras)]
    for lat in sorted({places[:, 0].min(), places[:, 0].max()}):
        recipe.warnings += pole_facing_warnings(
            tilt_deg=settings.tilt_deg, azimuth_deg=settings.azimuth_deg, lat=lat
        )

    def output_in(window: Window) -> Series:
        ghi = window.read()
        if not len(ghi.times):
            return ghi
        _refuse_long_means(sun, ghi)
        known = {
            WEATHER_FIELDS[name]: values_beside(ghi, one, list(one.sites.index))
            for name, one in extras.items()
        }
        air_c = air.during(ghi) if isinstance(air, AirTemperature) else np.full(ghi.values.shape, air)
        times, output = sun_times(ghi, sun.snapshot_minutes), np.empty_like(ghi.values)
        for column, (lat, lon) in enumerate(places):
            others = {name: values[:, column] for name, values in known.items()}
            weather = Weather(times=times, lat=lat, lon=lon, ghi_wm2=ghi.values[:, column], **others)
            output[:, column] = ac_capacity_factor(
                weather, air_c[:, column], settings, loss_factor=loss_factor
            )
        return replace(ghi, values=output)

    recipe.readings = plant_readings(sun, output_in)
    return recipe


def _places(sun: Dataset) -> np.ndarray:
    places = sun.sites[["lat", "lon"]]
    if (unknown := places.isna().any(axis=1)).any():
        raise DataError(
            f'PV needs to know where the site "{unknown.idxmax()}" is. Under [datasets.{sun.name}], '
            "set sites to a table with the columns site, lat and lon."
        )
    return places.to_numpy(float)


def _air(settings: DatasetSettings, context: Context, sun: Dataset, recipe: Recipe) -> AirTemperature | float:
    if isinstance(given := settings.air_temperature_c, str):
        return AirTemperature.beside(sun, context.dataset(given), recipe.warnings)
    if given is not None:
        return given
    if own := companion(sun, "temperature"):
        recipe.notes.append(f"The air temperature is that in the files of {sun.name}.")
        return AirTemperature(own, list(own.sites.index), recipe.warnings)
    recipe.warnings.append(
        f"The air is taken to be at {MILD_AIR_C:g} °C, and each 10 °C more costs about 4% of the yield. "
        "Set air_temperature_c to a temperature dataset or a constant."
    )
    return MILD_AIR_C


def _sources(extras: dict[str, Dataset]) -> str:
    words = {"direct": "direct light", "diffuse": "diffuse light", "albedo": "albedo", "wind": "wind speed"}
    used = f"Also read from its files: {', '.join(words[name] for name in extras)}. " if extras else ""
    if extras.keys() & {"direct", "diffuse"}:
        return used.strip()
    return f"{used}Direct light was estimated from the global irradiance."


def _refuse_long_means(sun: Dataset, ghi: Series) -> None:
    if (minutes := ghi.minutes.max()) > LONGEST_READING_MINUTES:
        raise DataError(
            f"{sun.name} has readings of {minutes / 60:g} hours, over which the sun's position says little. "
            "Give hourly irradiance."
        )
