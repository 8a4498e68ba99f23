"""Partial derivatives by finite differences."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_vector

# The cube root of the machine precision balances truncation against round-off.
RELATIVE_STEP = 6e-6


def numerical_jacobian(
    f: Callable[[Array], ArrayLike], x: ArrayLike, step: ArrayLike | None = None
) -> Array:
    """The Jacobian of `f` at `x`, (m, n), by central differences.

        df/dx_j = (f(x + h_j e_j) - f(x - h_j e_j)) / (2 h_j)

    `step` is h: one number, or one for each component. The default, 6e-6 max(|x_j|, 1), is too
    long for a state that is much smaller than 1 and enters `f` nonlinearly.

    >>> numerical_jacobian(lambda x: [x[0] * x[1]], [2.0, 3.0]).round(6)
    array([[3., 2.]])
    """
    x = as_vector("x", x)
    h = RELATIVE_STEP * np.maximum(np.abs(x), 1) if step is None else as_vector("step", step)
    if len(h) not in (1, len(x)) or np.any(x + h <= x):
        raise InputError(f"step must be one number or {len(x)}, each large enough to change x.")
    columns = []
    for j, dx in enumerate(np.diag(np.broadcast_to(h, len(x)))):
        above, below = x + dx, x - dx
        width = above[j] - below[j]  # taken first, since f may change its argument
        difference = np.atleast_1d(np.array(f(above), float) - np.array(f(below), float))
        columns.append(difference / width)
    return np.column_stack(columns)
