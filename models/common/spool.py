"""Scratch storage for arrays and tables that are needed again later and may not fit in memory."""

import pickle
import tempfile
import weakref
from collections.abc import Callable
from functools import cached_property
from typing import IO, Any

import numpy as np

from models.common.errors import WattlakeError

MEMORY_BYTES = 64 * 2**20


class Spool:
    """Holds its first items in memory and the rest in a nameless file, which a killed run cannot leave behind."""

    def __init__(self, memory_bytes: int | None = None) -> None:
        self._free_bytes = MEMORY_BYTES if memory_bytes is None else memory_bytes

    def keep(self, item: Any) -> Callable[[], Any]:
        """Store a NumPy array or an Arrow table, and return a function that gives it back, read-only."""
        if isinstance(item, np.ndarray):
            item = np.ascontiguousarray(item).view()
            item.flags.writeable = False
        if item.nbytes <= self._free_bytes:
            self._free_bytes -= item.nbytes
            return lambda: item
        if isinstance(item, np.ndarray):
            dtype, shape, offset = item.dtype, item.shape, self._append(item.data)
            return lambda: np.asarray(np.memmap(self._file, dtype, "r", offset, shape))
        offset = self._append(pickle.dumps(item))
        return lambda: self._unpickle(offset)

    def _append(self, data: bytes | memoryview) -> int:
        try:
            offset = self._file.seek(0, 2)
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise WattlakeError(
                f"Scratch data cannot be written in {tempfile.gettempdir()} ({error.strerror}). "
                "Free some space there, or set TMPDIR to a folder that has it."
            ) from error
        return offset

    def _unpickle(self, offset: int) -> Any:
        self._file.seek(offset)
        return pickle.load(self._file)

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as any item that it holds
        weakref.finalize(self, file.close)
        return file
