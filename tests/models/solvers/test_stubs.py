"""The stubs of Pyomo are true to it, and let mypy check a model."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

STUBS = Path(__file__).parents[3] / "stubs"
MODEL = """
import pyomo.environ as pyo

class Model(pyo.ConcreteModel):
    output: pyo.Var

model = Model()
model.output = pyo.Var(range(3), bounds=(0, 1))
right = pyo.Constraint(expr=2 * model.output[0] <= 1)
misspelt = pyo.Constraint(expr=2 * model.ouptut[0] <= 1)
unindexed = pyo.Constraint(expr=2 * model.output <= 1)
no_relation = pyo.Constraint(expr=2 * model.output[0])
"""


def test_mypy_rejects_the_three_wrong_rows_and_no_other(tmp_path):
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {STUBS}\n")
    command = [sys.executable, "-m", "mypy", "-c", MODEL]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    lines = [int(line.split(":")[1]) for line in printed.splitlines() if ": error:" in line]
    rejected = {MODEL.splitlines()[line - 1].split()[0] for line in lines}
    assert rejected == {"misspelt", "unindexed", "no_relation"}
    assert '"Model" has no attribute "ouptut"' in printed


@pytest.mark.parametrize(
    "stub", [path for path in sorted(STUBS.rglob("*.pyi")) if path.stat().st_size], ids=lambda path: path.stem
)
def test_pyomo_has_each_public_name_of_its_stub(stub):
    module = import_module(".".join(stub.relative_to(STUBS).with_suffix("").parts).removesuffix(".__init__"))
    names = set()
    for node in ast.parse(stub.read_text()).body:
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.ImportFrom):
            names.update(alias.asname for alias in node.names if alias.asname)
    assert names
    assert [name for name in names if not name.startswith("_") and not hasattr(module, name)] == []
