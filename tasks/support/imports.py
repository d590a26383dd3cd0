"""Quicker loading of large libraries. It changes `gc` and `sys.modules`, so it is for Wattlake's own processes."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Keep the garbage collector away from what imports create, which lasts as long as the process."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class _Deferred(ModuleType):
    """Stands in for a module, and loads it when it is first used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        self.withdraw()
        return getattr(import_module(self.__name__), name)

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


@contextmanager
def _deferring(*modules: str) -> Iterator[None]:
    """Make imports of these modules lazy within the block. No other thread may be importing."""
    stand_ins = {name: _Deferred(name) for name in modules if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        yield
    finally:
        for stand_in in stand_ins.values():
            stand_in.withdraw()


def load_pyomo() -> None:
    """Import Pyomo without three parts of SciPy, which take a second and which most runs do not use."""
    with loading_libraries(), _deferring("scipy.stats", "scipy.integrate", "scipy.spatial"):
        import_module("scipy")
        import_module("pyomo.common.dependencies")


def load_great_expectations() -> None:
    """Import it without SQL, cloud stores, charts and statistical tests, in half the time. For the validator only."""
    absent: dict[str, Any] = dict.fromkeys(("sqlalchemy", "boto3", "botocore"))
    sys.modules.update(absent)
    with loading_libraries(), _deferring("altair", "scipy.stats"):
        import_module("expectations.runner")
