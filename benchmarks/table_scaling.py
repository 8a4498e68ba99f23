"""Show that reading a table takes time and memory in proportion to its rows.

    python benchmarks/table_scaling.py

Each size is read in a fresh process. Costs are per row, as ratios to the smallest size, so
that linear growth gives 1. Memory is the rise in peak resident size. Needs Linux or macOS.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZES = (100_000, 300_000, 1_000_000)


def write(path: Path, rows: int, dated: bool) -> None:
    with open(path, "w") as file:
        file.write("time,station,range_km,range_rate\n")
        for k in range(rows):
            day, hour, minute = k // 86_400 + 1, k // 3600 % 24, k // 60 % 60
            when = f"2021-03-{day:02}T{hour:02}:{minute:02}:{k % 60:02}" if dated else f"{k:07}"
            file.write(f"{when},S{k % 3},{7000 + k * 1e-3:.6f},{k % 7919 - 4000:.4f}\n")


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(path: str) -> tuple[float, float]:
    """Processor seconds and bytes for each row."""
    from statod.io import read_tracking

    memory, start = peak_bytes(), time.process_time()
    rows = len(read_tracking(path))
    return (time.process_time() - start) / rows, (peak_bytes() - memory) / rows


def main() -> None:
    print(f"{'times':8} {'rows':>9} {'time/row':>9} {'memory/row':>11} {'bytes/row':>10}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for label in ("seconds", "dates"):
            costs = []
            for rows in SIZES:
                write(path, rows, dated=label == "dates")
                costs.append(json.loads(subprocess.check_output([sys.executable, __file__, path])))
                seconds, memory = (
                    now / first for now, first in zip(costs[-1], costs[0], strict=True)
                )
                print(f"{label:8} {rows:9,} {seconds:9.2f} {memory:11.2f} {costs[-1][1]:10.0f}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(sys.argv[1])))
    else:
        main()
