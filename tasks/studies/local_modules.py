"""The user's own modules that their study imports.

They are read when the run is planned, and run from that text. So a change to one reruns the study, a worker on another
machine has them, and their names clash with nothing in the process, not even a `models.py`.
"""

import ast
import builtins
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.util import decode_source, resolve_name
from itertools import accumulate
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from models.common.errors import SettingsError


class LocalModule(NamedTuple):
    name: str
    """As it is imported."""
    file: str
    """From the project's folder."""
    path: str
    source: str

    @property
    def package(self) -> str:
        return self.name if Path(self.file).name == "__init__.py" else self.name.rpartition(".")[0]


def read_source(folder: Path, file: str) -> str:
    try:
        return decode_source((folder / file).read_bytes())
    except (OSError, SyntaxError, ValueError) as error:
        reason = getattr(error, "strerror", "it is not UTF-8")
        raise SettingsError(
            f"{file} cannot be read ({reason}). Paths start from {folder.resolve()}"
        ) from None


def find_local_modules(folder: Path, study_file: str, source: str) -> tuple[LocalModule, ...]:
    """Look beside the study's file, and then in the project's folder."""
    found: dict[str, LocalModule] = {}
    waiting = list(_imported(source, ""))
    for name in waiting:
        places = [root.joinpath(*name.split(".")) for root in (Path(study_file).parent, Path())]
        files = [file for place in places for file in (place / "__init__.py", place.with_suffix(".py"))]
        # A study called pvlib.py imports the library, and not itself.
        present = (one.as_posix() for one in files if (folder / one).is_file() and one != Path(study_file))
        file = next(present, None)
        if file and name not in found and name.partition(".")[0] not in sys.stdlib_module_names:
            path = str((folder / file).resolve())
            found[name] = one = LocalModule(name, file, path, read_source(folder, file))
            waiting += _imported(one.source, one.package)
    return tuple(found.values())


def _imported(source: str, package: str) -> Iterator[str]:
    with suppress(SyntaxError, ValueError, ImportError):  # Running the file tells these, with their line.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (name for alias in node.names for name in _with_parents(alias.name))
            elif isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), package)
                yield from (name for alias in node.names for name in _with_parents(f"{origin}.{alias.name}"))


def _with_parents(name: str) -> Iterator[str]:
    return accumulate(name.split("."), "{}.{}".format)


def builtins_with(modules: Sequence[LocalModule], prefix: str) -> dict[str, Any]:
    """Python's built-ins, but `import` finds these modules first. In `sys.modules` their names follow `prefix`."""
    # A folder with no `__init__.py` is an empty package.
    known = {name: LocalModule(name, "", "", "") for one in modules for name in _with_parents(one.name)}
    known |= {one.name: one for one in modules}
    loaded: dict[str, ModuleType] = {}
    importing = threading.RLock()

    def load(name: str) -> ModuleType:
        if name not in known:
            raise ModuleNotFoundError(f"No module named {name!r}")
        parent, _, last = name.rpartition(".")
        above = load(parent) if parent else None
        if name not in loaded:
            one, module = known[name], ModuleType(f"{prefix}.{name}")
            vars(module).update(__builtins__=own, __file__=one.path, __package__=one.package)
            loaded[name] = sys.modules[module.__name__] = module
            try:
                exec(compile(one.source, one.file, "exec", dont_inherit=True), vars(module))
            except BaseException:
                del loaded[name]
                raise
            if above:
                setattr(above, last, module)
        return loaded[name]

    def local_import(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        name = resolve_name("." * level + name, globals["__package__"]) if level else name
        if (top := name.partition(".")[0]) not in known:
            return builtins.__import__(name, globals, locals, fromlist)
        with importing:
            module = load(name)
            for inner in sorted({f"{name}.{item}" for item in fromlist or ()} & known.keys()):
                load(inner)
            return module if fromlist else load(top)

    own = vars(builtins) | {"__import__": local_import}
    return own
