"""The judge of every estimator: the joint Gaussian of a linear problem, solved in one piece.

The whitened initial error and all whitened process noise form one unknown w ~ N(0, I). Every
state and measurement is linear in w, so any estimate is one dense least-squares solve. Nothing
here is imported from statod, and nothing is recursive in the data.
"""

from dataclasses import dataclass, replace

import mpmath
import numpy as np


@dataclass(frozen=True)
class System:
    """A linear problem, by roots of its covariances. Step k leads into t[k], where y[k] is seen."""

    x0: np.ndarray  # (n,)
    L0: np.ndarray  # (n, r): P0 = L0 L0^T
    t: np.ndarray  # (N,)
    Phi: np.ndarray  # (N, n, n)
    Gamma: np.ndarray  # (N, n, p)
    C: np.ndarray  # (N, p, q): Q = C C^T
    mean: np.ndarray  # (N, p)
    H: np.ndarray  # (N, m, n)
    R: np.ndarray  # (N, m, m)
    y: np.ndarray  # (N, m), NaN where not measured
    prior: bool = True  # without one, L0 must be the identity

    def arguments(self):
        """The keywords of `linear_problem`."""
        noisy = self.C.any() or self.mean.any()
        noise = {"Gamma": self.Gamma, "Q": self.C @ self.C.mT, "noise_mean": self.mean}
        P0 = self.L0 @ self.L0.T if self.prior else None
        rest = {"Phi": self.Phi, "H": self.H, "y": self.y, "R": self.R, "t": self.t}
        return {"x0": self.x0, "P0": P0, **rest, **(noise if noisy else {})}

    def without_prior(self):
        return replace(self, L0=np.eye(len(self.x0)), prior=False)

    def point_at(self, t):
        """How many steps have been taken once everything at time t is done."""
        return int(np.searchsorted(self.t, t, "right"))


class Oracle:
    """Point 0 is the prior's epoch, and point k the end of the k-th step.

    With `digits`, the arithmetic is mpmath's at that precision.
    """

    def __init__(self, system, digits=None):
        self.system, self.digits, self.solved = system, digits, {}
        s, r, q = system, system.L0.shape[1], system.C.shape[2]
        self.size = r + q * len(s.t)
        with mpmath.workdps(digits or 15):
            unit = self.exact(np.eye(self.size))
            # Each quantity is (a, B), meaning a + B w.
            self.states, self.noises = [(self.exact(s.x0), self.exact(s.L0) @ unit[:r])], []
            for k in range(len(s.t)):
                u = self.exact(s.mean[k]), self.exact(s.C[k]) @ unit[r + q * k : r + q * (k + 1)]
                Phi, Gamma = self.exact(s.Phi[k]), self.exact(s.Gamma[k])
                self.noises.append(u)
                self.states.append(tuple(Phi @ self.states[k][i] + Gamma @ u[i] for i in (0, 1)))
        self.known = unit if s.prior else unit[r:]

    def exact(self, array):
        return np.vectorize(mpmath.mpf, otypes=[object])(array) if self.digits else array

    def state(self, point, given=None):
        """Mean and covariance of the state at a point, given the first `given` measurements."""
        return self.estimate(self.states[point], given)

    def at(self, t, until=np.inf):
        """The same by time: the state at `t`, given the data up to `until`, inclusive."""
        return self.state(self.system.point_at(t), self.system.point_at(until))

    def noise(self, k, given=None):
        """Mean and covariance of the noise u of step k, counted from 0."""
        return self.estimate(self.noises[k], given)

    def change(self, k, given=None):
        """Mean and covariance of what step k adds to the state."""
        return self.estimate([self.states[k + 1][i] - self.states[k][i] for i in (0, 1)], given)

    def sum_of_squares(self, given=None):
        return float(self.solve(given)[2])

    def estimate(self, quantity, given):
        w, root, _ = self.solve(given)
        with mpmath.workdps(self.digits or 15):
            a, B = quantity
            spread = B @ root
            return (a + B @ w).astype(float), (spread @ spread.T).astype(float)

    def solve(self, given):
        """The best w, a root of its covariance, and the least sum of squares."""
        given = len(self.system.t) if given is None else given
        if given not in self.solved:
            with mpmath.workdps(self.digits or 15):
                A, b = self.equations(given)
                if self.digits:
                    root = self.inverse_root(A.T @ A).T
                    w = root @ (root.T @ (A.T @ b))
                else:
                    U, singular_values, Vt = np.linalg.svd(A, full_matrices=False)
                    root = Vt.T / singular_values
                    w = root @ (U.T @ b)
                self.solved[given] = w, root, np.sum((b - A @ w) ** 2)
        return self.solved[given]

    def equations(self, given):
        s, A, b = self.system, [self.known], [self.exact(np.zeros(len(self.known)))]
        for k in range(given):
            seen = ~np.isnan(s.y[k])
            if seen.any():
                W = self.inverse_root(self.exact(s.R[k][np.ix_(seen, seen)]))
                (a, B), H = self.states[k + 1], self.exact(s.H[k][seen])
                A.append(W @ H @ B)
                b.append(W @ (self.exact(s.y[k][seen]) - H @ a))
        return np.vstack(A), np.concatenate(b)

    def inverse_root(self, matrix):
        if not self.digits:
            return np.linalg.inv(np.linalg.cholesky(matrix))
        root = mpmath.cholesky(mpmath.matrix(matrix.tolist()))
        return np.array((root**-1).tolist(), dtype=object)


def assert_same(estimate, expected, tolerance=1e-8):
    """An estimate equals the oracle's (x, P), in units of the oracle's own sigmas."""
    x, P = expected
    sigma = np.sqrt(np.diag(P))
    # A state that is known exactly is judged by the size of the others.
    sigma = np.maximum(sigma, 1e-3 * sigma.max() if sigma.any() else 1.0)
    np.testing.assert_allclose(estimate.x / sigma, x / sigma, atol=tolerance, rtol=1e-12)
    scale = np.outer(sigma, sigma)
    np.testing.assert_allclose(estimate.P / scale, P / scale, atol=tolerance, rtol=0)
