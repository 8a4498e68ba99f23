"""Turning a caller's numbers into arrays of a known shape, or refusing them by name."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from statod.errors import InputError

Array = NDArray[Any]  # of floats: double, except where a filter is asked for single precision
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
_DOUBLE = np.dtype(float)


def as_array(name: str, value: ArrayLike, *, missing: bool = False) -> Array:
    """A copy of `value` as finite floats. With `missing`, NaN is let through."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be real numbers, in rows of equal length; got {value!r:.60}."
        ) from None
    bad = np.isinf(array) if missing else ~np.isfinite(array)
    if bad.any():
        where = np.argwhere(bad)[0].tolist() if array.ndim else ""
        cure = (
            "Write NaN for a value that was not measured." if missing else "Give a finite number."
        )
        raise InputError(f"{name}{where} is {array[bad].flat[0]}. {cure}")
    return array


def as_number(name: str, value: ArrayLike) -> float:
    """`value` as one finite float."""
    if isinstance(value, bool):
        raise InputError(f"{name} is {value}, but it is not a switch. Give a number.")
    array = as_array(name, value)
    if array.ndim:
        raise InputError(f"{name} must be one number, but has shape {array.shape}.")
    return float(array)


def as_count(name: str, value: int) -> int:
    """`value` as a whole number from 1 up."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} is {value!r}. Give a whole number from 1 up.")
    return int(value)


def as_vector(
    name: str, value: ArrayLike, size: int | None = None, *, missing: bool = False
) -> Array:
    """`value` as a 1-D array. One number counts as a vector of one, and is never repeated."""
    array = np.atleast_1d(as_array(name, value, missing=missing))
    if array.ndim != 1 or size not in (None, len(array)):
        wanted = "a 1-D array" + ("" if size is None else f" of length {size}")
        raise InputError(f"{name} has shape {array.shape}. Give {wanted}.")
    return array


def as_matrix(
    name: str, value: ArrayLike, rows: int | None = None, columns: int | None = None
) -> Array:
    """`value` as a 2-D array. One number counts as a 1 x 1 matrix, and is never repeated."""
    array = as_array(name, value)
    matrix = array.reshape(1, 1) if array.ndim == 0 else array
    if matrix.ndim != 2 or rows not in (None, len(matrix)) or columns not in (None, len(matrix.T)):
        shape = ", ".join("any" if size is None else str(size) for size in (rows, columns))
        raise InputError(f"{name} has shape {array.shape}. Give a matrix of shape ({shape}).")
    return matrix


def as_stack(
    name: str, value: ArrayLike, count: int, rows: int | None, columns: int | None
) -> Array:
    """`value` as matrices by step: shape (count, rows, columns), or (1, ...) if constant."""
    array = as_array(name, value)
    if array.ndim < 3:
        return as_matrix(name, array, rows, columns)[None]
    if array.ndim > 3 or len(array) != count:
        raise InputError(
            f"{name} has shape {array.shape}. Give one matrix, or a stack of {count}: "
            "one for each time."
        )
    if count:
        as_matrix(f"Each matrix of {name}", array[0], rows, columns)
    return array


def plain(array: Array, dtype: type = float) -> Array:
    """`array` in the one memory layout that kernels are compiled for, copied only if need be."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


def is_doubles(value: object, shape: tuple[int, ...]) -> bool:
    """Whether `value` is already an array of doubles of that shape: a check for every step."""
    return type(value) is np.ndarray and value.shape == shape and value.dtype == _DOUBLE


def is_finite(vector: Array, matrix: Array) -> bool:
    """Whether both are free of NaN and infinity: a check for every step."""
    # Unlike dot, vdot flattens, and does not warn of the overflow that it is here to find.
    return math.isfinite(np.vdot(vector, vector)) and math.isfinite(np.vdot(matrix, matrix))
