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
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from models.common.errors import SettingsError, WattlakeError
from models.common.processes import loading_libraries, module_command

SERVER_HOME = ".prefect-server"


@dataclass(frozen=True)
class Server:
    """It takes connections at once, and answers them when it is ready."""

    process: subprocess.Popen
    port: int

    @property
    def api_url(self) -> str:
        return f"http://127.0.0.1:{self.port}/api"

    def stop(self) -> None:
        self.process.communicate()


def start_server(port: int = 0, home: Path | None = None, *, records_tasks: bool = True) -> Server:
    """With a `home` it is the full server, with its UI, scheduler and lasting records; otherwise a temporary one."""
    process = subprocess.Popen(
        module_command(__name__, str(port), str(home or ""), "on" if records_tasks else "off"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("WATTLAKE_DEBUG") else subprocess.DEVNULL,
        text=True,
        # Ctrl-C must reach the client first, which still has things to tell the server.
        start_new_session=True,
    )
    assert process.stdout is not None
    if (answer := process.stdout.readline().strip()).isdecimal():
        return Server(process, int(answer))
    process.communicate()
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


@cache
def _embedded() -> Server:
    """Its database goes when the run ends, so no one could read the tasks' records, which take seconds to write."""
    return start_server(records_tasks=False)


def embedded_api_url() -> str:
    """The address of this process's temporary server."""
    if _embedded().process.poll() is not None:
        _embedded.cache_clear()
    return _embedded().api_url


def _exit_with_parent(temporary: Path | None) -> None:
    """Standard input closes however the parent ends."""
    os.read(0, 1)
    if temporary:
        shutil.rmtree(temporary, ignore_errors=True)
    os._exit(0)


def _create_tables(database: Path) -> None:
    """Replaying Prefect's migrations takes six seconds, and a database that lasts one run needs no history."""
    from prefect.server.database.orm_models import Base
    from sqlalchemy import create_engine
    from sqlalchemy.schema import CreateIndex, CreateTable

    with create_engine(f"sqlite:///{database}").begin() as connection:
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        for table in Base.metadata.tables.values():
            connection.execute(CreateTable(table))
            for index in table.indexes:  # Prefect declares some twice, which stops `create_all`.
                connection.execute(CreateIndex(index, if_not_exists=True))


def _serve(port: int, lasting_home: str, services: Any) -> None:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        print(os.strerror(error.errno or 0), flush=True)
        return
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(2, 1)
    home = Path(lasting_home or tempfile.mkdtemp(prefix="wattlake-prefect-"))
    home.mkdir(parents=True, exist_ok=True)
    threading.Thread(target=_exit_with_parent, args=[None if lasting_home else home], daemon=True).start()
    for name in [name for name in os.environ if name.startswith("PREFECT_") and "DATABASE" in name]:
        del os.environ[name]
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(bool(lasting_home)),
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED=str(bool(lasting_home)),
        PREFECT_SERVER_UI_ENABLED=str(bool(lasting_home)),
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home / "ui"),
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        PREFECT_API_URL=f"http://127.0.0.1:{port}/api",
    )
    with loading_libraries():
        import uvicorn
        from prefect.server.api.server import create_app

        if not lasting_home:
            _create_tables(home / "prefect.db")
        app = create_app(ephemeral=not lasting_home)
    gc.set_threshold(200_000)  # Its first answers make millions of lasting objects too, and little garbage.
    uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan=services)).run([listener])


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2], sys.argv[3])
