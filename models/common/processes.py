"""How Wattlake's processes start."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[2]

# Wattlake's package is loaded first, since a user's module of the same name may be on PYTHONPATH.
_PROGRAM = """
import importlib, runpy, sys
root, module = sys.argv.pop(1), sys.argv.pop(1)
sys.path.insert(0, root)
for package in ("models", "data_lake", module.partition(".")[0]):
    importlib.import_module(package)
del sys.path[0]
runpy.run_module(module, run_name="__main__")
"""


def module_command(module: str, *arguments: str) -> list[str]:
    """Like `python -m`, with the current folder kept off the path."""
    return [sys.executable, "-P", "-c", _PROGRAM, str(ROOT), module, *arguments]


@contextmanager
def loading_libraries() -> Iterator[None]:
    """What they make lasts as long as the process, so the garbage collector is kept from searching it."""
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
def deferring(*modules: str) -> Iterator[None]:
    """Keep a library that is loaded here from loading these, until it uses them. No other thread may be importing."""
    stand_ins = {name: _Deferred(name) for name in modules if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        yield
    finally:
        for stand_in in stand_ins.values():
            stand_in.withdraw()


def load_pyomo() -> None:
    """Once it has seen SciPy, Pyomo loads these parts of it, which takes a second, and most runs use none."""
    with deferring("scipy.stats", "scipy.integrate", "scipy.spatial"):
        import_module("scipy")
        import_module("pyomo.common.dependencies")
