"""Least squares by Givens rotations, which clear one entry at a time."""

import math

import numpy as np
from numpy.typing import ArrayLike

from statod.linalg.arrays import Array
from statod.linalg.householder import Triangularized, split_equations, stack_equations


def givens_step(A: Array, i: int, k: int) -> None:
    """Zero `A[k, i]` in place, by rotating rows `i` and `k` of the float matrix `A`.

        [  C  S ] [ a_ii ]  =  [ r ]      r = sqrt(a_ii^2 + a_ki^2),  C = a_ii / r,  S = a_ki / r
        [ -S  C ] [ a_ki ]     [ 0 ]

    Both rows must be zero already left of column `i`.

    >>> A = np.array([[3.0, 1.0], [4.0, 2.0]])
    >>> givens_step(A, 0, 1)
    >>> A.round(6)
    array([[5. , 2.2],
           [0. , 0.4]])
    """
    if A[k, i] == 0:
        return
    r = math.hypot(A[i, i], A[k, i])
    C, S = A[i, i] / r, A[k, i] / r
    upper, lower = A[i, i:], A[k, i:]
    A[i, i:], A[k, i:] = C * upper + S * lower, C * lower - S * upper
    A[k, i] = 0


def givens_update(R: ArrayLike, b: ArrayLike, H: ArrayLike, y: ArrayLike) -> Triangularized:
    """Fold the whitened rows H x = y, (m, n) and (m,), into R x = b, one row after another.

    The arguments and the result are those of `householder_update`.

    >>> givens_update([[3]], [3], H=[[4]], y=[4]).R
    array([[5.]])
    """
    A = np.ascontiguousarray(stack_equations(R, b, H, y))
    n = A.shape[1] - 1
    for k in range(1, len(A)):
        for i in range(min(k, n)):
            givens_step(A, i, k)
    return split_equations(A)
