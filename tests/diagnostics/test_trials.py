import os
import subprocess
import sys

import joblib
import numpy as np
import pytest

import statod
from statod.diagnostics import monte_carlo


def study(**options):
    """Each run's process, and its smoothed errors."""
    plan = statod.linear_problem([0], [[1]], [[0.9]], [[1]], np.zeros(5), [[1]], Q=[[1]])

    def trial(rng):
        truth = statod.simulate(plan, rng)
        return os.getpid(), truth.errors(statod.rts_smoother(statod.kalman_filter(truth.problem)))

    processes, errors = zip(*monte_carlo(trial, **{"runs": 8, "seed": 1} | options), strict=True)
    return set(processes), np.array(errors)


def test_runs_differ_and_depend_on_the_seed_alone():
    errors = study()[1]
    assert len(np.unique(errors[:, 0])) == 8
    assert np.array_equal(study(runs=3)[1], errors[:3])
    assert not np.isin(study(seed=2)[1], errors).any()


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_give_the_serial_result(backend):
    with joblib.parallel_config(backend=backend):
        processes, errors = study(workers=2)
    assert np.array_equal(errors, study()[1])
    assert (os.getpid() in processes) == (backend == "threading")


def test_a_dask_cluster_gives_the_serial_result():
    distributed = pytest.importorskip("distributed", reason="needs the extra statod[dask]")
    # The web servers run even with no dashboard, so they are kept to loopback too.
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
    )
    with cluster, distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
        processes, errors = study()
        assert processes <= set(client.run(os.getpid).values())
    assert np.array_equal(errors, study()[1])


def test_a_failure_names_its_run():
    calls = iter([1, 1, 0])
    with pytest.raises(ZeroDivisionError, match="run 2 of"):
        monte_carlo(lambda rng: 1 / next(calls), 3, seed=1)


@pytest.mark.parametrize(
    ("terminal", "audience", "shown"),
    [(True, "live", True), (False, "live", False), (True, "site", False), (True, "text", False)],
)
def test_the_bar_shows_only_where_someone_waits(monkeypatch, capsys, terminal, audience, shown):
    monkeypatch.setenv("STATOD_FIGURES", audience)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert monte_carlo(lambda rng: 1, 3, seed=1) == [1, 1, 1]
    out, err = capsys.readouterr()
    assert not out and ("3/3" in err) == shown


@pytest.mark.parametrize("options", [{"runs": 0}, {"seed": None}, {"workers": 0}, {"trial": 3}])
def test_bad_input_is_refused_by_name(options):
    with pytest.raises(statod.InputError, match=next(iter(options))):
        monte_carlo(**{"trial": print, "runs": 2, "seed": 1} | options)


def test_the_diagnostics_cost_nothing_to_import():
    heavy = {"joblib", "rich", "matplotlib", "distributed", "scipy.special", "scipy.stats"}
    code = f"import sys, statod.diagnostics; print(*{heavy} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code], text=True).strip()
