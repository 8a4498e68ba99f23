"""Pseudo-measurements and the master filter, against dense solutions of small linear problems."""

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

import statod
from statod.smoothers import master_filter, pseudo_measurement

NAMES = ["a", "b", "c", "d"]


class Turning(statod.Dynamics):
    """x' = A x, with the noise Q dt added over a step."""

    def __init__(self, A, Q):
        self.A, self.Q = A, Q

    def propagate(self, t0, x0, t1):
        Phi = expm(self.A * (t1 - t0))
        return statod.Transition(Phi @ x0, Phi, Q=self.Q * (t1 - t0))


class Network:
    """Two pairs of states, seen together by the master, and a pair at a time by biased passes."""

    def __init__(self, seed, passes, q=0.0, master_times=(0, 1, 2, 3, 4, 5, 6), rank=4):
        rng = np.random.default_rng(seed)
        self.A = block_diag(*0.3 * rng.normal(size=(2, 2, 2)))
        L = rng.normal(size=(4, rank))
        self.prior = statod.Estimate(0, rng.normal(size=4), L @ L.T, NAMES)
        h, y = rng.normal(size=(1, 4)), rng.normal(size=len(master_times))
        data = statod.observe(statod.LinearSensor(h, name="master"), master_times, y, sigma=1)
        self.master = statod.Problem(self.prior, Turning(self.A, q * np.eye(4)), data)
        self.count = count = len(passes)
        wide = np.append(h, [0] * count)
        self.rows = [(t, wide, v, 1) for t, v in zip(master_times, y, strict=True)]
        self.spawned = []
        for k, (pair, times) in enumerate(passes):
            own = slice(2 * pair, 2 * pair + 2)
            h, y, wide = rng.normal(size=2), rng.normal(size=len(times)), np.eye(4 + count)[4 + k]
            wide[own] = h
            self.rows += [(t, wide, v, 0.1) for t, v in zip(times, y, strict=True)]
            # The shared states' prior is nonsense on purpose: the master's must replace it.
            prior = statod.Estimate.from_sigma(0, [9, 9, 2], [7, 7, 5], [*NAMES[own], "bias"])
            dynamics = Turning(block_diag(self.A[own, own], 0), np.diag([q, q, 0]))
            sensor = statod.LinearSensor([[*h, 1]], name=f"pass {k}")
            data = statod.observe(sensor, times, y, sigma=0.1)
            self.spawned.append(statod.Problem(prior, dynamics, data))
        self.q = q

    def dense(self, t):
        """The master's states at the whole second `t`, given every measurement once."""
        n, last = 4 + self.count, int(max(row[0] for row in self.rows))
        root = np.zeros((n, n + 4 * last))
        root[:, :n] = block_diag(self.prior.root, 5 * np.eye(self.count))
        states = [(np.append(self.prior.x, [2] * self.count), root)]
        Phi = block_diag(expm(self.A), np.eye(self.count))
        for k in range(last):
            mean, root = (Phi @ part for part in states[-1])
            root[:4, n + 4 * k : n + 4 * k + 4] = np.sqrt(self.q) * np.eye(4)
            states.append((mean, root))
        B = np.array([h @ states[k][1] / s for k, h, _, s in self.rows])
        r = np.array([(y - h @ states[k][0]) / s for k, h, y, s in self.rows])
        C = np.linalg.inv(np.eye(B.shape[1]) + B.T @ B)
        mean, root = states[t]
        return (mean + root @ C @ B.T @ r)[:4], (root @ C @ root.T)[:4, :4]


def same(estimate, expected):
    return np.allclose(estimate.x, expected[0], 0, 1e-8) and np.allclose(
        estimate.P, expected[1], 0, 1e-8
    )


ONE = [(0, [1, 2, 3, 4])]
OVERLAPPING = [(1, [3, 4, 6]), (0, [1, 2, 3, 4]), (0, [1, 3, 5]), (1, [0, 2]), (0, [5])]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rank", [4, 1])
@pytest.mark.parametrize("passes", [[], ONE, OVERLAPPING])
def test_without_process_noise_the_master_ends_as_the_large_filter(seed, rank, passes):
    network = Network(seed, passes, rank=rank)
    assert same(master_filter(network.master, network.spawned)[-1], network.dense(6))


@pytest.mark.parametrize("seed", range(3))
def test_with_process_noise_it_is_exact_at_the_fixed_epoch_and_not_later(seed):
    network = Network(seed, ONE, q=0.2, master_times=(0, 1))
    run = master_filter(network.master, network.spawned, times=[4])
    assert same(run.at(1), network.dense(1))
    assert np.abs(run.at(4).P - network.dense(4)[1]).max() > 0.01


def test_rows_say_how_long_they_waited():
    network = Network(0, [(0, [1, 4]), (1, [2, 3])])
    run = master_filter(network.master, network.spawned)
    assert run.available.tolist() == [0, 4, 4, 4, 4, 5, 6]
    assert [done.prior.names for done in run.hand_overs] == [("a", "b", "bias"), ("c", "d", "bias")]


def test_a_jump_at_the_fixed_epoch_is_made_once():
    def problem(t, y):
        dynamics = Turning(np.zeros((1, 1)), np.zeros((1, 1)))
        dynamics.jumps = [statod.Jump(1.0, lambda x: statod.Transition(x + 10, np.eye(1)))]
        data = statod.observe(statod.LinearSensor([[1]]), t, y, sigma=1)
        return statod.Problem(statod.Estimate(0, [0], [[1]]), dynamics, data)

    run = master_filter(problem([0], [2]), [problem([1, 2], [14, 16])])
    assert same(run[-1], ([10 + (0 + 2 + 4 + 6) / 4], [[1 / 4]]))


def test_weight_scales_the_information_handed_over():
    network = Network(1, ONE, master_times=(0, 1))
    alone, half, whole = (
        np.linalg.inv(master_filter(network.master, spawned, weight=weight).P[-1])
        for spawned, weight in (([], 1), (network.spawned, 0.5), (network.spawned, 1))
    )
    assert np.allclose(half - alone, (whole - alone) / 2) and not np.allclose(whole, alone)


def test_no_measurement_may_be_used_twice():
    network = Network(0, ONE)
    (small,) = network.spawned
    with pytest.raises(statod.InputError, match=r"spawned\[1\] and spawned\[0\].*count twice"):
        master_filter(network.master, [small, small.replace(observations=small.observations[2:])])
    copy = network.master.replace(observations=network.master.observations[3:4])
    with pytest.raises(statod.InputError, match="and the master both have"):
        master_filter(network.master, [copy])


def test_bad_spawned_problems_are_refused():
    network = Network(0, ONE)
    (small,) = network.spawned
    free = statod.Estimate(0, [0, 0, 0], None, small.names)
    strangers = statod.Estimate(0, [0, 0, 0], np.eye(3), ["p", "q", "r"])
    early = statod.observe(small.observations[0].sensor, [-1], [0], sigma=1)
    for spawned, message in [
        (small, "list of problems"),
        ([small.replace(observations=small.observations[:0])], "no observations"),
        ([small.replace(prior=free)], "no prior"),
        ([small.replace(prior=strangers)], "none of the master's states"),
        ([small.replace(observations=early)], "before the master's epoch"),
    ]:
        with pytest.raises(statod.InputError, match=message):
            master_filter(network.master, spawned)
    with pytest.raises(statod.InputError, match="weight"):
        master_filter(network.master, [small], weight=0)


@pytest.mark.parametrize("seed", range(5))
def test_the_gain_is_the_measurements_information_whatever_the_prior_and_units(seed):
    rng = np.random.default_rng(seed)
    units = np.array([1e7, 1.0, 1e-6, 1.0])
    L, H, y = rng.normal(size=(4, 4)), rng.normal(size=(2, 4)), rng.normal(size=2)
    x, P = rng.normal(size=4), L @ L.T + np.eye(4)
    after = np.linalg.inv(np.linalg.inv(P) + H.T @ H)
    prior, smoothed = (
        statod.Estimate(3, units * mean, np.outer(units, units) * (C + C.T) / 2)
        for mean, C in ((x, P), (x + after @ H.T @ (y - H @ x), after))
    )
    gained = pseudo_measurement(prior, smoothed)
    found = gained.H * units
    assert found.shape == (2, 4)
    assert np.allclose(found.T @ found, H.T @ H) and np.allclose(found.T @ gained.z, H.T @ y)


def test_nothing_learned_gives_no_rows():
    prior = statod.Estimate(0, [1, 2], [[2, 1], [1, 2]])
    gained = pseudo_measurement(prior, prior)
    assert gained.H.shape == (0, 2)
    with pytest.raises(statod.InputError, match="Nothing was learned"):
        gained.observation(prior.names)


@pytest.mark.parametrize(
    ("smoothed", "message"),
    [
        (statod.Estimate(0, [0], [[2]]), "exceeds the prior"),
        (statod.Estimate(0, [0], [[0]]), "infinite information"),
        (statod.Estimate(5, [0], [[0.5]]), "both at the fixed epoch"),
        (statod.Estimate(0, [0], [[0.5]], ["other"]), "at least one"),
        (statod.Estimate(0, [0], None), "finite sigma"),
        ([0], "Give an Estimate"),
    ],
)
def test_estimates_that_do_not_belong_together_are_refused(smoothed, message):
    with pytest.raises(statod.InputError, match=message):
        pseudo_measurement(statod.Estimate(0, [0], [[1]]), smoothed)
