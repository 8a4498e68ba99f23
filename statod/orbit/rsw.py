"""The orbit's own axes: radial (R), along-track (S) and cross-track (W).

Every function takes one state or a stack of them. A reference state starts with its inertial
position and velocity; any further components are ignored.
"""

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_array


def rsw_axes(r: ArrayLike, v: ArrayLike) -> Array:
    """The matrix C whose columns are R, S and W, so that inertial = C rsw.

        R = r / |r|,    W = r x v / |r x v|,    S = W x R

    `r` (m) and `v` (m/s) are inertial, (3,) or (N, 3); C is (3, 3) or (N, 3, 3). S lies along
    the velocity only where the orbit is circular.

    >>> rsw_axes([0, 7e6, 0], [0, 0, 7500]) + 0
    array([[0., 0., 1.],
           [1., 0., 0.],
           [0., 1., 0.]])
    """
    r, v = as_array("r", r), as_array("v", v)
    if r.shape[-1:] != (3,) or v.shape != r.shape:
        raise InputError(f"r and v have shapes {r.shape} and {v.shape}. Give both (3,) or (N, 3).")
    h = np.cross(r, v)
    h_norm = np.linalg.norm(h, axis=-1, keepdims=True)
    if not h_norm.all():
        raise InputError(
            "The position and velocity are parallel or zero, so there is no orbit plane and no "
            "RSW axes. Check the velocity."
        )
    R, W = r / np.linalg.norm(r, axis=-1, keepdims=True), h / h_norm
    return np.stack([R, np.cross(W, R), W], axis=-1)


def as_states(name: str, x: ArrayLike) -> Array:
    """The position and velocity, (..., 6), at the start of each state in `x`."""
    x = as_array(name, x)
    if not x.ndim or x.shape[-1] < 6:
        raise InputError(
            f"{name} has shape {x.shape}. Give states that start with x, y, z, vx, vy, vz: "
            "shape (6,) or (N, 6), or wider."
        )
    return x[..., :6]


def rsw_to_inertial_jacobian(reference: ArrayLike, *, rotating: bool = False) -> Array:
    """d(inertial) / d(RSW) for a deviation in position and velocity: (6, 6) or (N, 6, 6).

        J = [ C        0 ]        C = rsw_axes(r, v)
            [ C Omega  C ]        Omega u = (0, 0, |r x v| / r^2) x u

    With the axes frozen at the instant (the default) Omega is zero, and the velocity is the
    inertial one resolved along R, S and W. With `rotating` it is the rate of change of the RSW
    position, as seen from axes that turn with the two-body orbit through `reference`.

    >>> J = rsw_to_inertial_jacobian([7e6, 0, 0, 0, 7000, 0], rotating=True)
    >>> J @ [1000, 0, 0, 0, 0, 0]  # staying 1 km overhead takes 1 m/s more
    array([1000.,    0.,    0.,    0.,    1.,    0.])
    """
    x = as_states("reference", reference)
    r, v = x[..., :3], x[..., 3:]
    C = rsw_axes(r, v)
    J = np.zeros((*x.shape, 6))
    J[..., :3, :3] = J[..., 3:, 3:] = C
    if rotating:
        rate = np.linalg.norm(np.cross(r, v), axis=-1) / np.sum(r * r, axis=-1)
        J[..., 3:, 0] = rate[..., None] * C[..., 1]
        J[..., 3:, 1] = -rate[..., None] * C[..., 0]
    return J


def inertial_to_rsw_jacobian(reference: ArrayLike, *, rotating: bool = False) -> Array:
    """d(RSW) / d(inertial), the inverse of `rsw_to_inertial_jacobian`: (6, 6) or (N, 6, 6).

        J^-1 = [  C^T        0   ]
               [ -Omega C^T  C^T ]

    >>> x = [7e6, 1e6, 0, 0, 7000, 2000]
    >>> np.allclose(inertial_to_rsw_jacobian(x) @ rsw_to_inertial_jacobian(x), np.eye(6))
    True
    """
    J = rsw_to_inertial_jacobian(reference, rotating=rotating)
    # Omega is antisymmetric, so the inverse is the transpose of each block, left in place.
    blocks = J.reshape(*J.shape[:-2], 2, 3, 2, 3)
    return np.swapaxes(blocks, -1, -3).reshape(J.shape)


def to_rsw(deviation: ArrayLike, reference: ArrayLike, *, rotating: bool = False) -> Array:
    """An inertial vector, error or deviation, resolved in the RSW axes of `reference`.

    `deviation` is a 3-vector or a state of six or more components, or N rows of either, and the
    result has the same shape. Components after the sixth pass through unchanged. For the error
    of an estimate, give `to_rsw(estimate - truth, truth)`.

    >>> to_rsw([1, 2, 3], [0, 7e6, 0, 0, 0, 7500])
    array([2., 3., 1.])
    """
    return map_vectors(inertial_to_rsw_jacobian(reference, rotating=rotating), deviation)


def from_rsw(deviation: ArrayLike, reference: ArrayLike, *, rotating: bool = False) -> Array:
    """The inverse of `to_rsw`, with the same shapes.

    >>> from_rsw([2, 3, 1], [0, 7e6, 0, 0, 0, 7500])
    array([1., 2., 3.])
    """
    return map_vectors(rsw_to_inertial_jacobian(reference, rotating=rotating), deviation)


def covariance_to_rsw(P: ArrayLike, reference: ArrayLike, *, rotating: bool = False) -> Array:
    """An inertial covariance or process noise in the RSW axes of `reference`: J^-1 P J^-T.

    `P` is (3, 3) or (n, n) with n >= 6, or a stack of N, and the result has the same shape.
    States after the sixth keep their variances.

    >>> np.diag(covariance_to_rsw(np.diag([1, 4, 9]), [0, 7e6, 0, 0, 0, 7500]))
    array([4., 9., 1.])
    """
    return map_covariance(inertial_to_rsw_jacobian(reference, rotating=rotating), P)


def covariance_from_rsw(P: ArrayLike, reference: ArrayLike, *, rotating: bool = False) -> Array:
    """The inverse of `covariance_to_rsw`, with the same shapes: J P J^T.

    >>> np.diag(covariance_from_rsw(np.diag([4, 9, 1]), [0, 7e6, 0, 0, 0, 7500]))
    array([1., 4., 9.])
    """
    return map_covariance(rsw_to_inertial_jacobian(reference, rotating=rotating), P)


def map_vectors(J: Array, deviation: ArrayLike) -> Array:
    """J dx, row by row, with the 6 x 6 `J` cut or padded to the size of the deviation."""
    dx = as_array("deviation", deviation)
    return np.einsum("...ij,...j->...i", _resized(J, "deviation", dx.shape), dx)


def map_covariance(J: Array, P: ArrayLike) -> Array:
    """J P J^T, with the 6 x 6 `J` cut or padded to the size of `P`."""
    P = as_array("P", P)
    if P.ndim < 2 or P.shape[-1] != P.shape[-2]:
        raise InputError(f"P has shape {P.shape}. Give a square matrix, or a stack of them.")
    J = _resized(J, "P", P.shape[:-1])
    mapped = J @ P @ J.mT
    return (mapped + mapped.mT) / 2


def _resized(J: Array, name: str, shape: tuple[int, ...]) -> Array:
    n = shape[-1] if shape else 1
    if n != 3 and n < 6:
        raise InputError(f"{name} is for {n} components. Give 3, or a state of 6 or more.")
    if J.shape[:-2] and shape[:-1] and J.shape[:-2] != shape[:-1]:
        raise InputError(
            f"{name} has {shape[0]} rows and the reference {len(J)}. Give one reference state, "
            "or one for each row."
        )
    if n <= 6:
        return J[..., :n, :n]
    padded = np.tile(np.eye(n), (*J.shape[:-2], 1, 1))
    padded[..., :6, :6] = J
    return padded
