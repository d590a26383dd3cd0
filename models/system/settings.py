"""The settings that every study of a system shares."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from models.common.settings import Settings

Weight = Annotated[float, Field(strict=True)]


class LimitSettings(Settings):
    sizes: dict[str, Weight] = {}
    """Weights on total sizes in the study's unit, kW or MW, by component: such as { pv = 6.5 } for m² of roof."""
    energy: dict[str, Weight] = {}
    """Weights on a year's output in kWh or MWh, by component."""
    at_least: float | None = None
    """The least that the weighted sum may be."""
    at_most: float | None = None
    """The most that it may be."""

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if not any([*self.sizes.values(), *self.energy.values()]):
            raise ValueError("give a weight in sizes or in energy, such as sizes = { pv = 1 }")
        if self.at_least is None and self.at_most is None:
            raise ValueError("give at_least, at_most or both")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(f"at_least ({self.at_least:g}) is above at_most ({self.at_most:g})")
        return self
