"""The settings that turn wind into power, in every study that has a turbine."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from models.common.plausible import Plausible
from models.common.settings import FileName, Settings, one_of, project_file
from models.common.text import nearest
from models.plants.turbine_library import power_curves_kw

LINEAR_TURBINE = "v90-linear"
NEUTRAL_SHEAR = 1 / 7
LARGEST_LOSS = 0.5
LARGEST_CAPACITY_FACTOR = 1.1
"""Output above the nameplate is real and is kept, up to the limit that metered data is validated against."""


Shear = Annotated[
    Annotated[float, Field(ge=-1, le=1, strict=True)] | Literal["measured"],
    one_of('give a number from -1 to 1, such as 0.143, or "measured"'),
]


class TurbineSettings(Settings):
    turbine: Annotated[str, project_file(".csv", ".tsv", ".txt", ".xlsx")] = LINEAR_TURBINE
    """The curve: "v90-linear", a windpowerlib name such as "E-82/2300", or a CSV of `speed_ms, power_kw`."""
    rated_kw: Annotated[float | None, Plausible(0, 30_000, {"W": 1e-3})] = Field(default=None, gt=0)
    """The nameplate. By default the library's figure, or the peak of your own curve."""
    hub_height_m: float = Field(default=100, gt=0, le=500)
    """The height to which wind speeds are scaled."""
    shear_exponent: Shear = NEUTRAL_SHEAR
    """The power law's exponent, or "measured" for each interval's own, from the two nearest heights."""
    cut_out_ms: Annotated[float, Plausible(10, 45, {"km/h": 1 / 3.6})] = Field(default=25, gt=0)
    """The speed from which the turbine stands still. A curve that ends sooner holds its last value."""
    loss_factor: float = Field(default=0, ge=0)
    """The share of output lost to wakes, downtime and cables, such as 0.1."""

    @field_validator("turbine")
    @classmethod
    def _known_turbine(cls, name: str) -> str:
        if isinstance(name, FileName) or name == LINEAR_TURBINE or name in power_curves_kw():
            return name
        names = {known.lower(): known for known in (LINEAR_TURBINE, *power_curves_kw())}
        closest = ", ".join(f'"{names[key]}"' for key in nearest(name.lower(), names))
        raise ValueError(f"no such turbine; the nearest names are {closest}. For your own, name a .csv file")

    @field_validator("loss_factor")
    @classmethod
    def _share_lost(cls, share: float) -> float:
        if share > LARGEST_LOSS:
            raise ValueError(f"give the share that is lost, at most {LARGEST_LOSS}: 0.1 for a loss of 10%")
        return share
