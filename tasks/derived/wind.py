"""A turbine's output at each site of a wind dataset, by its own power curve or by one fitted to meters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from data_lake.datasets.dataset import Dataset, Window
from data_lake.datasets.derivation_settings import Calibration
from data_lake.datasets.settings import DatasetSettings
from models.common.calendar.grid import on_steps
from models.common.errors import DataError
from models.common.timeseries import Series
from models.plants.calibration import SPEEDS_MS, MeteredWind, fit_to_meter, output_of
from models.plants.calibration_tables import CURVES, ERRORS
from models.plants.wind import Turbine, air_density_kg_m3, equivalent_speed
from tasks.derived.pairing import NEARBY_KM, AirTemperature, distances_km, matching_sites
from tasks.derived.recipe import Recipe, plant_readings
from tasks.studies.choosing import choose_site
from tasks.studies.context import Context
from tasks.studies.wind_output import hub_speed, note_on_output, read_turbine

LONGEST_METER_MINUTES = 180


@dataclass(frozen=True)
class _Farm:
    """A turbine in the wind of one dataset."""

    wind: Dataset
    turbine: Turbine
    density: float | str | None
    air: AirTemperature | float | None

    def weather_in(self, window: Window, sites: Sequence[str]) -> tuple[Series, np.ndarray | float | None]:
        """The speed at the hub, and the air's density there."""
        speed = hub_speed(window, self.turbine, sites)
        if not isinstance(self.density, str) or not len(speed.times):
            return speed, None if isinstance(self.density, str) else self.density
        altitude_m = self.wind.sites.altitude_m[list(sites)]
        if altitude_m.isna().any():
            raise DataError(
                f'air_density_kg_m3 = "altitude" needs the altitude of "{altitude_m.isna().idxmax()}". Under '
                f"[datasets.{self.wind.name}], set sites to a table with altitude_m; or give a number."
            )
        air_c: np.ndarray | float | None
        if isinstance(self.air, AirTemperature):
            beside = [self.air.sites[row] for row in self.wind.sites.index.get_indexer(sites)]
            air_c = replace(self.air, sites=beside).during(speed)
        else:
            air_c = self.air
        return speed, air_density_kg_m3(altitude_m.to_numpy(float) + self.turbine.hub_height_m, air_c)


def wind_plant(settings: DatasetSettings, context: Context) -> Recipe:
    turbine, recipe = read_turbine(context, settings), Recipe()

    def farm_in(name: str) -> _Farm:
        wind, air = context.dataset(name), settings.air_temperature_c
        if isinstance(air, str):
            at_sites = AirTemperature.beside(wind, context.dataset(air), recipe.warnings)
            return _Farm(wind, turbine, settings.air_density_kg_m3, at_sites)
        return _Farm(wind, turbine, settings.air_density_kg_m3, air)

    farm, curves = farm_in(settings.from_[0]), None
    if calibration := settings.calibrate:
        metered = farm_in(calibration.wind or farm.wind.name)
        curves = _fitted_curves(farm.wind, metered, calibration, context, recipe)

    def output_in(window: Window) -> Series:
        speed, density = farm.weather_in(window, list(farm.wind.sites.index))
        if curves is None:
            return replace(speed, values=turbine.capacity_factor(speed.values, density))
        standard, stopped = equivalent_speed(speed.values, density), speed.values >= turbine.cut_out_ms
        output = [output_of(*site) for site in zip(curves, standard.T, stopped.T, strict=True)]
        return replace(speed, values=np.column_stack(output))

    recipe.includes_losses = bool(calibration or settings.loss_factor)
    recipe.is_uncalibrated = not calibration
    recipe.notes.append(note_on_output(farm.wind, turbine))
    recipe.readings = plant_readings(farm.wind, output_in)
    return recipe


def _fitted_curves(
    wind: Dataset, metered: _Farm, calibration: Calibration, context: Context, recipe: Recipe
) -> list[np.ndarray]:
    """Each site's curve: the mean of those of its own meters, else of its region's, else of all."""
    meters = [context.dataset(name) for name in calibration.meter]
    pairs = [pair for meter in meters for pair in _pairs(meter, metered, calibration)]
    fits = [fit_to_meter(pair, calibration.years) for pair in pairs]
    recipe.warnings += [warning for fit in fits for warning in fit.warnings]
    recipe.notes += [note for fit in fits for note in fit.notes]
    recipe.tables[ERRORS.name] = pd.concat(fit.errors for fit in fits)
    recipe.tables[CURVES.name] = pd.concat(
        pd.DataFrame(
            dict(zip(CURVES.column_names, (pair.meter, pair.meter_site, SPEEDS_MS, fit.curve), strict=True))
        )
        for pair, fit in zip(pairs, fits, strict=True)
    )
    at_meters = metered.wind.sites.loc[[pair.site for pair in pairs]]
    curves = np.array([fit.curve for fit in fits])
    recipe.warnings += _far_site_warnings(wind.sites, at_meters)
    chosen = []
    for site, region in wind.sites.region.items():
        own = (at_meters.index == site) & (wind.name == metered.wind.name)
        near = (at_meters.region == region).to_numpy()
        chosen.append(curves[own if own.any() else near if near.any() else slice(None)].mean(axis=0))
    return chosen


def _pairs(meter: Dataset, farm: _Farm, calibration: Calibration) -> list[MeteredWind]:
    wind = farm.wind
    if calibration.site:
        sites = [choose_site(wind, calibration.site, "calibrate.site")] * len(meter.sites)
    else:
        sites = matching_sites(meter, wind, "Set calibrate.site, or give the meter `sites` with coordinates.")
    window, distinct = wind.window(meter.record.start_us, meter.record.end_us), sorted(set(sites))
    speed, density = farm.weather_in(window, distinct)
    if not len(speed.times):
        raise DataError(
            f"calibrate: {wind.name} has no wind for the dates of the meter {meter.name}. Give wind for those "
            "dates, if need be in another dataset that calibrate.wind names."
        )
    modelled = {
        "speed_ms": equivalent_speed(speed.values, density),
        "stopped": (speed.values >= farm.turbine.cut_out_ms).astype(float),
        "uncalibrated": farm.turbine.capacity_factor(speed.values, density),
    }
    pairs = []
    for meter_site, site in zip(meter.sites.index, sites, strict=True):
        output = meter.read(sites=[meter_site])
        wind_minutes, meter_minutes = (int(np.median(each.minutes)) for each in (speed, output))
        if meter_minutes > max(wind_minutes, LONGEST_METER_MINUTES):
            raise DataError(
                f"calibrate: {meter.name} has a reading every {meter_minutes / 60:g} hours, which hides how output "
                "follows the wind. Give hourly readings, or use loss_factor in place of calibrate."
            )
        minutes = max(wind_minutes, meter_minutes)
        origin = (speed if minutes == wind_minutes else output).times[0].tz_convert(meter.timezone)
        columns = {
            name: replace(speed, values=values[:, [distinct.index(site)]])
            for name, values in modelled.items()
        }
        compared = columns | {"metered": output}
        steps = {name: on_steps(each, minutes, origin)[0] for name, each in compared.items()}
        pairs.append(
            MeteredWind(
                meter=meter.name,
                meter_site=meter_site,
                site=site,
                step_hours=minutes / 60,
                steps=pd.DataFrame(steps).dropna(),
                published=partial(_published, columns, minutes, origin),
            )
        )
    return pairs


def _published(
    weather: dict[str, Series], minutes: int, origin: pd.Timestamp, curve: np.ndarray
) -> pd.Series:
    """Output in each of the wind's own steps, and then its mean over the meter's."""
    output = output_of(curve, weather["speed_ms"].values, weather["stopped"].values)
    return on_steps(replace(weather["speed_ms"], values=output), minutes, origin)[0]


def _far_site_warnings(sites: pd.DataFrame, at_meters: pd.DataFrame) -> list[str]:
    distance_km = np.nan_to_num(distances_km(sites, at_meters)[0])
    if not (far := distance_km > NEARBY_KM).any():
        return []
    return [
        f"{far.sum():,} of the sites are over {NEARBY_KM} km from any meter ({sites.index[distance_km.argmax()]}: "
        f"{distance_km.max():,.0f} km). A fit holds only for like terrain and turbines."
    ]
