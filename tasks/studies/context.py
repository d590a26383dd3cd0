"""What a study's `solve` is given: its datasets and files, and steps that scenarios and runs share."""

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from data_lake.datasets.dataset import Dataset
from data_lake.sources.reading import Source
from data_lake.storage.hashing import key_of
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import DatasetRecord, Step, StoredFile
from models.common.outcome import Outcome
from tasks.studies import tables_of
from tasks.support.code_version import model_code
from tasks.support.steps import StoredStep, store_step

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

# Scenarios that share a step wait for the first to finish it.
_locks: dict[str, threading.Lock] = {}


@dataclass(frozen=True)
class Keyed(Generic[Value]):
    """A step's argument that is too large to hash, with a key of all that it was made from."""

    value: Value
    content_key: str


@dataclass
class Context:
    """One scenario's view of the lake.

    A step is keyed on its function's name, the model's code and its arguments, so the function must be a
    module-level one and must use nothing but its arguments. These may be datasets, windows, settings,
    arrays, dataclasses, plain values, `Keyed` ones and the context itself.
    """

    lake: Lake
    model: str
    datasets: Mapping[str, DatasetRecord]
    files: Mapping[str, StoredFile]
    steps: dict[str, StoredStep] = field(default_factory=dict)
    """The derive steps that the scenario has used, by key."""

    @property
    def content_key(self) -> str:
        return model_code(self.model).key

    def dataset(self, name: str) -> Dataset:
        return Dataset(str(name), self.datasets[name], self.lake)

    def file(self, name: str) -> Source:
        """A file that a setting names."""
        return Source(self.lake.local_path(self.files[name]), str(name))

    def derive(
        self, function: Callable[Arguments, Outcome], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Outcome:
        """Run a step unless its outcome is in the lake, and publish it with this scenario.

        The scenario takes on the step's tables, warnings, notes and audits. The tables that come back are
        always read from the lake, so a reused step and a fresh one give the same numbers.
        """
        key = self._key(function, args, kwargs)
        with _locks.setdefault(key, threading.Lock()):
            stored = self.lake.recall(key, StoredStep)
            if stored is None:
                outcome = function(*args, **kwargs)
                stored = store_step(self.lake, function.__name__, outcome, tables_of(self.model))
                self.lake.remember(key, stored)
        self.steps[key] = stored
        return Outcome(tables=_StoredTables(self.lake, stored.step), figures=stored.step.figures)

    def memo(
        self,
        function: Callable[Arguments, dict[str, np.ndarray]],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> dict[str, np.ndarray]:
        """Like `derive`, for arrays that are costly to make but are not published, such as a year's sums."""
        key = self._key(function, args, kwargs)
        with _locks.setdefault(key, threading.Lock()):
            arrays = self.lake.recall_arrays(key)
            if arrays is None:
                arrays = function(*args, **kwargs)
                self.lake.remember_arrays(key, arrays)
        return arrays

    def prepare(self, function: Callable[[Value], dict[str, np.ndarray]], argument: Value) -> None:
        """Do the work of a later `memo` now. What is kept already is not read."""
        if self.lake.recall_arrays(self._key(function, (argument,), {}), names=()) is None:
            self.memo(function, argument)

    def recall(
        self,
        function: Callable[Arguments, dict[str, np.ndarray]],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> dict[str, np.ndarray] | None:
        """What `memo` has kept for these arguments, if anything."""
        return self.lake.recall_arrays(self._key(function, args, kwargs))

    def _key(self, function: Callable[..., Any], args: object, kwargs: object) -> str:
        return key_of(self, function.__module__, function.__qualname__, args, kwargs)


class _StoredTables(Mapping[str, pd.DataFrame]):
    """A step's tables, read only if asked for: a covariance matrix can hold millions of rows."""

    def __init__(self, lake: Lake, step: Step) -> None:
        self._lake, self._files = lake, step.tables

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._lake.read_frame(self._files[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)
