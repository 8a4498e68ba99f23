"""The delay of laser light in the air: the Mendes-Pavlis zenith delay and the FCULa mapping.

Both are the models of the IERS Conventions (2010), chapter 9.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_number, as_vector

# The mapping function was fitted above this elevation, and has a pole below the horizon.
LOWEST_ELEVATION = np.radians(3.0)

# Rows: a1, a2, a3. Columns: constant, per degree Celsius, per cos(latitude), per meter of height.
_FCULA = np.array(
    [
        [12100.8e-7, 1729.5e-9, 319.1e-7, -1847.8e-11],
        [30496.5e-7, 234.6e-8, -103.5e-6, -185.6e-10],
        [6877.7e-5, 197.2e-7, -345.8e-5, 106.0e-9],
    ]
)

_PLAUSIBLE = {
    "pressure": (3e4, 1.2e5, "pascals (1 hPa or millibar is 100 Pa)"),
    "temperature": (170.0, 340.0, "kelvins"),
    "humidity": (0.0, 1.1, "a fraction (50% is 0.5)"),
    "wavelength": (3e-7, 1.7e-6, "meters, for visible or near-infrared light (green is 532e-9)"),
}


@dataclass(frozen=True, eq=False)
class OpticalTroposphere:
    """The weather at a laser station, and the extra range that it causes.

        delay = zenith_delay(weather, latitude, height) mapping(elevation)

    `pressure` (Pa), `temperature` (K) and relative `humidity` (0 to 1) are one number each, or
    records at the times `t` (s). Records are interpolated linearly and held beyond their
    ends. `wavelength` is in meters.

    >>> air = OpticalTroposphere(pressure=101325, temperature=288.15, humidity=0.5)
    >>> air.delay(0.0, np.radians([90, 20]), latitude=0.8, height=0).round(2)
    array([2.45, 7.1 ])
    """

    pressure: ArrayLike
    temperature: ArrayLike
    humidity: ArrayLike
    _: KW_ONLY
    wavelength: float = 532e-9
    t: ArrayLike = 0.0

    def __post_init__(self) -> None:
        times = as_vector("t", self.t)
        if not len(times):
            raise InputError("t is empty. Give at least one weather record.")
        order = np.argsort(times, kind="stable")
        object.__setattr__(self, "t", times[order])
        object.__setattr__(self, "wavelength", as_number("wavelength", self.wavelength))
        for name, (low, high, unit) in _PLAUSIBLE.items():
            values = as_vector(name, getattr(self, name))
            outside = values[(values < low) | (values > high)]
            if len(outside):
                raise InputError(
                    f"{name} is {outside[0]:g}, outside {low:g} to {high:g}. Give {unit}."
                )
            if len(values) not in (1, len(times)):
                raise InputError(
                    f"{name} has {len(values)} records for {len(times)} time(s). Give one "
                    "number, or one for each time in `t`."
                )
            if name != "wavelength":
                object.__setattr__(self, name, np.broadcast_to(values, len(times))[order])

    def delay(
        self, t: ArrayLike, elevation: ArrayLike, latitude: ArrayLike, height: ArrayLike
    ) -> Array:
        """The one-way delay (m) at times `t` (s). The arguments broadcast.

        `elevation` is geometric and `latitude` geodetic (rad); `height` is in meters. Below
        3 degrees, where the model does not hold, the delay stays at its value there.
        """
        P, T, humidity = (
            np.interp(np.asarray(t, float), np.asarray(self.t), np.asarray(records))
            for records in (self.pressure, self.temperature, self.humidity)
        )
        vapor = vapor_pressure(P, T, humidity)
        dry, wet = zenith_delay(P, vapor, self.wavelength, latitude, height)
        return (dry + wet) * mapping(np.maximum(elevation, LOWEST_ELEVATION), T, latitude, height)


def vapor_pressure(P: Array, T: Array, humidity: Array) -> Array:
    """The pressure of water vapor (Pa) at pressure `P` (Pa) and temperature `T` (K): CIPM-2007."""
    saturation = np.exp(1.2378847e-5 * T**2 - 1.9121316e-2 * T + 33.93711047 - 6.3431645e3 / T)
    return humidity * saturation * (1.00062 + 3.14e-8 * P + 5.6e-7 * (T - 273.15) ** 2)


def zenith_delay(
    P: Array, vapor: Array, wavelength: float, latitude: ArrayLike, height: ArrayLike
) -> tuple[Array, Array]:
    """The hydrostatic and the wet delay (m) straight up, from the total and vapor pressure (Pa)."""
    k2 = (1e-6 / wavelength) ** 2  # the wave number squared, per square micrometer
    carbon_dioxide = 1 + 0.534e-6 * (375 - 450)
    f_h = (0.01 * carbon_dioxide) * (
        19990.975 * (238.0185 + k2) / (238.0185 - k2) ** 2
        + 579.55174 * (57.362 + k2) / (57.362 - k2) ** 2
    )
    f_nh = 0.003101 * (295.235 + 3 * 2.6422 * k2 - 5 * 0.032380 * k2**2 + 7 * 0.004028 * k2**3)
    gravity = 1 - 0.00266 * np.cos(2 * np.asarray(latitude)) - 0.28e-6 * np.asarray(height)
    return 2.416579e-5 * f_h * P / gravity, 1e-6 * (5.316 * f_nh - 3.759 * f_h) * vapor / gravity


def mapping(elevation: Array, T: Array, latitude: ArrayLike, height: ArrayLike) -> Array:
    """The delay at an elevation, as a multiple of the zenith delay: close to 1 / sin(elevation)."""
    a1, a2, a3 = (
        a[0] + a[1] * (T - 273.15) + a[2] * np.cos(latitude) + a[3] * np.asarray(height)
        for a in _FCULA
    )
    s = np.sin(elevation)
    return (1 + a1 / (1 + a2 / (1 + a3))) / (s + a1 / (s + a2 / (s + a3)))
