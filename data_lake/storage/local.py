"""A lake's storage in a local folder. Every write is atomic."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from data_lake.storage.hashing import hash_file, note_hash


@dataclass(frozen=True)
class Entry:
    path: str
    bytes: int
    modified_s: float


class Busy(Exception):
    """Another process holds the lake's lock, and the caller would not wait."""


@contextmanager
def scratch_file(folder: Path) -> Iterator[Path]:
    path = folder / uuid.uuid4().hex
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


@contextmanager
def temporary_folder(parent: Path | None = None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="wattlake-", dir=parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


class FolderStore:
    """`S3Store` has the same methods. Paths are relative to the lake's root, with forward slashes."""

    locks = True
    """Whether `lock` really keeps other runs out."""

    def __init__(self, root: str) -> None:
        self._root = Path(root)

    def read(self, path: str) -> bytes:
        return (self._root / path).read_bytes()

    def fetch(self, path: str, copy: Path) -> None:
        shutil.copyfile(self._root / path, copy)

    def local_path(self, path: str) -> Path:
        return self._root / path

    def scratch_folder(self) -> Path:
        """Where to build a file before `put`: in the lake, as a rename is atomic only within one file system."""
        folder = self._root / "tmp"
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def put(self, file: Path, path: str, sha256: str | None = None) -> None:
        """Move a finished local file into place, over whatever is there."""
        target = self._root / path
        target.parent.mkdir(parents=True, exist_ok=True)
        flush(file)
        file.replace(target)
        if sha256:
            note_hash(target, sha256)

    def create(self, path: str, content: bytes) -> bool:
        """Write a file only if there is none, and say whether this call was the one that did."""
        target = self._root / path
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_file(self.scratch_folder()) as file:
            file.write_bytes(content)
            flush(file)
            # After a power cut, a manifest must not be there without the files that it names.
            for folder in (*self._root.glob("*/*/"), *self._root.glob("*/"), self._root):
                flush(folder)
            if not _link(file, target):
                return False
        flush(target.parent)
        return True

    def holds(self, path: str, size: int, sha256: str) -> bool:
        try:
            return hash_file(self._root / path) == sha256
        except FileNotFoundError:
            return False

    def entries(self, folder: str = "") -> list[Entry]:
        found = []
        # Every query lists the versions and the runs, and pathlib takes several times as long.
        for parent, _, names in os.walk(self._root / folder):
            prefix = f"{Path(parent).relative_to(self._root).as_posix()}/".removeprefix("./")
            for name in names:
                with suppress(FileNotFoundError):
                    status = os.stat(f"{parent}/{name}")  # noqa: PTH116
                    found.append(Entry(prefix + name, status.st_size, status.st_mtime))
        return sorted(found, key=lambda entry: entry.path)

    def delete(self, path: str) -> None:
        (self._root / path).unlink(missing_ok=True)

    @contextmanager
    def lock(self, on_wait: Callable[[], None] | None) -> Iterator[None]:
        """Keep other writers out. If one is at work, call `on_wait` and wait; with none, raise `Busy`.

        The operating system holds this lock, so it ends with its process, however that ends.
        """
        from filelock import FileLock, Timeout

        lock = FileLock(self._root / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if on_wait is None:
                raise Busy from None
            on_wait()
            lock.acquire()
        try:
            # Remove what a killed run left. Readers rebuild the catalogue under the lock too, so none is in use.
            shutil.rmtree(self._root / "tmp", ignore_errors=True)
            yield
        finally:
            lock.release()


def _link(file: Path, target: Path) -> bool:
    try:
        os.link(file, target)
    except FileExistsError:
        return False
    except OSError:
        # Some drives have no hard links. There the lock alone keeps two runs apart.
        if target.exists():
            return False
        file.replace(target)
    return True


def flush(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
