"""`make` finds a Python that serves, or says which do."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture
def make(tmp_path):
    """Run make in a clone whose `python3`, and whose `.venv`, are of a version that does not serve."""
    shutil.copy(ROOT / "Makefile", tmp_path)
    for name in ("path/python3", ".venv/bin/python", "requirements/uv.txt", ".venv/bin/uv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("#!/bin/sh\nexit 1\n")
        (tmp_path / name).chmod(0o755)
    env = {"PATH": str(tmp_path / "path")}
    return lambda *flags: subprocess.run(
        [shutil.which("make"), *flags, ".venv/bin/uv"], cwd=tmp_path, env=env, capture_output=True, text=True
    )


def test_with_no_python_that_serves_it_names_those_that_do(make):
    done = make()
    assert (done.returncode, "needs Python 3.11, 3.12 or 3.13" in done.stderr) == (2, True)


def test_another_python_is_found_and_the_stale_environment_is_replaced(make, tmp_path):
    (tmp_path / "path/python3.12").symlink_to(Path(sys.executable).resolve())
    assert "python3.12 -m venv --clear .venv" in make("--dry-run").stdout
