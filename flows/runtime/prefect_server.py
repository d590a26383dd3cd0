"""Prefect's server on loopback, in a process that ends with its parent.

Prefect's own launcher of the temporary server starts it only after the client's imports, leaves it running if
the client is killed, and shares one database among runs, which then lock each other out.
"""

import gc
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from models.common.errors import SettingsError, WattlakeError
from tasks.support.failures import debugging
from tasks.support.imports import loading_libraries
from tasks.support.processes import child_bootstrap, on_orphaned

SERVER_HOME = ".prefect-server"
SERVER_DIED = "Prefect's server died, perhaps for lack of memory. Nothing published is lost. Start again."


@dataclass(frozen=True)
class Server:
    """A server that accepts connections at once, and answers them when it is ready."""

    process: subprocess.Popen
    port: int
    scratch: str | None
    """The folder of a temporary server."""

    @property
    def api_url(self) -> str:
        return f"http://127.0.0.1:{self.port}/api"

    def stop(self) -> None:
        self.process.kill()
        self.process.communicate()
        if self.scratch:
            shutil.rmtree(self.scratch, ignore_errors=True)


def start_server(port: int = 0, home: Path | None = None, *, records_tasks: bool = True) -> Server:
    """With a `home` it is the full server, with its UI, scheduler and lasting records; otherwise a temporary one."""
    scratch = None if home else tempfile.mkdtemp(prefix="wattlake-prefect-")
    arguments = port, str(home or scratch), bool(home), records_tasks
    process = subprocess.Popen(
        [
            sys.executable,
            "-P",
            "-c",
            f"{child_bootstrap()}from {__name__} import _serve; _serve{arguments!r}",
        ],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=None if debugging() else subprocess.DEVNULL,
        text=True,
    )
    assert process.stdout is not None
    if (answer := process.stdout.readline().strip()).isdecimal():
        return Server(process, int(answer), scratch)
    process.wait()
    Server(process, port, scratch).stop()
    if answer:
        remedy = "Give another --port, or set" if port else "Set"
        raise SettingsError(
            f"Prefect cannot listen on 127.0.0.1:{port} ({answer}). {remedy} PREFECT_API_URL."
        )
    raise WattlakeError(
        f"Prefect's server died as it started, with status {process.returncode}. Set WATTLAKE_DEBUG=1 to see why."
    )


@contextmanager
def serving(folder: Path, port: int) -> Iterator[Server]:
    """A project's lasting server. While this holds its lock, the project's other runs use it too."""
    home = folder / SERVER_HOME
    home.mkdir(exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(home / "lock", timeout=1))
        except Timeout:
            raise SettingsError(f"{folder} is being served already. Stop that one first.") from None
        (home / "address").unlink(missing_ok=True)
        server = start_server(port, home)
        stack.callback(server.stop)
        stack.callback((home / "address").unlink, missing_ok=True)
        (home / "address").write_text(server.api_url)
        yield server


def served_api_url(folder: Path) -> str | None:
    """The address of the server that `wattlake serve` runs for this project, if it does."""
    home = folder / SERVER_HOME
    with suppress(OSError):
        address = (home / "address").read_text()
        try:
            with FileLock(home / "lock", timeout=0):
                return None  # The address is left from a server that was killed.
        except Timeout:
            return address
    return None


def server_fault(api_url: str) -> str | None:
    """Say so if a server that Wattlake started has died. One that is only busy still takes connections."""
    with suppress(OSError):
        try:
            socket.create_connection(("127.0.0.1", urlsplit(api_url).port or 0), timeout=1).close()
        except ConnectionRefusedError:
            return SERVER_DIED
    return None


@cache
def _embedded() -> Server:
    """Start a server that keeps no records of tasks: they take seconds to write, and its database is temporary."""
    return start_server(records_tasks=False)


def embedded_api_url() -> str:
    """The address of this process's temporary server."""
    if _embedded().process.poll() is not None:
        _embedded.cache_clear()
    return _embedded().api_url


def _create_tables(database: Path) -> None:
    """Replaying Prefect's migrations takes six seconds, and a database that lasts one run needs no history."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy import create_engine
    from sqlalchemy.schema import CreateIndex, CreateTable

    with create_engine(f"sqlite:///{database}").begin() as connection:
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        for table in provide_database_interface().Base.metadata.tables.values():
            connection.execute(CreateTable(table))
            for index in table.indexes:  # Prefect declares some twice, which stops `create_all`.
                connection.execute(CreateIndex(index, if_not_exists=True))


def _serve(port: int, home: str, lasting: bool, records_tasks: bool) -> None:
    if not lasting:
        on_orphaned.append(partial(shutil.rmtree, home, ignore_errors=True))
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        print(os.strerror(error.errno or 0), flush=True)
        return
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(2, 1)
    Path(home).mkdir(parents=True, exist_ok=True)
    os.chdir(home)  # Prefect reads prefect.toml, pyproject.toml and .env from the current folder.
    for name in [name for name in os.environ if name.startswith("PREFECT_") and "DATABASE" in name]:
        del os.environ[name]
    os.environ.update(
        PREFECT_HOME=home,
        PREFECT_SERVER_DATABASE_CONNECTION_URL="sqlite+aiosqlite:///prefect.db",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(lasting),
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED=str(lasting),
        PREFECT_SERVER_UI_ENABLED=str(lasting),
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(Path(home, "ui")),
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        PREFECT_API_URL=f"http://127.0.0.1:{port}/api",
    )
    with loading_libraries():
        import uvicorn
        from prefect.server.api.server import create_app

        if not lasting:
            _create_tables(Path(home, "prefect.db"))
        app = create_app(ephemeral=not lasting)
    gc.set_threshold(200_000)  # Its first answers make millions of lasting objects too, and little garbage.
    uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on" if records_tasks else "off")).run(
        [listener]
    )
