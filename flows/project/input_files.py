"""Finds the files that a project file names."""

import glob
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from data_lake.datasets.settings import DatasetSettings
from models.common.errors import DataError
from models.common.text import suggestion


class Finder(Protocol):
    def files_of(self, dataset: str, settings: DatasetSettings) -> dict[str, Path]:
        """A dataset's files that are at hand, by the names that the user knows them by."""

    def side_file(self, name: str) -> Path:
        """A file that a setting names."""

    def download(
        self, dataset: str, settings: DatasetSettings, progress: Callable[[int, int], object]
    ) -> None: ...


@dataclass(frozen=True)
class FolderFinder:
    folder: Path
    lake: str

    def files_of(self, dataset: str, settings: DatasetSettings) -> dict[str, Path]:
        if settings.provider:
            paths, _ = self.downloaded(dataset, settings)
            return {path.relative_to(self.folder).as_posix(): path for path in paths}
        patterns = [settings.files] if isinstance(settings.files, str) else settings.files or ()
        names = sorted({name for pattern in patterns for name in self._matches(pattern, dataset)})
        # A name from an old archive may not be UTF-8.
        return {
            Path(name).as_posix().encode(errors="backslashreplace").decode(): self._path(name)
            for name in names
        }

    def _matches(self, pattern: str, dataset: str) -> list[str]:
        # A name that exists is taken as it stands, since real ones hold brackets.
        if self._path(pattern).is_file():
            return [pattern]
        found = glob.glob(os.path.expanduser(pattern), root_dir=self.folder, recursive=True)  # noqa: PTH111, PTH207
        if names := [name for name in found if self._is_data(self._path(name))]:
            return names
        raise DataError(
            f'no file matches "{pattern}". {self._hint(pattern)} Correct `files` under [datasets.{dataset}].'
        )

    def _is_data(self, path: Path) -> bool:
        """Not a folder, the lake's own file, a spreadsheet's lock file or a download in progress."""
        unfinished = path.name.startswith("~$") or path.suffix in (".part", ".crdownload")
        return path.is_file() and not unfinished and not path.is_relative_to(self.lake)

    def side_file(self, name: str) -> Path:
        if not self._path(name).is_file():
            raise DataError(
                f'there is no file "{name}". {self._hint(name)} Correct the setting that names it.'
            )
        return self._path(name)

    def _path(self, name: str) -> Path:
        return (self.folder / os.path.expanduser(name)).resolve()  # noqa: PTH111

    def _hint(self, pattern: str) -> str:
        path = self._path(pattern)
        if path.is_dir():
            return f'It is a folder; for its files, write "{pattern.rstrip("/")}/*".'
        beside = sorted(entry.name for entry in path.parent.iterdir()) if path.parent.is_dir() else []
        guess = suggestion(path.name, beside)
        return f"Paths start from {self.folder}." + (f" {guess}" if guess.endswith("?") else "")

    def download(
        self, dataset: str, settings: DatasetSettings, progress: Callable[[int, int], object]
    ) -> None:
        from data_lake.providers import fetch

        fetch(dataset, settings, self._downloads(dataset), progress)

    def downloaded(self, dataset: str, settings: DatasetSettings) -> tuple[list[Path], int]:
        """A provider's files at hand, and the number of requests that a run would make."""
        from data_lake.providers import downloaded

        return downloaded(dataset, settings, self._downloads(dataset))

    def _downloads(self, dataset: str) -> Path:
        safe = "".join(char if char.isalnum() or char in "-_" else f"%{ord(char):02X}" for char in dataset)
        return self.folder / "downloads" / safe
