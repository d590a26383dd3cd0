"""Checks a download from the Climate Data Store."""

import hashlib
import zipfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from numpy.typing import NDArray

from data_lake.providers.provider import Content, Piece, fingerprint
from data_lake.providers.retries import PermanentError, TransientError
from data_lake.sources.grid.netcdf import open_netcdf
from data_lake.sources.reading import Source
from models.common.errors import DataError


def inspect(piece: Piece, path: Path, wanted: set[str]) -> Content:
    """Hash the arrays and not the attributes, which say when the file was made."""
    digests = []
    hours: set[object] = set()
    try:
        for member in _netcdf_files(path):
            with open_netcdf(Source(member, piece.file_name)) as file:
                digests += [(name, _digest(file.raw(variable))) for name, variable in file.variables.items()]
                stamps = file.find("valid_time", "time")
                hours.update(file.times(stamps).tolist() if stamps else ())
    except (DataError, zipfile.BadZipFile):
        raise TransientError("the download is not a whole NetCDF file") from None
    if missing := wanted - {name for name, _ in digests}:
        raise PermanentError(
            f"the file lacks {', '.join(sorted(missing))}; the store may have changed its layout."
        )
    return Content(fingerprint(sorted(digests)), reaches_end=len(hours) >= 24 * piece.days)


def _digest(values: NDArray[Any]) -> str:
    # `expver` is text, and its change marks the step from preliminary to final.
    return hashlib.sha256((values.astype(str) if values.dtype == object else values).tobytes()).hexdigest()


def _netcdf_files(path: Path) -> Iterator[Path]:
    """The store sends a zip when it splits a result, even if asked not to."""
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if not is_zip:
        yield path
        return
    with zipfile.ZipFile(path) as archive, TemporaryDirectory(dir=path.parent) as folder:
        for member in archive.namelist():
            yield Path(archive.extract(member, folder))
