"""The Earth's orientation as the IERS gives it: precession, nutation, UT1 and polar motion.

    r_GCRF = Q(t) R3(-ERA) W(t) r_ITRF

Q is the IAU 2006/2000A model with the observed pole offsets. The daily values come from the
installed astropy-iers-data, and nothing is downloaded.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import astropy_iers_data
import erfa
import numpy as np

from statod.linalg.arrays import Array
from statod.orbit.time import Epoch, tai_minus_utc

ERA_RATE = 2 * np.pi * 1.00273781191135448 / 86400  # rad per second of UT1

# The columns of x, y, UT1 - UTC, dX and dY in the two files
_FINAL = [slice(26 + 12 * k, 38 + 12 * k) for k in range(5)]
_RAPID = [slice(18, 27), slice(37, 46), slice(58, 68), slice(97, 106), slice(116, 125)]


class Orientation(NamedTuple):
    """The factors of the rotation at N times: Q and W (N, 3, 3), and the angle (N,) in rad."""

    Q: Array
    angle: Array
    W: Array


@cache
def _lines() -> tuple[int, list[str], list[str]]:
    """The first day (MJD), the lines of the final series, and the rapid and predicted after it."""
    final = Path(astropy_iers_data.IERS_B_FILE).read_text("utf-8").splitlines()
    final = [line for line in final if line and line[0] != "#"]
    first = int(float(final[0][16:26]))
    rapid = Path(astropy_iers_data.IERS_A_FILE).read_text("utf-8").splitlines()
    rapid = rapid[first + len(final) - int(float(rapid[0][7:15])) :]
    return first, final, [line for line in rapid if line[_RAPID[2]].strip()]


def table_days() -> tuple[int, int]:
    """The first and last day (MJD) of the installed table, predictions included."""
    first, final, rapid = _lines()
    return first, first + len(final) + len(rapid) - 1


def _daily(mjd: int) -> list[float]:
    """x, y (rad), UT1 - TAI (s), dX, dY (rad) at midnight UTC; the nearest, outside the table."""
    first, final, rapid = _lines()
    k = min(max(mjd - first, 0), len(final) + len(rapid) - 1)
    if k < len(final):
        (x, y, ut1, dX, dY), unit = (float(final[k][c]) for c in _FINAL), erfa.DAS2R
    else:
        line = rapid[k - len(final)]
        (x, y, ut1, dX, dY), unit = (float(line[c].strip() or 0) for c in _RAPID), erfa.DMAS2R
    # UT1 - TAI has no leap seconds, so it can be interpolated.
    ut1 -= float(tai_minus_utc(first + k))
    return [x * erfa.DAS2R, y * erfa.DAS2R, ut1, dX * unit, dY * unit]


def cubic_weights(u: Array) -> Array:
    """Lagrange's weights, (4, ...), of the values at -1, 0, 1 and 2 for the value at `u`."""
    a, b, c = u + 1, u - 1, u - 2
    return np.array([-u * b * c / 6, a * b * c / 2, -a * u * c / 2, a * u * b / 6])


def orientation_parameters(epoch: Epoch, t: Array) -> Array:
    """x, y (rad), UT1 - TAI (s), dX and dY (rad) at the times `t`: shape (5, N)."""
    midnight, fraction = epoch.julian("UTC", t)
    days, which = np.unique((midnight - erfa.DJM0).astype(int), return_inverse=True)
    around = np.array([[_daily(day + k) for k in (-1, 0, 1, 2)] for day in days.tolist()])
    return np.einsum("kn,nkp->pn", cubic_weights(fraction), around[which])


def iers_orientation(epoch: Epoch, t: Array) -> Orientation:
    """The factors of the rotation from the ITRF to the GCRF, `t` (N,) seconds after `epoch`."""
    x, y, ut1, dX, dY = orientation_parameters(epoch, t)
    tt = epoch.julian("TT", t)
    X, Y, s = erfa.xys06a(*tt)
    midnight, fraction = epoch.julian("TAI", t)
    return Orientation(
        erfa.c2ixys(X + dX, Y + dY, s).mT,
        erfa.era00(midnight, fraction + ut1 / 86400),
        erfa.pom00(x, y, erfa.sp00(*tt)).mT,
    )
