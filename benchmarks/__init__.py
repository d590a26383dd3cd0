"""Speed and memory, measured beside peers."""

import os

# Some benchmarks import Prefect themselves.
os.environ["DO_NOT_TRACK"] = "1"
