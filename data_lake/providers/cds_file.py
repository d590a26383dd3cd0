"""Checks a download from the Climate Data Store."""

import hashlib
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from data_lake.providers.provider import Content, Piece, fingerprint
from data_lake.providers.retries import PermanentError, TransientError
from data_lake.sources.archives import Unpacker
from data_lake.sources.grid.netcdf import open_netcdf
from data_lake.sources.reading import Source
from models.common.errors import DataError


def inspect(piece: Piece, path: Path, wanted: set[str]) -> Content:
    """Hash the arrays and not the attributes, which say when the file was made."""
    digests = []
    hours: set[object] = set()
    try:
        # The store sends a zip when it splits a result, even if asked not to.
        for member in Unpacker(Source(path, piece.file_name)):
            with open_netcdf(member) as file:
                digests += [(name, _digest(file.raw(variable))) for name, variable in file.variables.items()]
                stamps = file.find("valid_time", "time")
                hours.update(file.times(stamps).tolist() if stamps else ())
    except DataError:
        raise TransientError("the download is not a whole NetCDF file") from None
    if missing := wanted - {name for name, _ in digests}:
        raise PermanentError(
            f"the file lacks {', '.join(sorted(missing))}; the store may have changed its layout."
        )
    return Content(fingerprint(sorted(digests)), reaches_end=len(hours) >= 24 * piece.days)


def _digest(values: NDArray[Any]) -> str:
    # `expver` is text, and its change marks the step from preliminary to final.
    return hashlib.sha256((values.astype(str) if values.dtype == object else values).tobytes()).hexdigest()
