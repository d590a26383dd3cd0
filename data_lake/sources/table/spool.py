"""Chunks of values put by on disk, until the whole file's stamps have shown what they mean."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from tempfile import TemporaryFile

import numpy as np
from numpy.typing import NDArray

MEMORY_BYTES = 1 << 26


class Spool:
    def __init__(self) -> None:
        self._held: list[NDArray[np.float64]] = []
        self._bytes = self._written = 0

    def add(self, values: NDArray[np.float64]) -> None:
        self._bytes += values.nbytes
        if self._bytes <= MEMORY_BYTES:
            self._held.append(values)
            return
        if not self._written:
            self._file = TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        np.save(self._file, values, allow_pickle=False)
        self._written += 1

    def __iter__(self) -> Iterator[NDArray[np.float64]]:
        yield from self._held
        if self._written:
            self._file.seek(0)
            for _ in range(self._written):
                yield np.load(self._file, allow_pickle=False)
