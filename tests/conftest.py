"""Fixtures for tests that go through the whole pipeline, on a real Prefect server."""

import contextlib
import gc
import io
import os
import shutil
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

import certifi
import pytest

import wattlake
from flows.runtime.launch import quieten_prefect
from flows.runtime.prefect_server import embedded_api_url
from tasks.support.processes import prepare_process
from wattlake.api import _public_errors, _result_of, _run
from wattlake.cli import main

# Tests use their own server and settings, never the developer's.
for name in [name for name in os.environ if name in ("PREFECT_API_URL", "PREFECT_API_KEY", "WATTLAKE_DEBUG")]:
    del os.environ[name]
prepare_process()
quieten_prefect()
# With every library loaded there are millions of objects, and the collector would spend a fifth of the time on them.
gc.set_threshold(100_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a worker, and so do the report's, so that the projects that they share are run once."""
    for item in items:
        group = (
            "report"
            if item.path.parent.name == "report"
            else str(item.path.relative_to(item.config.rootpath))
        )
        item.add_marker(pytest.mark.xdist_group(group))
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _one_certificate(tmp_path_factory):
    """Every HTTP client parses all the trusted certificates, which adds up to half a minute. No test uses TLS."""
    first, end, _ = Path(certifi.where()).read_bytes().partition(b"-----END CERTIFICATE-----")
    file = tmp_path_factory.mktemp("trusted") / "one.pem"
    file.write_bytes(first + end)
    os.environ.update(SSL_CERT_FILE=str(file), PREFECT_API_SSL_CERT_FILE=str(file))


@dataclass(frozen=True)
class Said:
    status: int
    out: str
    err: str


@dataclass(frozen=True)
class Project:
    """A project folder. Write its files, run it, query it."""

    folder: Path

    @property
    def lake(self):
        return self.folder / "lake"

    def write(self, name, content):
        """Text, bytes or a DataFrame (as CSV)."""
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if hasattr(content, "to_csv"):
            content = content.to_csv(index=False)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def snapshot(self):
        """A function that puts the project back as it is now. A copy elsewhere would rebuild its catalogue."""
        kept = shutil.copytree(self.folder, self.folder.with_suffix(".kept"))

        def restore():
            shutil.rmtree(self.folder)
            shutil.copytree(kept, self.folder)
            return self

        return restore

    def configure(self, toml):
        self.write("wattlake.toml", textwrap.dedent(toml))

    def run(self, toml=None, **options):
        """What `wattlake.run` does in its child, but here, where a test can patch it. It raises the same errors."""
        if toml is not None:
            self.configure(toml)
        return _run(self.folder, **options)

    def publish(self, toml=None, **options):
        """Like `run`, but quicker, for a test that needs only the lake: see `tests/direct.py`."""
        if toml is not None:
            self.configure(toml)
        from tests.direct import (
            run_directly,
        )  # Prefect must load after its settings are made, below the imports.

        with _public_errors():
            return _result_of(run_directly(self.folder, **options))

    def refusal(self, toml=None, *, whole=False, **options):
        """The message of a run that must fail for a reason that the user can mend. `whole` takes the real flow."""
        with pytest.raises(wattlake.WattlakeError) as failure:
            (self.run if whole else self.publish)(toml, **options)
        assert "fault in Wattlake" not in str(failure.value)
        return str(failure.value)

    def sql(self, query, version=None):
        with wattlake.connect(self.folder, version=version) as db:
            return db.sql(query).fetchall()

    def frame(self, query):
        with wattlake.connect(self.folder) as db:
            return db.sql(query).df()

    def value(self, query, version=None):
        [(value,)] = self.sql(query, version)
        return value

    def cli(self, *arguments):
        """The command line, in this process and in the project's folder."""
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        with contextlib.chdir(self.folder), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            status = main([str(argument) for argument in arguments])
        return Said(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


@pytest.fixture
def project(tmp_path):
    """An empty project. Its runs share one embedded Prefect server, started by the first."""
    folder = tmp_path / "project"
    folder.mkdir()
    return Project(folder)


@pytest.fixture(scope="session")
def make_project(tmp_path_factory):
    """For a fixture of wider scope, which runs a project once for several tests."""
    return lambda name="project": Project(tmp_path_factory.mktemp(name))


@pytest.fixture(scope="session")
def command():
    """The installed command, for tests that need a real process."""
    return str(Path(sys.executable).with_name("wattlake"))


@pytest.fixture(scope="session")
def server_env():
    """An environment in which a real process uses this one's Prefect server, and saves starting its own."""
    return os.environ | {"PREFECT_API_URL": embedded_api_url()}
