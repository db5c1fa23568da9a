"""Run every benchmark, each in a process of its own, or only those that are named."""

import subprocess
import sys

ALL = (
    "startup",
    "routed",
    "parties",
    "scale",
    "recurrent",
    "flows",
    "reading",
    "thresholds",
    "closures",
    "accuracy",
    "avoidance",
    "arrival",
    "pandemics",
    "ages",
    "calibration",
    "measles",
)

for name in sys.argv[1:] or ALL:
    print(f"## {name}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
