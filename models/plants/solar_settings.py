"""The settings that turn irradiance into the output of a PV plant. The defaults are those of PVWatts."""

from typing import Literal

from pydantic import Field

from models.common.settings import Settings

SYSTEM_LOSSES = 0.14


class PanelSettings(Settings):
    tilt_deg: float | None = Field(default=None, ge=0, le=90)
    """The panels' angle from horizontal; for a tracker, that of its axis, which is level by default."""
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    """The way the panels face, or a tracker's axis slopes, clockwise from north. By default toward the equator."""
    tracking: Literal["fixed", "single_axis"] = "fixed"
    """Whether the panels turn about one axis to follow the sun."""
    max_rotation_deg: float = Field(default=45, gt=0, le=90)
    """How far a tracker turns each way."""
    ground_cover_ratio: float = Field(default=0.3, ge=0, lt=1)
    """A row's width over the distance between rows, which sets how they shade each other. 0 for a lone row."""
    temperature_coefficient_per_c: float = Field(default=-0.0037, ge=-0.01, le=0)
    """The share by which output changes for each degree that the cells are above 25 °C."""
    dc_ac_ratio: float = Field(default=1.2, ge=0.5, le=3)
    """The panels' rating over the inverter's. Output above the inverter's is clipped."""
    inverter_efficiency: float = Field(default=0.96, ge=0.5, le=0.995)
    """The inverter's nominal efficiency. It is lower at part load."""
