"""Wattlake: from a planner's raw files to versioned answers that anyone can query and trace.

These four names are the whole public Python API.
"""

from wattlake.api import RunResult, WattlakeError, connect, run

__all__ = ["RunResult", "WattlakeError", "connect", "run"]
