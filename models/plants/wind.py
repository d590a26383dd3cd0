"""From wind speed to a turbine's output."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.common.errors import DataError, SettingsError
from models.common.units import KW_PER_MW
from models.plants.turbine_library import nameplate_kw, power_curves_kw
from models.plants.turbine_settings import (
    LARGEST_CAPACITY_FACTOR,
    LINEAR_TURBINE,
    NEUTRAL_SHEAR,
    TurbineSettings,
)

Speeds = NDArray[np.floating]

STANDARD_AIR_KG_M3 = 1.225
"""The density for which power curves are stated."""


@dataclass(frozen=True, kw_only=True)
class Turbine:
    """A power curve, with all else that decides a turbine's output. See `TurbineSettings`."""

    speeds_ms: tuple[float, ...]
    powers_kw: tuple[float, ...]
    rated_kw: float
    cut_out_ms: float
    loss_factor: float
    hub_height_m: float
    shear_exponent: float | None
    """None where it is measured."""

    @property
    def rated_mw(self) -> float:
        return self.rated_kw / KW_PER_MW

    def capacity_factor(self, hub_speed_ms: Speeds, air_kg_m3: Speeds | float | None = None) -> Speeds:
        """Output over nameplate, after losses, in the precision of the speeds. NaN stays NaN."""
        stopped = hub_speed_ms >= self.cut_out_ms
        hub_speed_ms = equivalent_speed(hub_speed_ms, air_kg_m3)
        factors = [power / self.rated_kw * (1 - self.loss_factor) for power in self.powers_kw]
        if len(factors) == 2 and factors[0] == 0:
            # One straight ramp needs no search, which makes a national grid several times quicker.
            cut_in, rated = self.speeds_ms
            output = np.clip(hub_speed_ms, cut_in, rated)
            output -= cut_in
            output *= factors[1] / (rated - cut_in)
        else:
            output = np.interp(hub_speed_ms, self.speeds_ms, factors, left=0).astype(hub_speed_ms.dtype)
        output[stopped] = 0
        return output


def build_turbine(settings: TurbineSettings, own_curve: pd.DataFrame | None = None) -> Turbine:
    """The turbine that the settings name. `own_curve` is the table in the file, if they name one."""
    if own_curve is not None:
        curve = _checked_curve(own_curve, settings.turbine)
    elif settings.turbine == LINEAR_TURBINE:
        curve = {4.0: 0.0, 12.0: 2000.0}
    else:
        curve = power_curves_kw()[settings.turbine]
    peak_kw = max(curve.values())
    own_kw = nameplate_kw(settings.turbine) if settings.turbine in power_curves_kw() else peak_kw
    rated_kw = settings.rated_kw or own_kw
    if peak_kw > LARGEST_CAPACITY_FACTOR * rated_kw:
        raise SettingsError(
            f"The curve of {settings.turbine} peaks at {peak_kw:g} kW, more than "
            f"{LARGEST_CAPACITY_FACTOR} times its nameplate of {rated_kw:g} kW. Correct rated_kw."
        )
    return Turbine(
        speeds_ms=tuple(curve),
        powers_kw=tuple(curve.values()),
        rated_kw=rated_kw,
        cut_out_ms=settings.cut_out_ms,
        loss_factor=settings.loss_factor,
        hub_height_m=settings.hub_height_m,
        shear_exponent=None if settings.shear_exponent == "measured" else settings.shear_exponent,
    )


def scale_speed(
    speed_ms: Speeds, *, height_m: float, hub_height_m: float, exponent: float | Speeds
) -> Speeds:
    """The power law: speed at the hub, from speed at another height."""
    return speed_ms if height_m == hub_height_m else speed_ms * (hub_height_m / height_m) ** exponent


def measured_shear(speed_ms: Speeds, other_ms: Speeds, *, height_m: float, other_height_m: float) -> Speeds:
    """The exponent that joins speeds at two heights, held within ±1. It is 1/7 where either is calm."""
    with np.errstate(divide="ignore", invalid="ignore"):
        exponent = np.log(speed_ms / other_ms) / float(np.log(height_m / other_height_m))
    return np.where((speed_ms == 0) | (other_ms == 0), NEUTRAL_SHEAR, exponent.clip(-1, 1))


def air_density_kg_m3(altitude_m: NDArray, air_c: NDArray | float | None = None) -> NDArray:
    """Dry air at the standard atmosphere's pressure and, unless `air_c` is given, its temperature (ISO 2533)."""
    standard_k = 288.15 - 0.0065 * altitude_m
    pressure_pa = 101_325 * (standard_k / 288.15) ** 5.25588
    return pressure_pa / (287.053 * (standard_k if air_c is None else air_c + 273.15))


def equivalent_speed(speed_ms: Speeds, air_kg_m3: Speeds | float | None) -> Speeds:
    """The speed that carries the same power in standard air (IEC 61400-12-1)."""
    if air_kg_m3 is None:
        return speed_ms
    return (speed_ms * np.cbrt(air_kg_m3 / STANDARD_AIR_KG_M3)).astype(speed_ms.dtype)


def _checked_curve(table: pd.DataFrame, file: str) -> dict[float, float]:
    speeds, powers = _curve_column(table, file, "speed_ms"), _curve_column(table, file, "power_kw")
    curve: dict[float, float] = {}
    for speed, power in sorted(zip(speeds, powers, strict=True)):
        if curve.setdefault(speed, power) != power:
            raise DataError(f"{file}: the speed {speed:g} m/s has two powers. Keep one of them.")
    if len(curve) < 2 or not any(curve.values()):
        raise DataError(f"{file}: a power curve needs at least two speeds, and some power. Add its rows.")
    if max(curve) > 90:
        raise DataError(f"{file}: a speed of {max(curve):g} m/s is not wind. Are the columns swapped?")
    return curve


def _curve_column(table: pd.DataFrame, file: str, name: str) -> list[float]:
    """The column whose header ends in the letters of `name`, so that "Wind speed (m/s)" is `speed_ms`."""
    letters = table.columns.astype(str).str.lower().str.replace("[^a-z]", "", regex=True)
    [found] = np.nonzero(letters.str.endswith(name.replace("_", "")))
    if len(found) != 1:
        headers = ", ".join(map(str, table.columns))
        raise DataError(f"{file}: a power curve needs one column called {name}, but it has: {headers}.")
    cells = table.iloc[:, found[0]]
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    [bad] = np.nonzero(~np.isfinite(values) | (values < 0))
    if len(bad):
        raise DataError(
            f"{file}, point {bad[0] + 1} of the curve: {name} is {cells.iloc[bad[0]]}. Give 0 or more."
        )
    return values.tolist()
