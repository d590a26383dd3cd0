"""The settings of a dataset that is made from other datasets, or from a study."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, field_validator

from data_lake.sources.settings import as_tuple
from models.common.settings import Settings
from models.plants.solar_settings import PanelSettings
from models.plants.turbine_settings import TurbineSettings

Method = Literal["wind", "pv", "sql", "study"]

_PLANT_KEYS = ("loss_factor", "air_temperature_c")
KEYS_OF: dict[Method, tuple[str, ...]] = {
    "wind": (*TurbineSettings.model_fields, *_PLANT_KEYS, "air_density_kg_m3", "calibrate"),
    "pv": (*PanelSettings.model_fields, *_PLANT_KEYS),
    "sql": ("sql", "currency"),
    "study": ("scenario",),
}
ORIGINS: dict[Method, str] = {
    "wind": "from a wind dataset",
    "pv": "from an irradiance dataset",
    "sql": "by sql",
    "study": "from_study",
}


class Calibration(Settings):
    meter: tuple[str, ...] = Field(min_length=1)
    """The generation dataset that holds the metered output, or a list of them. Each site is a meter."""
    years: tuple[int, ...] | None = Field(default=None, min_length=1)
    """The years to fit on. By default all that the meter and the wind share."""
    wind: str | None = None
    """The wind dataset at the meters, if it is not the one in `from`. Use the same source for both."""
    site: str | None = None
    """The site of the wind at the meter. By default the only one, that of the same name, or the nearest."""

    _one_or_many = field_validator("meter", "years", mode="before")(as_tuple)


class DerivationSettings(PanelSettings, TurbineSettings):
    model_config = ConfigDict(serialize_by_alias=True)

    from_: tuple[str, ...] = Field(default=(), alias="from")
    """The wind or irradiance dataset that a plant runs on, or the datasets that `sql` reads."""
    sql: str | None = None
    """A query over the datasets in `from`, which gives the columns of this kind's `clean` table."""
    from_study: str | None = None
    """A study. The dataset is the output of a wind portfolio, or the marginal prices of a power system."""
    scenario: str = "base"
    """The scenario of `from_study`."""
    calibrate: Calibration | None = None
    """Fit the turbine's curve to metered output."""
    loss_factor: float = Field(default=0, ge=0)
    """The share of output lost. Unless it is set, PV loses 0.14 and a turbine nothing."""
    air_temperature_c: Annotated[float, Field(ge=-95, le=65)] | str | None = None
    """A temperature dataset or a constant, for PV cells or the air's density. PV defaults to its files' own."""
    air_density_kg_m3: Annotated[float, Field(ge=0.5, le=1.6)] | Literal["altitude"] | None = None
    """The air at the hub: a number, or "altitude" to work it out for each site. By default 1.225."""

    _one_source_or_many = field_validator("from_", mode="before")(as_tuple)

    @field_validator("air_density_kg_m3", mode="before")
    @classmethod
    def _density_or_altitude(cls, value: Any) -> Any:
        if value not in (None, "altitude") and not (isinstance(value, int | float) and 0.5 <= value <= 1.6):
            raise ValueError('give a number from 0.5 to 1.6, such as 1.1, or "altitude"')
        return value

    @field_validator("air_temperature_c", mode="before")
    @classmethod
    def _degrees_or_dataset(cls, value: Any) -> Any:
        if not (isinstance(value, str | None) or (isinstance(value, int | float) and -95 <= value <= 65)):
            raise ValueError("give degrees Celsius from -95 to 65, or the name of a temperature dataset")
        return value

    @property
    def is_derived(self) -> bool:
        return bool(self.from_ or self.from_study)

    def upstream(self) -> Iterator[tuple[str, str, tuple[str, ...]]]:
        """Each setting that names a dataset, that name, and the kinds that it may be (empty for any)."""
        yield from (("from", name, () if self.sql else ("wind", "irradiance")) for name in self.from_)
        if isinstance(self.air_temperature_c, str):
            yield "air_temperature_c", self.air_temperature_c, ("temperature",)
        if self.calibrate:
            yield from (("calibrate.meter", name, ("generation",)) for name in self.calibrate.meter)
            if self.calibrate.wind:
                yield "calibrate.wind", self.calibrate.wind, ("wind",)

    def method(self, kinds: Mapping[str, str]) -> Method:
        """How the dataset is made, given the kind of each dataset that it names."""
        if self.from_study or self.sql:
            return "study" if self.from_study else "sql"
        return "wind" if kinds[self.from_[0]] == "wind" else "pv"

    def conflicts(self, method: Method) -> Iterator[str]:
        """Settings that would have no effect under this method, or that it lacks."""
        given = self.model_fields_set
        for key in sorted(given - set(KEYS_OF[method])):
            if origins := [ORIGINS[other] for other, keys in KEYS_OF.items() if key in keys]:
                yield f"{key} applies only to a dataset made {' or '.join(origins)}"
        if method == "pv" and self.tracking == "fixed":
            if self.tilt_deg is None:
                yield 'PV needs tilt_deg (0 for flat panels), or tracking = "single_axis"'
            if "max_rotation_deg" in given:
                yield 'max_rotation_deg applies only with tracking = "single_axis"'
        if method == "wind" and self.calibrate and self.loss_factor:
            yield "the meter already holds the losses, so loss_factor would count them twice: remove it"
        if method == "wind" and self.air_temperature_c is not None and self.air_density_kg_m3 != "altitude":
            yield 'air_temperature_c moves a turbine\'s output only with air_density_kg_m3 = "altitude"'
