"""A lake that lasts for one call from Python, and writes no file."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from data_lake.storage.lake import Lake, Remembered
from data_lake.versions.manifest import Record, StoredFile


@dataclass(frozen=True)
class MemoryLake(Lake):
    """Tables still pass through Parquet, so that a study reads just what it would from a lake on disk."""

    location: str = "memory"
    _held: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def content_key(self) -> str:
        return self.location

    def take_in(self, other: "MemoryLake") -> None:
        self._held.update(other._held)

    def write(self, path: str, content: bytes, sha256: str | None = None) -> None:
        self._held[path] = content

    def _needs(self, file: StoredFile) -> bool:
        return file.path not in self._held

    def keep_raw(self, path: Path, sha256: str, name: str) -> StoredFile:
        """The user's file is read where it lies."""
        self._held[sha256] = path
        return StoredFile(path=sha256, bytes=path.stat().st_size)

    def local_path(self, file: StoredFile) -> Path:
        return self._held[file.path]

    @contextmanager
    def scratch(self) -> Iterator[BytesIO]:
        yield BytesIO()

    def keep_parquet(self, table: str, file: Any, rows: int) -> StoredFile:
        content = file.getvalue()
        stored = StoredFile(path=hashlib.sha256(content).hexdigest(), bytes=len(content), rows=rows)
        self.write(stored.path, content)
        return stored

    def open_parquet(self, file: StoredFile) -> pq.ParquetFile:
        return pq.ParquetFile(pa.BufferReader(self._held[file.path]))

    def recall(self, key: str, kind: type[Remembered]) -> Remembered | None:
        return self._held.get(key)

    def remember(self, key: str, record: Record) -> None:
        self._held[key] = record

    def recall_arrays(self, key: str, names: Iterable[str] | None = None) -> dict[str, np.ndarray] | None:
        return {name: np.array(one) for name, one in self._held[key].items()} if key in self._held else None

    def remember_arrays(self, key: str, arrays: dict[str, np.ndarray]) -> None:
        self._held[key] = {name: np.array(one) for name, one in arrays.items()}
