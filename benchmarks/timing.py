"""What the benchmarks share: timing, peers in venvs of their own, and tables."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of several timings, in seconds, which leaves out compilation and noise."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def run_in_peer(distribution: str, script: Path, *arguments: object) -> Any:
    """Run `script` in the peer's venv, and return the JSON on its last line; None with no venv."""
    python = Path(os.environ.get("MOBNET_PEERS", ".peers"), distribution, "bin", "python")
    if not python.exists():
        print(f"No venv for {distribution} at {python}; leaving it out.", file=sys.stderr)
        return None
    return last_json_line([python, script, *arguments])


def last_json_line(command: Sequence[object]) -> Any:
    """Run a command, and return the JSON on the last line that it prints."""
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def peak_memory_gb() -> float:
    """The most memory that this process has held."""
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print("|", " | ".join(header), "|")
    print("|", " | ".join("---" for _ in header), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
