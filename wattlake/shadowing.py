"""Lets Wattlake run beside a user's own `models.py` or `tasks.py`, which Python would otherwise import instead."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("flows", "tasks", "expectations", "data_lake", "models")

_set_aside: dict[str, ModuleType] = {}


class _OursFirst:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in PACKAGES else None


def for_all_threads(change: Callable[[], AbstractContextManager]) -> Callable[[], AbstractContextManager]:
    """For a change to the whole process: the first thread to come makes it, and the last to leave undoes it."""
    inside, made, counting = 0, ExitStack(), threading.Lock()

    @contextmanager
    def shared() -> Iterator[None]:
        nonlocal inside
        with counting:
            if not inside:
                made.enter_context(change())
            inside += 1
        try:
            yield
        finally:
            with counting:
                inside -= 1
                if not inside:
                    made.close()

    return shared


@for_all_threads
@contextmanager
def own_packages() -> Iterator[None]:
    """Within this, the five names mean Wattlake's packages. Afterwards they mean what they did before."""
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
