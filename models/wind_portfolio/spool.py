"""Scratch space for arrays that are passed over many times and may not fit in memory."""

import tempfile
import weakref
from collections.abc import Callable
from functools import cached_property
from typing import IO

import numpy as np

from models.common.errors import SolveError

MEMORY_BYTES = 64 * 2**20


class Spool:
    """Holds its first arrays in memory and the rest in a nameless file, which no kill can leave behind."""

    def __init__(self, memory_bytes: int = MEMORY_BYTES) -> None:
        self._room = memory_bytes

    def keep(self, array: np.ndarray) -> Callable[[], np.ndarray]:
        """A function that gives the array back, read-only. It takes up memory only while it is in use."""
        array = np.ascontiguousarray(array).view()
        array.flags.writeable = False
        if array.nbytes <= self._room:
            self._room -= array.nbytes
            return lambda: array
        dtype, shape, offset = array.dtype, array.shape, self._append(array)
        return lambda: np.asarray(np.memmap(self._file, dtype, "r", offset, shape))

    def _append(self, array: np.ndarray) -> int:
        try:
            offset = self._file.seek(0, 2)
            self._file.write(array.data)
            self._file.flush()
        except OSError as error:
            raise SolveError(
                f"Scratch data cannot be written in {tempfile.gettempdir()} ({error.strerror}). "
                "Free some space there, or set TMPDIR to a folder that has it."
            ) from error
        return offset

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as any array that it holds
        weakref.finalize(self, file.close)
        return file
