"""What uncertain parameters that are not estimated do to an estimate."""

from dataclasses import dataclass

import numpy as np

from statod.linalg.arrays import Array
from statod.model.estimate import standard_deviations
from statod.model.tables import Table, Tabular


@dataclass(frozen=True, eq=False, repr=False)
class ConsiderAnalysis(Tabular):
    """The error budget at time `t` of n states, `names`, under c consider `parameters`.

        P = P_noise + S P_parameters S^T        S = d(estimate at t) / d(parameters)

    `P_noise`, (n, n), is the covariance if the parameters were known exactly. The `sensitivity`
    S, (n, c), says how the estimate would move if other values were assumed for them; at the
    epoch it is -Lambda_xx^-1 Lambda_xc, which includes any correlation in the prior. The
    parameters are states too, and their own rows of S start as the identity.

    >>> import statod
    >>> gauge = statod.linear_problem(
    ...     [0, 0], np.diag([1e8, 9]), np.eye(2), [[1, 1]], [0], [[16]], names=["x", "bias"]
    ... )
    >>> statod.covariance_analysis(gauge.replace(consider=["bias"])).consider_at(0)
    Sigmas at t = 0 s, by source
    state  noise  bias  total
    x          4     3      5
    """

    t: float
    names: tuple[str, ...]
    parameters: tuple[str, ...]
    P_noise: Array
    sensitivity: Array
    P_parameters: Array

    @property
    def P(self) -> Array:
        """The consider covariance, (n, n): that of the estimate's actual error."""
        added = self.sensitivity @ self.P_parameters @ self.sensitivity.T
        return self.P_noise + (added + added.T) / 2

    @property
    def contributions(self) -> Array:
        """The perturbation matrix S diag(sigma_c), (n, c): the shift for one sigma of each.

        If the parameters are uncorrelated, its squares and `P_noise` add up to the variances.
        """
        return self.sensitivity * standard_deviations(self.P_parameters)

    def _table(self) -> Table:
        noise, total = standard_deviations(self.P_noise), standard_deviations(self.P)
        sigmas = np.column_stack([noise, np.abs(self.contributions), total])
        rows = [
            (name, *(f"{sigma:.3g}" for sigma in row))
            for name, row in zip(self.names, sigmas, strict=True)
            if name not in self.parameters
        ]
        header = ("state", "noise", *self.parameters, "total")
        return Table(f"Sigmas at t = {self.t:g} s, by source", header, rows)
