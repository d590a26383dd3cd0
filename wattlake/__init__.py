"""Wattlake: from a planner's raw files to versioned answers that anyone can query and trace.

These names are the whole public Python API.
"""

from wattlake.answer import Answer
from wattlake.api import RunResult, WattlakeError, connect, run, solve

__all__ = ["Answer", "RunResult", "WattlakeError", "connect", "run", "solve"]
