"""Run each benchmark in a process of its own, and fail if any misses a target."""

import os
import subprocess
import sys
from pathlib import Path

ALL = (
    "fits",
    "bootstrap",
    "coverage",
    "intervals",
    "sizes",
    "reader",
    "faults",
    "each",
    "forecast",
    "hubs",
    "waves",
    "statements",
    "reproduce",
)
PRODUCT = Path(".venv/bin/python")

failed = []
for name in sys.argv[1:] or ALL:
    if name not in (*ALL, "refit"):
        sys.exit(f"no benchmark {name!r}; choose from {', '.join(ALL)}, or refit")
    print(f"\n== {name} ==", flush=True)
    python = sys.executable if name == "forecast" else PRODUCT  # only that one needs the peer
    if subprocess.run(
        [python, "-m", f"benchmarks.{name}"], env={**os.environ, "OMP_NUM_THREADS": "1"}
    ).returncode:
        failed.append(name)
sys.exit(f"\nMissed: {', '.join(failed)}" if failed else 0)
