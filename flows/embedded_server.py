"""Prefect's temporary server, in a process that ends with its parent.

Prefect's own launcher starts it only after the client's imports, leaves it running if the client is killed,
and shares one database among runs, which then lock each other out.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path


@cache
def _start() -> tuple[subprocess.Popen, str]:
    # -P keeps the user's own modules off the path. The open pipe is how the server knows that we live.
    server = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("WATTLAKE_DEBUG") else subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    )
    assert server.stdout is not None
    return server, f"http://127.0.0.1:{server.stdout.readline().strip()}/api"


def embedded_api_url() -> str:
    """The address of this process's server. It takes connections at once, and answers when it is ready."""
    if _start()[0].poll() is not None:
        _start.cache_clear()
    return _start()[1]


def exit_with_parent(folder: Path | None = None) -> None:
    """End this process when its standard input closes, as it does however the parent ends."""

    def watch() -> None:
        os.read(0, 1)
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _serve() -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    os.dup2(2, 1)
    home = Path(tempfile.mkdtemp(prefix="wattlake-prefect-"))
    exit_with_parent(home)
    for name in [name for name in os.environ if name.startswith("PREFECT_") and "DATABASE" in name]:
        del os.environ[name]
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_UI_ENABLED="0",
        PREFECT__SERVER_EPHEMERAL="1",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
    )
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.Server(uvicorn.Config(create_app(ephemeral=True), log_level="error", lifespan="on")).run(
        [listener]
    )


if __name__ == "__main__":
    _serve()
