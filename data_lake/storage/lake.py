"""A lake's content-addressed files, and the cache of finished steps."""

from __future__ import annotations

import hashlib
import json
import re
import shutil
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from data_lake.storage import hashing
from data_lake.storage.local import FolderStore, scratch_file
from data_lake.storage.s3 import S3Store
from data_lake.versions.manifest import FORMAT, Record, StoredFile
from models.common.errors import DataError, SettingsError, WattlakeError

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

Remembered = TypeVar("Remembered", bound=Record)

MARKER = "lake.json"
HASHES = "cache/hashes.json"
FORCED_RUN = "forced_run"
PARQUET_OPTIONS = {"store_schema": False, "write_page_checksum": True, "write_batch_size": 65_536}


@dataclass(frozen=True)
class Lake:
    """An address, which is all that a task needs to be given."""

    location: str
    """An absolute path, or an `s3://` URL."""
    forced_run: str = ""
    """A forced run's id. It recalls only the steps that it has cached itself, and those replace the old ones."""

    @classmethod
    def at(cls, location: str | Path, relative_to: Path = Path()) -> Lake:
        text = str(location)
        if text.startswith("s3://"):
            return cls(text.rstrip("/"))
        if "://" in text:
            raise SettingsError(f"{text}: a lake is a folder or an s3:// URL.")
        return cls(str((relative_to / Path(text).expanduser()).resolve()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Lake, (self.location, self.forced_run)

    @cached_property
    def store(self) -> FolderStore | S3Store:
        return S3Store(self.location) if self.location.startswith("s3://") else FolderStore(self.location)

    def exists(self) -> bool:
        """Whether there is a lake here. One of a newer format is refused."""
        try:
            found = json.loads(self.store.read(MARKER))["format"]
            newer = found > FORMAT
        except (FileNotFoundError, NotADirectoryError):
            paths = (entry.path for entry in self.store.entries("versions"))
            if any(re.fullmatch(r"versions/\d{6}\.json", path) for path in paths):
                raise SettingsError(
                    f'{self.location} has versions but has lost {MARKER}. Write {{"format": {FORMAT}}} into that file.'
                ) from None
            return False
        except (ValueError, KeyError, TypeError):
            raise WattlakeError(
                f'{self.location}/{MARKER} is damaged. It should hold {{"format": {FORMAT}}}.'
            ) from None
        if newer:
            raise self.too_new(found)
        return True

    def too_new(self, found: int) -> WattlakeError:
        return WattlakeError(
            f"{self.location} is a lake of format {found}, which is newer than this Wattlake reads ({FORMAT}). "
            "Upgrade Wattlake. The lake was not touched."
        )

    def require(self) -> Lake:
        if not self.exists():
            raise SettingsError(
                f"There is no lake at {self.location}. Make one with `wattlake run`, or set --lake."
            )
        self.load_hashes()
        return self

    @contextmanager
    def writing(self, say: Callable[[str], None]) -> Iterator[None]:
        """Make the lake if it is new, and keep other writers out."""
        if not self.exists():
            self._refuse_other_content()
        with self.store.lock(lambda: say("Waiting for another run on this lake")):
            if not self.exists():
                self.store.create(MARKER, json.dumps({"format": FORMAT}).encode())
            if self.forced_run:
                self.forget_hashes()
            self.load_hashes()
            yield
            self._save_hashes()

    def _refuse_other_content(self) -> None:
        """`prune` deletes what no version names, so a lake must not share its folder."""
        if Path(self.location).is_file():
            raise SettingsError(f"{self.location} is a file. Give a new or empty folder for the lake.")
        paths = (entry.path for entry in self.store.entries())
        # Another run may be making the lake at this moment, and that is the only excuse.
        if any(not path.startswith((".", "tmp/")) for path in paths) and not self.exists():
            raise SettingsError(
                f"{self.location} holds other files and no {MARKER}. Give a new or empty folder for the lake."
            )

    def load_hashes(self) -> None:
        with suppress(FileNotFoundError, NotADirectoryError):
            hashing.load_hashes(self.store.read(HASHES))

    def forget_hashes(self) -> None:
        hashing.forget_hashes()
        self.store.delete(HASHES)

    def _save_hashes(self) -> None:
        dumped = hashing.dump_hashes()
        with suppress(FileNotFoundError):
            if dumped == self.store.read(HASHES):
                return
        with suppress(OSError):  # They only save time, so a full disk here is no failure.
            self.write(HASHES, dumped)

    def write(self, path: str, content: bytes, sha256: str | None = None) -> None:
        with self.scratch() as file:
            file.write_bytes(content)
            self.store.put(file, path, sha256)

    def holds(self, files: Iterable[StoredFile]) -> bool:
        """Whether all of these are present and undamaged."""
        return all(self.store.holds(file.path, file.bytes, file.sha256) for file in files)

    def _needs(self, file: StoredFile) -> bool:
        # Without a lock, writing again renews the file's age, which is what keeps `prune` away from it.
        return not (self.store.locks and self.holds([file]))

    def keep_raw(self, path: Path, sha256: str, name: str) -> StoredFile:
        """Copy one of the user's files into the lake. It is the copy that gets read."""
        stored = StoredFile(path=f"raw/{sha256[:2]}/{sha256}", bytes=path.stat().st_size)
        if self._needs(stored):
            with self.scratch() as copy:
                shutil.copyfile(path, copy)
                if hashing.read_and_hash(copy) != sha256:
                    raise DataError(f"{name} changed while it was being read. Run again once it is complete.")
                self.store.put(copy, stored.path, sha256)
        return stored

    def scratch(self) -> AbstractContextManager[Any]:
        """Where to build a file for the lake, such as one for `keep_parquet`."""
        return scratch_file(self.store.scratch_folder())

    def keep_parquet(self, table: str, file: Path, rows: int) -> StoredFile:
        """Take in a finished file from the scratch folder."""
        stored = _parquet_file(table, hashing.read_and_hash(file), file.stat().st_size, rows)
        if self._needs(stored):
            self.store.put(file, stored.path, stored.sha256)
        return stored

    def keep_table(self, table: str, rows: pa.Table) -> StoredFile:
        import pyarrow as pa
        import pyarrow.parquet as pq

        sink = pa.BufferOutputStream()
        text = [field.name for field in rows.schema if not pa.types.is_floating(field.type)]
        pq.write_table(rows, sink, use_dictionary=text, **PARQUET_OPTIONS)
        content = sink.getvalue()
        stored = _parquet_file(table, hashlib.sha256(content).hexdigest(), len(content), rows.num_rows)
        if self._needs(stored):
            self.write(stored.path, content, stored.sha256)
        return stored

    def local_path(self, file: StoredFile) -> Path:
        return self.store.local_path(file.path)

    def open_parquet(self, file: StoredFile) -> pq.ParquetFile:
        import pyarrow.parquet as pq

        return pq.ParquetFile(self.local_path(file), page_checksum_verification=True)

    def read_frame(self, file: StoredFile) -> pd.DataFrame:
        return self.open_parquet(file).read().to_pandas()

    def recall(self, key: str, kind: type[Remembered]) -> Remembered | None:
        """The record of a finished step, if there is one and its files are whole."""
        try:
            content = self.store.read(self._cache_path(key, "json"))
            record = kind.model_validate_json(content)
        except (FileNotFoundError, ValueError):
            return None
        return record if self.forced_run.encode() in content and self.holds(record.stored_files()) else None

    def remember(self, key: str, record: Record) -> None:
        content = record.model_dump_json().removesuffix("}") + f',"{FORCED_RUN}":"{self.forced_run}"}}'
        self.write(self._cache_path(key, "json"), content.encode())

    def recall_arrays(self, key: str, names: Iterable[str] | None = None) -> dict[str, np.ndarray] | None:
        import numpy as np

        with (
            suppress(FileNotFoundError, ValueError, EOFError, zipfile.BadZipFile),
            np.load(self.store.local_path(self._cache_path(key, "npz"))) as stored,
        ):
            if self.forced_run in str(stored.get(FORCED_RUN, "")):
                wanted = stored if names is None else names
                return {name: stored[name] for name in wanted if name != FORCED_RUN}
        return None

    def remember_arrays(self, key: str, arrays: dict[str, np.ndarray]) -> None:
        import numpy as np

        with self.scratch() as file:
            with file.open("wb") as sink:
                np.savez(sink, allow_pickle=False, **arrays | {FORCED_RUN: np.array(self.forced_run)})
            self.store.put(file, self._cache_path(key, "npz"))

    def _cache_path(self, key: str, suffix: str) -> str:
        return f"cache/steps/{key}.{suffix}"


def _parquet_file(table: str, sha256: str, size: int, rows: int) -> StoredFile:
    return StoredFile(path=f"{table.replace('.', '/')}/{sha256}.parquet", bytes=size, rows=rows)
