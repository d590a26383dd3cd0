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
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from data_lake.processes import module_command
from models.common.errors import SettingsError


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


def start_server(port: int = 0, home: Path | None = None) -> Server:
    """With a `home` it is the full server, with its UI, scheduler and lasting records; otherwise the temporary one."""
    process = subprocess.Popen(
        module_command(__name__, str(port), str(home or "")),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("WATTLAKE_DEBUG") else subprocess.DEVNULL,
        text=True,
        # Ctrl-C must reach the client first, which still has things to tell the server.
        start_new_session=True,
    )
    assert process.stdout is not None
    if not (bound := process.stdout.readline().strip()):
        process.communicate()
        raise SettingsError(
            f"Port {port} on 127.0.0.1 is taken. Give another --port, or set PREFECT_API_URL."
        )
    return Server(process, int(bound))


_embedded = cache(start_server)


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


def _serve(port: int, lasting_home: str) -> None:
    listener = socket.create_server(("127.0.0.1", port))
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
    gc.set_threshold(200_000)  # Starting makes millions of objects, and little garbage.
    import uvicorn
    from prefect.server.api.server import create_app

    if not lasting_home:
        _create_tables(home / "prefect.db")
    app = create_app(ephemeral=not lasting_home, final=True)
    uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on")).run([listener])


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2])
