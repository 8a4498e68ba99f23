"""Models of the air's density. The air turns with the Earth, and drags on any spacecraft with a cd:

a = -(1/2) density_scale rho (cd area / mass) |u| u,        u = v - omega x r
"""

from dataclasses import dataclass

import erfa
import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_array, as_number
from statod.orbit.earth import Earth
from statod.orbit.parameters import Parameter, as_parameter
from statod.orbit.time import Epoch

BULGE_LAG = np.radians(30.0)  # the air is densest about two hours after local noon


def _positions(r: ArrayLike) -> Array:
    r = as_array("r", r)
    if r.shape[-1:] != (3,) or r.ndim > 2:
        raise InputError(f"r has shape {r.shape}. Give inertial positions, (3,) or (N, 3).")
    return r


def bulge_cosine(earth: Earth, t: ArrayLike, r: Array) -> Array:
    """cos psi at inertial positions `r`: 1 where the air is densest, and -1 opposite."""
    apex = erfa.pn(earth.sun(t))[1] @ erfa.rz(BULGE_LAG, np.eye(3))
    return np.sum(apex * r, axis=-1) / np.linalg.norm(r, axis=-1)


@dataclass(frozen=True, eq=False)
class ExponentialAtmosphere:
    """Air of `density` (kg/m^3) at `altitude` (m) that thins by e in each `scale_height` (m).

        rho = density exp(-(h - altitude) / scale_height + bulge cos psi)

    h (m) is the height above a sphere of the Earth's radius, and psi the angle from a point 30
    degrees east of the Sun, so the day side is exp(2 bulge) times as dense as the night side.
    `density`, `scale_height` and `bulge` may be `Parameter`s, shared by all spacecraft.

    >>> air = ExponentialAtmosphere(3.614e-13, 700e3, 88667.0)
    >>> print(f"{air.density_at(Earth(), 0.0, [7166803.3, 0, 0]):.3e}")
    1.330e-13
    """

    density: float | Parameter = 3.614e-13
    altitude: float = 700e3
    scale_height: float | Parameter = 88667.0
    bulge: float | Parameter = 0.0

    def __post_init__(self) -> None:
        density, scale_height, _ = self._values()
        if density < 0 or scale_height <= 0:
            raise InputError("density must be 0 or more and scale_height positive. Check them.")
        if scale_height < 1000 or 0 < as_number("altitude", self.altitude) < 5000:
            raise InputError(
                f"altitude is {self.altitude:g} and scale_height {scale_height:g}: these look "
                "like kilometers. Give meters."
            )

    def _values(self) -> list[float]:
        return [as_number(name, p.value) for name, p in self.parameters().items()]

    def parameters(self) -> dict[str, Parameter]:
        """`density`, `scale_height` and `bulge`, by name."""
        found: dict[str, Parameter] = {}
        for name in ("density", "scale_height", "bulge"):
            found |= as_parameter(getattr(self, name)).components(name)
        return found

    def density_at(self, earth: Earth, t: ArrayLike, r: ArrayLike) -> Array:
        """The density (kg/m^3) at times `t` (s) and inertial positions `r` (m), (3,) or (N, 3)."""
        r = _positions(r)
        density, scale_height, bulge = self._values()
        distance = np.linalg.norm(r, axis=-1)
        exponent = (earth.radius + self.altitude - distance) / scale_height
        if bulge:
            exponent = exponent + bulge * bulge_cosine(earth, t, r)
        return density * np.exp(exponent)


@dataclass(frozen=True)
class MsisAtmosphere:
    """The NRLMSIS 2.1 density, under constant solar and geomagnetic indices.

    `f107` is the 10.7 cm solar flux in solar flux units, `f107_average` its 81-day mean (by
    default the same), and `ap` the daily geomagnetic index. The Earth must have an epoch.

    >>> air = MsisAtmosphere(f107=70, ap=5)
    >>> print(f"{air.density_at(Earth(epoch='2018-12-25'), 0.0, [6778e3, 0, 0]):.0e}")
    1e-12
    """

    f107: float
    ap: float
    f107_average: float | None = None

    def __post_init__(self) -> None:
        if self.f107_average is None:
            object.__setattr__(self, "f107_average", self.f107)
        for name, low, high in (("f107", 50, 400), ("f107_average", 50, 300), ("ap", 0, 400)):
            value = as_number(name, getattr(self, name))
            if not low <= value <= high:
                raise InputError(f"{name} is {value:g}. Give a value from {low} to {high}.")
            object.__setattr__(self, name, value)

    def parameters(self) -> dict[str, Parameter]:
        """None: scale this density with a spacecraft's `density_scale`."""
        return {}

    def density_at(self, earth: Earth, t: ArrayLike, r: ArrayLike) -> Array:
        """The density (kg/m^3) at times `t` (s) and inertial positions `r` (m), (3,) or (N, 3)."""
        if earth.epoch is None:
            raise InputError("MSIS needs the date. Give the Earth an epoch.")
        fixed = np.einsum("...ji,...j->...i", earth.rotation(t), _positions(r))
        places = erfa.gc2gd(erfa.WGS84, fixed.reshape(-1, 3))
        return self._geodetic(earth.epoch, t, *places).reshape(fixed.shape[:-1])[()]

    def _geodetic(self, epoch: Epoch, t: ArrayLike, lon: Array, lat: Array, height: Array) -> Array:
        import pymsis

        midnight, fraction = epoch.julian("UTC", as_array("t", t))
        seconds = np.round((midnight - 2440587.5 + fraction) * 86400).astype("datetime64[s]")
        ones = np.ones(len(lon))
        # All three indices are passed, or pymsis would download them.
        air = pymsis.calculate(
            np.broadcast_to(seconds, len(lon)),
            np.degrees(lon),
            np.degrees(lat),
            np.maximum(height, 0) / 1000,
            ones * self.f107,
            ones * (self.f107_average or self.f107),
            np.full((len(lon), 7), self.ap),
            version=2.1,
        )
        return air[..., 0].astype(float).ravel()


Atmosphere = ExponentialAtmosphere | MsisAtmosphere
