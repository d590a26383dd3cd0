"""A `[datasets.NAME]` table of the project file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from data_lake.sources.settings import ReadSettings
from models.settings import project_file


class DatasetSettings(ReadSettings):
    files: str | tuple[str, ...] | None = None
    """A path or glob, or a list of them, relative to the project file."""
    provider: str | None = None
    """The service to download from, in place of `files`."""
    sites: Annotated[str, project_file()] | None = None
    """A table of `site`, `lat` and `lon`, and optionally `altitude_m`, `region` and more."""
    regions: Annotated[str, project_file()] | None = None
    """A GeoJSON file whose named polygons give each site its region."""
    altitude: Annotated[str, project_file()] | None = None
    """A geopotential field, or a table of `lat`, `lon` and `altitude_m`, that gives each site its altitude."""
    max_gap_hours: float = Field(default=0, ge=0)
    """Gaps up to this long are interpolated, and their rows marked `filled`."""
    synthetic: bool = False
    """Label the dataset, and every result that rests on it, as synthetic."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if bool(self.files) == bool(self.provider):
            raise ValueError("give either files or a provider")
        return self
