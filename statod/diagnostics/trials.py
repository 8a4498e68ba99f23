"""Monte Carlo studies that give one answer however they are spread over workers."""

import os
import sys
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from statod.errors import InputError
from statod.linalg.arrays import as_count
from statod.model.simulation import Seed, as_generator

Result = TypeVar("Result")


def monte_carlo(
    trial: Callable[[np.random.Generator], Result],
    runs: int,
    seed: Seed,
    workers: int = 1,
    *,
    progress: bool | None = None,
) -> list[Result]:
    """The results of `trial(rng)` for so many `runs`, in order, each with a generator of its own.

    Run k draws from the k-th stream spawned from `seed`, so its result depends on neither the
    number of runs nor where it ran, provided that `trial` draws from `rng` alone. `workers` is
    the number of processes, or -1 for one on each core. Inside
    `with joblib.parallel_config(backend="dask")` the runs go to your Dask cluster instead.

    A progress bar shows on a terminal or in a live notebook, unless `progress` says otherwise.

    >>> draws = monte_carlo(lambda rng: rng.normal(), runs=3, seed=1)
    >>> draws[:2] == monte_carlo(lambda rng: rng.normal(), runs=2, seed=1)
    True
    """
    from joblib import Parallel, delayed

    if not callable(trial):
        raise InputError("trial must be a function that takes a generator and makes one run.")
    runs = as_count("runs", runs)
    workers = -1 if workers == -1 else as_count("workers", workers)
    streams = as_generator(seed).bit_generator.seed_seq.spawn(runs)  # type: ignore[attr-defined]
    jobs = (delayed(_run)(trial, k, stream) for k, stream in enumerate(streams))
    # Set here too, so that trials on threads cannot undo the limit for one another.
    with _thread_pools().limit(limits=1):
        results = Parallel(n_jobs=workers, return_as="generator")(jobs)
        watched = _watched() if progress is None else progress
        return _with_bar(results, runs) if watched else list(results)


def _run(
    trial: Callable[[np.random.Generator], Result], k: int, stream: np.random.SeedSequence
) -> Result:
    try:
        # The round-off of a BLAS depends on its number of threads, and so on that of workers.
        with _thread_pools().limit(limits=1):
            return trial(as_generator(stream))
    except Exception as error:
        error.add_note(f"This was run {k} of the Monte Carlo study, counting from 0.")
        raise


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _watched() -> bool:
    """Whether a person is waiting. The book's build and tests set the variable."""
    if os.environ.get("STATOD_FIGURES", "live") != "live":
        return False
    if "ipykernel" in sys.modules:
        from importlib.util import find_spec

        from rich.console import Console

        if Console().is_jupyter:
            return find_spec("ipywidgets") is not None
    return sys.stderr is not None and sys.stderr.isatty()


def _with_bar(results: Iterable[Result], runs: int) -> list[Result]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        return list(bar.track(results, total=runs, description="Monte Carlo"))
