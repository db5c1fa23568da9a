"""How long `import mobnet` and `mobnet analyze` take, before and after the kernels are compiled."""

import os
import subprocess
import sys
import tempfile

from benchmarks.timing import best_time, print_table


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*arguments: str, repeats: int = 3) -> str:
            options = {"env": os.environ | {"NUMBA_CACHE_DIR": folder}, "capture_output": True}
            command = [sys.executable, *arguments]
            return (
                f"{best_time(lambda: subprocess.run(command, check=True, **options), repeats):.1f}"
            )

        analyze = ("-m", "mobnet", "analyze", "--out", folder)
        rows = [
            ["`import mobnet`", seconds("-c", "import mobnet")],
            ["`mobnet analyze`, first time", seconds(*analyze, repeats=1)],
            ["`mobnet analyze`, after that", seconds(*analyze)],
        ]
    print_table(["Task", "Seconds"], rows)


if __name__ == "__main__":
    main()
