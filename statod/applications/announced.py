"""The delta-v of an announced maneuver, from the smoothed states on its two sides."""

from statod.errors import InputError
from statod.linalg.arrays import as_number
from statod.model import Estimate
from statod.orbit import rsw_axes
from statod.smoothers import FixedEpochSolution, LagSolution

DELTA_V = ("dv_r", "dv_s", "dv_w")


def delta_v(
    solution: LagSolution | FixedEpochSolution, t: float, spacecraft: str | None = None
) -> Estimate:
    """The impulsive maneuver at the fixed epoch `t` (s), in RSW axes (m/s), with its covariance.

        dv = C^T (v+ - v-)            P = C^T (P++ + P-- - P+- - P-+) C

    Both velocities are smoothed, and C holds the axes just before the maneuver. `solution` comes
    from `variable_lag_smoother` or `fixed_epoch_smoother`; `spacecraft` names one of several.

    >>> import statod
    >>> from statod.orbit import Maneuver, OrbitModel, Parameter, Spacecraft
    >>> burn = Maneuver(60, Parameter([0, 0.1, 0], 0.01, axes="rsw"))
    >>> model = OrbitModel(Spacecraft([7e6, 0, 0], [0, 7546, 0], maneuvers=[burn]))
    >>> fixes = statod.simulate(model.problem(model.plan([70], {"velocity": 0.01})), seed=1)
    >>> delta_v(statod.fixed_epoch_smoother(fixes.problem, 60), 60).sigma.round(4)
    array([0.0071, 0.0071, 0.0071])
    """
    if isinstance(solution, LagSolution):
        change, before = solution.change(t), solution.at(t, before=True)
    elif isinstance(solution, FixedEpochSolution):
        if as_number("t", t) != solution.epoch:
            raise InputError(f"t is {t:g} s. Give this smoother's epoch, {solution.epoch:g} s.")
        change, before = solution.change(), solution.at(solution.t[-1], before=True)
    else:
        raise InputError(
            "solution: the covariance of a delta-v needs both sides of the maneuver together. "
            "Give the result of variable_lag_smoother or fixed_epoch_smoother."
        )
    k = before.index(f"{spacecraft}.x" if spacecraft else "x")
    C = rsw_axes(before.x[k : k + 3], before.x[k + 3 : k + 6])
    root = C.T @ change.root[k + 3 : k + 6]
    return Estimate.computed(t, C.T @ change.x[k + 3 : k + 6], DELTA_V, P=root @ root.T)
