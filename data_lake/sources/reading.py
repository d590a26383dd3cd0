"""The inputs and outputs that all readers share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models.common.errors import DataError

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

    from data_lake.sources.settings import ReadSettings


@dataclass(frozen=True)
class Source:
    """A file's bytes. `path` is named by its hash, so only the content can tell the format."""

    path: Path
    name: str
    """What the user calls the file. It belongs in errors, and never in data or notes."""

    def first_bytes(self, count: int) -> bytes:
        with self.path.open("rb") as file:
            return file.read(count)

    def error(self, message: str) -> DataError:
        return DataError(f"{self.name}: {message}")

    def damaged(self, fault: str) -> DataError:
        """The error for a download that is cut short or corrupt."""
        return self.error(f"{fault}. Download it again.")

    def altered(self, fault: str) -> DataError:
        """The error for a provider's file that has been edited or converted."""
        return self.error(f"{fault}. Use the file as it was downloaded.")


@dataclass(frozen=True)
class Request:
    """The dataset and settings for which a file is read."""

    dataset: str
    """For errors only."""
    settings: ReadSettings
    files: Mapping[str, Source] = field(default_factory=dict)
    """The files that the settings name, by the name written there."""
    variable: str | None = None
    """In place of the kind's own: "direct" (normal) or "diffuse" (horizontal) irradiance, or "albedo"."""

    @property
    def section(self) -> str:
        """Where in the project file a message tells the user to change a setting."""
        return f"under [datasets.{self.dataset}]"

    def with_settings(self, **changes: Any) -> Request:
        return replace(self, settings=self.settings.model_copy(update=changes))

    def with_defaults(self, **defaults: Any) -> Request:
        """Fill in the settings that the user has not given."""
        return self.with_settings(**{k: v for k, v in defaults.items() if not getattr(self.settings, k)})


@dataclass(frozen=True, kw_only=True)
class Block:
    """Readings in the unit of the clean table, a few million values at most.

    Rows may come in any order and may repeat: ingest sorts them, merges equal ones and refuses conflicts.
    """

    times: NDArray[np.datetime64]
    """The start of each interval, in UTC."""
    minutes: NDArray[np.integer]
    sites: Sequence[str]
    values: NDArray[np.floating]
    """Rows × sites, NaN where there is no reading; float32 only for grids."""
    height_m: float | None = None
    """For wind, and for no other kind."""
    lines: NDArray[np.integer] | None = None
    """The line or sheet row of each row, counted from 1, where the format has such a thing."""
    preliminary: NDArray[np.bool_] | None = None
    """Rows that the provider will revise. A final reading from any file replaces them."""
    filled: bool = False
    """Whether its values rest on interpolated ones."""


@dataclass(kw_only=True)
class Reading:
    """The contents of one file or archive member. The other fields are complete once `blocks` is consumed."""

    format: str
    blocks: Iterable[Block] = ()
    history: pd.DataFrame | None = None
    """In place of blocks, for the kind `history`: the columns of `clean.history`, and `line`."""
    timezone: str = "UTC"
    """The file's own local zone, for days and seasons. The `timezone` setting overrides it."""
    currency: str | None = None
    snapshot_minutes: float | None = None
    """If readings are snapshots rather than means, how far into its interval each was taken."""
    sites: pd.DataFrame | None = None
    """`site`, with whichever of `lat`, `lon`, `altitude_m` and `region` the file gives."""
    understood: list[str] = field(default_factory=list)
    """Short phrases on how the file was read, such as "decimal commas" or "MW from the header"."""
    repairs: list[str] = field(default_factory=list)
    """Whatever was changed or dropped, such as "line 7204: the repeated 02:00 was taken as winter time"."""
