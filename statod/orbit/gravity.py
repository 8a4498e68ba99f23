"""A gravity field as spherical harmonic coefficients."""

from dataclasses import dataclass, field, replace

import erfa
import numpy as np

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, as_matrix, as_number
from statod.orbit.time import Epoch

TIDE_SYSTEMS = ("tide_free", "zero_tide", "mean_tide")
MAX_DEGREE = 1200  # the Legendre functions without their cosine factor overflow soon after

OFFSET, TREND, COSINE, SINE = range(4)
# One time-variable term. It holds from `start` to `stop`; all dates are MJD, the period is years.
VARIATION = np.dtype(
    [(name, int) for name in ("n", "m", "kind")]
    + [(name, float) for name in ("C", "S", "reference", "start", "stop", "period")]
)


@dataclass(frozen=True, eq=False, repr=False)
class GravityField:
    """Fully normalized coefficients `C` and `S`, (degree + 1, degree + 1), indexed [n, m].

        U = (mu / r) sum (radius / r)^n P_nm(sin lat) (C_nm cos(m lon) + S_nm sin(m lon))

    `mu` is in m^3/s^2 and `radius` in m. Degree 0 is taken as 1. `tide_system` says how much of
    the permanent tide C_20 holds: "tide_free", "zero_tide", "mean_tide", or None if unknown.
    `variations` are the time-variable terms that `statod.io.icgem.read_gravity` finds.

    >>> C = np.zeros((3, 3))
    >>> C[2, 0] = -4.84165e-4
    >>> round(GravityField(3.986004415e14, 6378136.3, C, np.zeros((3, 3))).j2(), 8)
    0.00108263
    """

    mu: float
    radius: float
    C: Array
    S: Array
    tide_system: str | None = None
    name: str = ""
    variations: np.ndarray = field(default_factory=lambda: np.empty(0, VARIATION))

    def __post_init__(self) -> None:
        size = len(as_matrix("C", self.C))
        for name in ("C", "S"):
            matrix = as_matrix(name, getattr(self, name), size, size)
            if np.triu(matrix, 1).any():
                raise InputError(f"{name} has terms of order above their degree. Index it [n, m].")
            object.__setattr__(self, name, matrix)
        if size - 1 > MAX_DEGREE:
            raise InputError(f"The degree is {size - 1}. Give at most {MAX_DEGREE}.")
        if as_number("mu", self.mu) <= 0 or as_number("radius", self.radius) <= 0:
            raise InputError("A gravity field's mu and radius must be positive. Check them.")
        if self.tide_system is not None:
            require_choice("tide_system", self.tide_system, TIDE_SYSTEMS)

    def __repr__(self) -> str:
        return f"<GravityField {self.name or 'without a name'}, degree {self.degree}>"

    @property
    def degree(self) -> int:
        """The highest degree, which is also the highest order."""
        return len(self.C) - 1

    def truncated(self, degree: int) -> "GravityField":
        """The same field without the degrees above `degree`."""
        if degree not in range(self.degree + 1):
            raise InputError(f"degree is {degree!r}. Give a whole number from 0 to {self.degree}.")
        keep = slice(int(degree) + 1)
        variations = self.variations[self.variations["n"] <= degree]
        return replace(self, C=self.C[keep, keep], S=self.S[keep, keep], variations=variations)

    def coefficients(self, date: Epoch | None = None, *, slack: float = 0.0) -> tuple[Array, Array]:
        """C and S at a `date` (default J2000), with the time-variable terms added.

        A date up to `slack` days outside the terms' validity takes the nearest valid one.
        """
        C, S, terms = self.C.copy(), self.S.copy(), self.variations
        if not len(terms):
            return C, S
        mjd = erfa.DJM00 if date is None else float(sum(date.julian("TT")) - erfa.DJM0)
        start, stop = terms["start"].min(), terms["stop"].max()
        if not start - slack <= mjd <= stop + slack:
            raise InputError(
                f"The gravity field {self.name} holds from MJD {start:.0f} to {stop:.0f}, and the "
                f"date is MJD {mjd:.0f}. Use a field that covers the date."
            )
        mjd = min(max(mjd, start), stop - 1e-6)
        terms = terms[(terms["start"] <= mjd) & (mjd < terms["stop"])]
        years = (mjd - terms["reference"]) / 365.25
        phase = 2 * np.pi * years / terms["period"]
        factor = np.choose(
            terms["kind"], [np.ones(len(terms)), years, np.cos(phase), np.sin(phase)]
        )
        np.add.at(C, (terms["n"], terms["m"]), factor * terms["C"])
        np.add.at(S, (terms["n"], terms["m"]), factor * terms["S"])
        return C, S

    def j2(self, date: Epoch | None = None) -> float:
        """J2 = -sqrt(5) C_20 at a `date`; zero for a field of lower degree."""
        return float(-np.sqrt(5) * self.coefficients(date)[0][2, 0]) if self.degree >= 2 else 0.0
