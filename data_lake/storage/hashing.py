"""SHA-256 hashes of files, and cache keys of a step's arguments."""

import dataclasses
import hashlib
import json
import os
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel

# Some file systems stamp to the nearest two seconds, so a younger file could change again unnoticed.
SETTLED_AFTER_NS = 2_000_000_000
# Beyond this many hashes, those of small files that a run did not need are not saved. Old results pile up.
MOST_SAVED, SMALL_BYTES = 5_000, 1_000_000

_used: set[str] = set()
_known: dict[str, tuple[list[int], str]] = {}
# Saved hashes are parsed when first needed. Most queries need none, and an old lake has thousands.
_unparsed: list[bytes] = []
_parsing = threading.Lock()


def key_of(*values: object) -> str:
    """A hash of settings, arrays, dataclasses, plain values and anything with a `content_key`."""
    return hashlib.sha256(json.dumps(_plain(values), sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, BaseModel):
        return _plain(dict(value))
    if hasattr(value, "content_key"):
        return value.content_key
    if dataclasses.is_dataclass(value):
        return _plain({field.name: getattr(value, field.name) for field in dataclasses.fields(value)})
    if isinstance(value, Path):
        return hash_file(value)
    if isinstance(value, date):
        return value.isoformat()
    return _plain_array(value)


def _plain_array(value: Any) -> Any:
    # Imported late, so that a run with nothing to do starts quickly.
    import numpy as np
    import pandas as pd

    if isinstance(value, np.generic | np.ndarray) and value.dtype != object:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        labels = list(map(str, value.columns)) if isinstance(value, pd.DataFrame) else str(value.dtype)
        return [labels, _plain_array(pd.util.hash_pandas_object(value).to_numpy())]
    raise TypeError(f"a step cannot be keyed on a {type(value).__name__}")


def read_and_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_file(path: Path) -> str:
    """A file's SHA-256. It is read only if its size, inode or time stamps have moved since the last time."""
    signature = _signature(path)
    _parse_saved()
    _used.add(str(path))
    known = _known.get(str(path))
    if known and known[0] == signature:
        return known[1]
    digest = read_and_hash(path)
    if time.time_ns() - signature[-1] > SETTLED_AFTER_NS:
        _known[str(path)] = (signature, digest)
    return digest


def note_hash(path: Path, digest: str) -> None:
    """Record the hash of a file that this process has just written."""
    _used.add(str(path))
    _known[str(path)] = (_signature(path), digest)


def _signature(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns]


def forget_hashes() -> None:
    """Clear the cache of hashes. Disk corruption changes no time stamp, so only rereading finds it."""
    _unparsed.clear()
    _known.clear()


def dump_hashes() -> bytes:
    _parse_saved()
    if len(_known) > MOST_SAVED:
        for path, (signature, _) in list(_known.items()):
            if path not in _used and signature[0] < SMALL_BYTES:
                _known.pop(path, None)
    _used.clear()
    present = {path: entry for path, entry in list(_known.items()) if os.access(path, os.F_OK)}
    return json.dumps(present, sort_keys=True).encode()


def load_hashes(dumped: bytes) -> None:
    if _unparsed != [dumped]:
        _parse_saved()
        _unparsed.append(dumped)


def _parse_saved() -> None:
    with _parsing, suppress(ValueError, TypeError, AttributeError):
        while _unparsed:
            for path, (signature, digest) in json.loads(_unparsed.pop()).items():
                _known.setdefault(path, (signature, digest))
