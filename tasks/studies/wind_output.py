"""A turbine's output at each site of a `wind` or `generation` dataset, for any study that needs it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from data_lake.datasets.dataset import Dataset, Window
from models.common.errors import SettingsError
from models.common.settings import FileName
from models.common.timeseries import Series
from models.plants.turbine_settings import TurbineSettings
from models.plants.wind import Turbine, build_turbine, measured_shear, scale_speed
from tasks.studies.context import Context


def read_capacity_factor(context: Context, dataset_name: str, settings: TurbineSettings, site: str) -> Series:
    """The whole series of output over nameplate, after losses. It may be a little below 0 or above 1."""
    dataset = context.dataset(dataset_name)
    everything = dataset.window(dataset.record.start_us, dataset.record.end_us)
    return capacity_factor_in(everything, read_turbine(context, settings), [site])


def read_turbine(context: Context, settings: TurbineSettings) -> Turbine:
    if not isinstance(settings.turbine, FileName):
        return build_turbine(settings)
    from data_lake.sources.table.side_table import SideTable  # Slow to load, and few studies need it.

    return build_turbine(settings, SideTable(context.file(settings.turbine)).frame())


def capacity_factor_in(window: Window, turbine: Turbine, sites: Sequence[str] | None = None) -> Series:
    if turbine.loss_factor and window.dataset.includes_losses:
        raise SettingsError(
            f"Dataset {window.dataset.name} is already net of its losses, so loss_factor would count them twice. "
            "Remove it here. For a further loss, scale the dataset with sql."
        )
    if window.dataset.kind == "generation":
        series = window.read(sites=sites)
        return replace(series, values=series.values * (1 - turbine.loss_factor))
    series = hub_speed(window, turbine, sites)
    return replace(series, values=turbine.capacity_factor(series.values))


def idle_turbine_warnings(
    dataset: Dataset, settings: TurbineSettings, *, used: Sequence[str] = ()
) -> list[str]:
    """Warn of turbine settings that have no effect on a `generation` dataset, except those in `used`."""
    keys = [key for key in TurbineSettings.model_fields if key not in ("loss_factor", *used)]
    if dataset.kind != "generation" or not (idle := settings.changed(*keys)):
        return []
    return [
        f"Dataset {dataset.name} already holds capacity factors, so nothing comes of {', '.join(idle)}. "
        "Name a wind dataset to model the turbine."
    ]


def note_on_output(dataset: Dataset, turbine: Turbine) -> str:
    """How the output was made, for `meta.notes`."""
    if dataset.kind == "generation":
        return f"Capacity factors were multiplied by a nameplate of {turbine.rated_kw:g} kW."
    height_m, *others_m = _heights_used(dataset, turbine)
    if height_m == turbine.hub_height_m:
        return f"Wind was read at the hub height, {height_m:g} m."
    shear = (
        f"the shear measured from {others_m[0]:g} m"
        if others_m
        else f"an exponent of {turbine.shear_exponent:.3g}"
    )
    return f"Wind at {height_m:g} m was scaled to {turbine.hub_height_m:g} m with {shear}."


def _heights_used(dataset: Dataset, turbine: Turbine) -> list[float]:
    """The height nearest the hub (the higher of two as near), and the next if the shear is measured."""
    heights = sorted(dataset.heights_m, key=lambda height: (abs(height - turbine.hub_height_m), -height))
    if turbine.shear_exponent is not None or heights[0] == turbine.hub_height_m:
        return heights[:1]
    if len(heights) < 2:
        raise SettingsError(
            f'shear_exponent = "measured" needs wind at two heights, but the dataset {dataset.name} has '
            f"only {heights[0]:g} m. Give a number, or remove height_m under [datasets.{dataset.name}]."
        )
    return heights[:2]


def hub_speed(window: Window, turbine: Turbine, sites: Sequence[str] | None) -> Series:
    height_m, *others_m = _heights_used(window.dataset, turbine)
    series = window.read(height_m=height_m, sites=sites)
    exponent: float | np.ndarray = turbine.shear_exponent or 0
    if others_m:
        other = window.read(height_m=others_m[0], sites=sites)
        aligned = pd.DataFrame(other.values, other.times).reindex(series.times).to_numpy()
        exponent = measured_shear(series.values, aligned, height_m=height_m, other_height_m=others_m[0])
    speeds = scale_speed(
        series.values, height_m=height_m, hub_height_m=turbine.hub_height_m, exponent=exponent
    )
    return replace(series, values=speeds)
