"""Unpacks gzip and zip files, one member at a time and within the limits."""

import errno
import gzip
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from lzma import LZMAError
from pathlib import Path
from typing import IO

from data_lake.sources import limits
from data_lake.sources.reading import Source
from data_lake.sources.settings import as_tuple
from models.common.errors import DataError

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_UNSUPPORTED = {
    "7-Zip": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "xz": rb"\xfd7zXZ",
    "bzip2": rb"BZh\d1AY",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "tar": rb".{257}ustar(\x00| )",
}
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|~\$|Thumbs\.db$|desktop\.ini$|(read_?me|licen[cs]e|meta_?dat(a|en)(?![a-z]))[^/]*$)"
    r"|\.(pdf|md|png|jpe?g)$",
    re.IGNORECASE,
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, LZMAError, OSError, EOFError, UnicodeError, NotImplementedError)


class Unpacker:
    """Opens a file and any archives nested in it, under one limit on the total size."""

    def __init__(self, source: Source, members: str | tuple[str, ...] | None = None) -> None:
        self._source = source
        self._wanted = as_tuple(members)
        self.names: list[str] = []
        """The members that are wanted, in the archives opened so far."""
        self.passed_over: list[str] = []
        """The members that were not opened."""
        size = limits.check_size(source, limits.FILE_BYTES, "one file")
        self._allowed = min(limits.UNPACKED_BYTES, max(limits.EXPANSION_FREE_BYTES, limits.EXPANSION * size))
        self._unpacked = 0
        self._members = 0

    def __iter__(self) -> Iterator[Source]:
        """Yield each member, or the file itself if it is no archive. A member is deleted when the next is read."""
        return self._open(self._source, depth=0)

    def _open(self, source: Source, depth: int) -> Iterator[Source]:
        head = source.first_bytes(512)
        if head.startswith(_GZIP):
            with _damage_named(source), gzip.open(source.path) as stream:
                yield from self._extract(stream, source.name, depth + 1)  # type: ignore[arg-type]
        elif head.startswith(_ZIP):
            with _damage_named(source), zipfile.ZipFile(source.path) as archive:
                yield from self._open_zip(archive, source, depth)
        else:
            _refuse_other_archives(head, source)
            yield source

    def _open_zip(self, archive: zipfile.ZipFile, source: Source, depth: int) -> Iterator[Source]:
        members = archive.infolist()
        self._members += len(members)
        if self._members > limits.ARCHIVE_MEMBERS:
            raise self._past_limit(f"holds more than {limits.ARCHIVE_MEMBERS:,} files")
        # zipfile stops at a member's declared size, so the declaration can be trusted as an upper bound.
        self._check_room(sum(member.file_size for member in members))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            yield source
            return
        files = sorted((member for member in members if not member.is_dir()), key=lambda each: each.filename)
        wanted = [member for member in files if self._is_wanted(member.filename)]
        self.names += [member.filename for member in wanted if not member.filename.lower().endswith(".zip")]
        self.passed_over += [member.filename for member in files if not self._is_wanted(member.filename)]
        for member in wanted:
            if member.flag_bits & 1:
                raise source.error("the archive has a password. Unpack it and name its files.")
            with archive.open(member) as stream:
                yield from self._extract(stream, f"{source.name}/{member.filename}", depth + 1)

    def _is_wanted(self, path: str) -> bool:
        if not self._wanted or path.startswith("__MACOSX/") or path.lower().endswith(".zip"):
            return not _NOT_DATA.search(path)
        names = (path.casefold(), path.casefold().rpartition("/")[2])
        wanted = [pattern.casefold() for pattern in self._wanted]
        return any(name == pattern or fnmatchcase(name, pattern) for name in names for pattern in wanted)

    def _extract(self, stream: IO[bytes], name: str, depth: int) -> Iterator[Source]:
        if depth > limits.ARCHIVE_DEPTH:
            raise self._past_limit(f"nests archives more than {limits.ARCHIVE_DEPTH} deep")
        with tempfile.TemporaryDirectory(prefix="wattlake-") as folder:
            # A member's own name never becomes a path, so it cannot point outside the folder.
            path = Path(folder, "member")
            with path.open("wb") as file:
                while chunk := stream.read(2**20):
                    self._check_room(len(chunk))
                    self._unpacked += file.write(chunk)
            yield from self._open(Source(path, name), depth)

    def _check_room(self, size: int) -> None:
        if self._unpacked + size > self._allowed:
            raise self._past_limit(f"unpacks to more than {self._allowed / limits.GIB:.3g} GiB")

    def _past_limit(self, fault: str) -> DataError:
        return self._source.error(
            f"the archive {fault}, which is over the limit. If you trust it, unpack it and name its files."
        )


@contextmanager
def _damage_named(source: Source) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        # A bad offset in the directory shows as an invalid seek. A full disk is no fault of the archive.
        if getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise
        raise source.error(
            f"the archive is damaged or cut short ({error}). Download or pack it again."
        ) from error


def _refuse_other_archives(head: bytes, source: Source) -> None:
    for kind, magic in _UNSUPPORTED.items():
        if re.match(magic, head, re.DOTALL):
            raise source.error(f"this is a {kind} archive. Unpack it, or pack it as zip or gzip.")
