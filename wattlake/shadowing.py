"""Lets Wattlake run beside a user's own `models.py` or `tasks.py`, which Python would otherwise import instead."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("flows", "tasks", "expectations", "data_lake", "models")

_set_aside: dict[str, ModuleType] = {}
# Threads may call at once. The first to come swaps the modules, and the last to leave swaps them back.
_callers: list[None] = []
_swap, _counting = ExitStack(), threading.Lock()


class _OursFirst:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in PACKAGES else None


@contextmanager
def own_packages() -> Iterator[None]:
    """Within this, the five names mean Wattlake's packages. Afterwards they mean what they did before."""
    with _counting:
        if not _callers:
            _swap.enter_context(_swapped())
        _callers.append(None)
    try:
        yield
    finally:
        with _counting:
            _callers.pop()
            if not _callers:
                _swap.close()


@contextmanager
def _swapped() -> Iterator[None]:
    shadowed = [name for name in PACKAGES if _is_shadowed(name)]
    if not shadowed:
        yield
        return
    theirs = _remove_modules(shadowed)
    sys.modules.update(_set_aside)
    sys.meta_path.insert(0, _OursFirst)
    try:
        yield
    finally:
        sys.meta_path.remove(_OursFirst)
        _set_aside.update(_remove_modules(shadowed))
        sys.modules.update(theirs)


def _is_shadowed(name: str) -> bool:
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else PathFinder.find_spec(name)
    return spec is None or not spec.origin or Path(spec.origin).resolve().parent != ROOT / name


def _remove_modules(packages: list[str]) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in packages}
