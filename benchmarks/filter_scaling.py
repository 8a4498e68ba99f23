"""Show how the filter and smoother grow with steps and states, and what starting up costs.

    python benchmarks/filter_scaling.py

Times are processor time, the best of several runs. Memory is the peak of Python's and NumPy's
allocations. The start-up times are each taken in a fresh process.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc

import numpy as np

import statod

FIRST_FIT = (
    "import statod; from statod.scenarios import tern; "
    "statod.batch_least_squares(tern.simulation().problem)"
)


def cost(n, steps):
    """Seconds and bytes for each step, to filter and smooth n states with 2 measurements."""
    rng = np.random.default_rng(0)
    Phi = 0.99 * np.linalg.qr(rng.normal(size=(n, n)))[0]
    H, y = rng.normal(size=(steps, 2, n)), rng.normal(size=(steps, 2))
    problem = statod.linear_problem(np.zeros(n), np.eye(n), Phi, H, y, np.eye(2), 0.01 * np.eye(n))

    def seconds():
        start = time.process_time()
        assert statod.rts_smoother(statod.kalman_filter(problem)).P.shape == (steps + 1, n, n)
        return time.process_time() - start

    best = min(seconds() for _ in range(4))
    tracemalloc.start()
    seconds()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return best / steps, peak / steps


def fresh(code, **environment):
    """Wall-clock seconds for a new interpreter to run `code`."""
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, check=True, capture_output=True
    )
    return time.perf_counter() - start


if __name__ == "__main__":
    print("states  us a step  kB a step  at ten times the steps: time, memory for each")
    for n, steps in ((6, 10_000), (18, 2_000), (60, 300)):
        (seconds, size), (more_seconds, more_size) = cost(n, steps), cost(n, 10 * steps)
        print(
            f"{n:6} {1e6 * seconds:10.1f} {size / 1e3:10.1f}"
            f" {more_seconds / seconds:29.2f} {more_size / size:6.2f}"
        )
    print(f"import statod: {min(fresh('import statod') for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        for label in ("compiling", "compiled"):
            print(f"a first fit, {label}: {fresh(FIRST_FIT, NUMBA_CACHE_DIR=cache):.1f} s")
