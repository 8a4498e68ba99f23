"""The true covariance of the master filter's error, found with no random draws.

About one reference, that error is linear in the noise. So we follow its sensitivity E to every
step's process noise, which the spawned filters and the master share, and the covariance D that
the independent errors add. The true covariance is E E^T + D. Nothing here calls a filter or a
smoother, so the claimed covariance that comes with it is a check on `master_filter`.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, eigh

from statod.linalg.arrays import Array
from statod.linalg.roots import triangular_root
from statod.scenarios.gps import BIAS, Network
from statod.smoothers.pseudo import checked_weight

__all__ = ["MasterAnalysis", "master_analysis"]


class MasterAnalysis(NamedTuple):
    """The covariance that the master has `claimed`, and the `true` one: (N, n, n) at N times.

    >>> quiet = master_analysis(Network(hours=1, noise=0))
    >>> quiet.overconfidence().round(3)
    array([1., 1., 1., 1.])
    """

    claimed: Array
    true: Array

    def overconfidence(self) -> Array:
        """The largest ratio of true to claimed sigma, over all combinations of states: (N,)."""
        pairs = zip(self.true, self.claimed, strict=True)
        return np.sqrt([eigh(true, claimed, eigvals_only=True)[-1] for true, claimed in pairs])

    def nees(self) -> Array:
        """The mean of e^T P^-1 e / n that endless Monte Carlo runs would find: (N,)."""
        return np.linalg.solve(self.claimed, self.true).diagonal(0, 1, 2).mean(axis=1)


def master_analysis(network: Network, weight: float = 1.0) -> MasterAnalysis:
    """How good `master_filter` is on this network, at its `times`, and how good it claims to be.

    >>> master_analysis(Network(hours=1)).true.shape
    (4, 60, 60)
    """
    model, t, weight = network.model, network.times, checked_weight(weight)
    moves = model.dynamics.propagate_through(0.0, model.prior.x, t)
    Phi, G, n = moves.Phi, moves.noise_root, len(model.names)
    p = G.shape[2]

    # For each time, whitened rows: (H, sensitivity to the process noise, other noise, variance).
    rows: list[list[tuple[Array, Array, Array, float]]] = [[] for _ in t]
    for lock in network.passes:
        steps = t.searchsorted(lock.t)
        sensor, m = model.pseudorange(lock.station, lock.satellite), len(steps)
        h = sensor.predict_many(lock.t, moves.x[steps]).H[:, 0]
        for k, row in zip(steps, h / network.pseudorange_sigma, strict=True):
            rows[k].append((row[None], np.zeros((1, len(t) * p)), np.eye(1), 1.0))
        A, N = np.zeros((m, n)), np.zeros((m, len(t) * p))
        for j, k in reversed(list(enumerate(steps))):
            A[j] = h[j]
            if j:
                N[:, k * p : (k + 1) * p], A = A @ G[k], A @ Phi[k]
        own = np.hstack([network.phase_sigma * np.eye(m), np.full((m, 1), BIAS.sigma)])
        V = triangular_root(np.hstack([own, N]))
        A, N, own = (np.linalg.solve(V, part) for part in (A, N, own))
        rows[steps[0]].append((A, N, own @ own.T, 1 / weight))

    P, D, E = model.prior.P, model.prior.P, np.zeros((n, len(t) * p))
    claimed, true = [], []
    for k in range(len(t)):
        P, D, E = Phi[k] @ P @ Phi[k].T + G[k] @ G[k].T, Phi[k] @ D @ Phi[k].T, Phi[k] @ E
        E[:, k * p : (k + 1) * p] -= G[k]
        if rows[k]:
            Hs, Ns, owns, variances = zip(*rows[k], strict=True)
            H, R = np.vstack(Hs), np.diag(np.repeat(variances, [len(part) for part in Hs]))
            K = np.linalg.solve(H @ P @ H.T + R, H @ P).T
            J = np.eye(n) - K @ H
            P, D = J @ P @ J.T + K @ R @ K.T, J @ D @ J.T + K @ block_diag(*owns) @ K.T
            E = E + K @ (np.vstack(Ns) - H @ E)
        claimed.append(P)
        true.append(E @ E.T + D)
    return MasterAnalysis(np.array(claimed), np.array(true))
