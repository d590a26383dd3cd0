"""Run every benchmark, each in a process of its own. `python -m benchmarks.NAME` runs one."""

import subprocess
import sys
from pathlib import Path

for script in sorted(Path(__file__).parent.glob("[a-z]*.py")):
    if '__name__ == "__main__"' in script.read_text(encoding="utf-8"):
        print(f"\n{script.stem}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{script.stem}"], check=True)
