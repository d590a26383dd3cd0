import json
import math
import os
import subprocess
import sys

PROGRAM = """
import json, sys
from contextlib import suppress
import pandas as pd
sys.path.remove(sys.argv[1])
from expectations.checks import validate
from expectations.validator import run_suite
from flows.runtime.launch import start_validator
from models.common.errors import WattlakeError
import psutil

def judge(values):
    summary = pd.DataFrame({"who": ["a", "b"], "x": values})
    check = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "x", "min_value": 0}}
    verdicts = validate([check | {"description": "positive", "meta": {"message": "no"}}], summary, "who")
    print(json.dumps([[own[0].failure for own in verdicts.values()], "great_expectations" in sys.modules]))

sys.path.insert(0, sys.argv[1])
start_validator()
judge([1, -1])
judge([-1, -1])
halves = {"column": "x", "partition_object": {"values": [1, 2], "weights": [0.5, 0.5]}, "threshold": 1}
needs_scipy = {"type": "expect_column_kl_divergence_to_be_less_than", "kwargs": halves}
[result] = run_suite([needs_scipy], pd.DataFrame({"x": [1, 1, 1, 2]}), {}, False)
print(json.dumps([round(result.observed, 6), "great_expectations" in sys.modules]))
[validator] = [child for child in psutil.Process().children() if "--process-name" in child.cmdline()]
validator.kill()
with suppress(WattlakeError):  # A call that comes before the death is noticed fails with it.
    run_suite([needs_scipy], pd.DataFrame({"x": [1]}), {}, False)
judge([-1, 1])
"""


def test_suites_run_in_a_child_which_is_replaced_once_it_has_died(tmp_path):
    for name in ("expectations", "models"):
        (tmp_path / f"{name}.py").write_text("print('Loading the module of a user')")
    ran = subprocess.run(
        [sys.executable, "-c", PROGRAM, tmp_path],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert [json.loads(line) for line in ran.stdout.splitlines()] == [
        [[None, "no"], False],
        [["no", "no"], False],
        [round(0.75 * math.log(1.5) + 0.25 * math.log(0.5), 6), False],
        [["no", None], False],
    ]
    assert not ran.stderr
