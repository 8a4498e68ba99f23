"""Measure what a second core gains in a Monte Carlo study, with processes and with Dask.

    python benchmarks/monte_carlo_scaling.py [RUNS]

Each run simulates Tern for seven hours, filters and smooths. The workers are started and warmed
before the clock is. Times are wall-clock, so use an idle machine. The Dask cluster is local and
bound to loopback, and is left out unless the extra statod[dask] is installed.
"""

import sys
import time
from importlib.util import find_spec

import joblib
import numpy as np

import statod
from statod.orbit import WhiteNoise
from statod.scenarios import tern


def trial(rng: np.random.Generator) -> np.ndarray:
    truth = tern.simulation(tern.model(process_noise=WhiteNoise([1e-9] * 3)), seed=rng)
    return truth.errors(statod.rts_smoother(statod.extended_kalman_filter(truth.problem)))[0]


def timed(runs: int, workers: int) -> tuple[float, np.ndarray]:
    statod.monte_carlo(trial, 16, seed=0, workers=workers, progress=False)
    start = time.perf_counter()
    results = statod.monte_carlo(trial, runs, seed=1, workers=workers)
    return time.perf_counter() - start, np.array(results)


def on_dask(runs: int) -> tuple[float, np.ndarray]:
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        return timed(runs, 2)


def main() -> int:
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    serial, expected = timed(runs, 1)
    print(f"{runs} runs, serial: {serial:.1f} s on a machine with {joblib.cpu_count()} cores")
    found = {"2 processes": timed(runs, 2)}
    if find_spec("distributed"):
        found["Dask, 2 workers"] = on_dask(runs)
    for name, (seconds, results) in found.items():
        same = "identical" if np.array_equal(results, expected) else "DIFFERENT"
        print(f"{name}: {serial / seconds:.2f} times as fast, results {same}")
    return int(not all(np.array_equal(results, expected) for _, results in found.values()))


if __name__ == "__main__":
    sys.exit(main())
