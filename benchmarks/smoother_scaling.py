"""Show that the variable-lag smoother's cost ignores the window, and its memory the data.

    python benchmarks/smoother_scaling.py

Times are ratios of processor time, the best of five interleaved runs. Memory is read twice in one
stream, as peak resident size (so it needs Linux or macOS) and as Python's count of live blocks,
which shows a leak too small to pass an earlier peak. A missed limit gives status 1.
"""

import gc
import resource
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import statod
from statod.scenarios import wright

PHI = np.eye(6) + np.eye(6, k=3)
H, Q = np.eye(3, 6), 1e-2 * np.eye(6)
STEPS = (100_000, 1_000_000)


class Coasting(statod.Dynamics):
    """Three axes of constant velocity, for steps of one second."""

    def propagate(self, t0, x0, t1):
        return statod.Transition(PHI @ x0, PHI, Q=Q)


def best_times(*jobs: Callable[[], object]) -> np.ndarray:
    times = np.empty((5, len(jobs)))
    for k, j in np.ndindex(times.shape):
        start = time.process_time()
        jobs[j]()
        times[k, j] = time.process_time() - start
    return times.min(axis=0)


def memory_growth() -> np.ndarray:
    """Peak size and live blocks after the second of `STEPS`, as ratios to those after the first."""
    prior = statod.Estimate(0, np.zeros(6), np.eye(6))
    smoother = statod.VariableLagSmoother(prior, Coasting(), window=300)
    sensor, rng, R = statod.LinearSensor(H), np.random.default_rng(1), np.eye(3)
    rows, marks = 0, []
    for k in range(1, STEPS[1] + 1):
        rows += len(smoother.update(statod.Observation(k, rng.normal(size=3), R, sensor)))
        if k in STEPS:
            gc.collect()
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            marks.append([peak, sys.getallocatedblocks()])
    assert rows + len(smoother.finish()) == STEPS[1] + 1
    return np.divide(marks[1], marks[0])


def main() -> int:
    peak, blocks = memory_growth()  # first, while the peak is still its own
    print(f"a stream with a window of 300, after {STEPS[1]:,} steps over {STEPS[0]:,}")
    print(f"  peak memory: {peak:.3f}, live blocks: {blocks:.3f} (limit 1.02)", flush=True)
    y = np.random.default_rng(1).normal(size=(10_000, 3))
    linear = statod.linear_problem(np.zeros(6), np.eye(6), PHI, H, y, np.eye(3), Q)
    cases = {
        "6 linear states, 10,000 steps": (linear, linear.observations.t, 10),
        "the paper's orbit, two days": (wright.simulation(1).problem, wright.epochs(), 180),
    }
    missed = max(peak, blocks) > 1.02
    for label, (problem, epochs, window) in cases.items():
        smoother = partial(statod.variable_lag_smoother, problem, epochs)
        alone, short, long = best_times(
            partial(statod.extended_kalman_filter, problem, times=epochs),
            partial(smoother, window),
            partial(smoother, 100 * window),
        )
        print(label)
        print(
            f"  window of {100 * window} s over one of {window} s: {long / short:.2f} (limit 1.3)"
        )
        print(f"  smoother over the filter alone: {long / alone:.2f}", flush=True)
        missed |= long / short > 1.3
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
