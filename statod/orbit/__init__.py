"""Earth orbits: time, frames, forces, stations and sensors. Start at `OrbitModel`."""

from statod.orbit.atmosphere import ExponentialAtmosphere, MsisAtmosphere
from statod.orbit.clocks import Clock, PhaseBias
from statod.orbit.earth import Earth
from statod.orbit.elements import (
    ClassicalElements,
    EquinoctialElements,
    covariance_from_elements,
    covariance_to_elements,
)
from statod.orbit.forces import Moon, PythonForce, Relativity, SolidTides, Sun
from statod.orbit.geodesy import from_geodetic, ground_track, to_geodetic
from statod.orbit.gnss import GnssModel
from statod.orbit.gravity import GravityField
from statod.orbit.initial_orbit import first_guess, gibbs, herrick_gibbs
from statod.orbit.kepler import mean_anomaly, solve_kepler, true_anomaly
from statod.orbit.maneuvers import FiniteBurn, Maneuver
from statod.orbit.model import OrbitModel
from statod.orbit.noise import DiscreteNoise, MatrixNoise, WhiteNoise, gravity_noise
from statod.orbit.parameters import Parameter
from statod.orbit.passes import Pass, find_passes
from statod.orbit.rsw import (
    covariance_from_rsw,
    covariance_to_rsw,
    from_rsw,
    inertial_to_rsw_jacobian,
    rsw_axes,
    rsw_to_inertial_jacobian,
    to_rsw,
)
from statod.orbit.spacecraft import Spacecraft
from statod.orbit.stations import Station
from statod.orbit.time import Epoch
from statod.orbit.troposphere import OpticalTroposphere

__all__ = [
    "ClassicalElements",
    "Clock",
    "DiscreteNoise",
    "Earth",
    "Epoch",
    "EquinoctialElements",
    "ExponentialAtmosphere",
    "FiniteBurn",
    "GnssModel",
    "GravityField",
    "Maneuver",
    "MatrixNoise",
    "Moon",
    "MsisAtmosphere",
    "OpticalTroposphere",
    "OrbitModel",
    "Parameter",
    "Pass",
    "PhaseBias",
    "PythonForce",
    "Relativity",
    "SolidTides",
    "Spacecraft",
    "Station",
    "Sun",
    "WhiteNoise",
    "covariance_from_elements",
    "covariance_from_rsw",
    "covariance_to_elements",
    "covariance_to_rsw",
    "find_passes",
    "first_guess",
    "from_geodetic",
    "from_rsw",
    "gibbs",
    "gravity_noise",
    "ground_track",
    "herrick_gibbs",
    "inertial_to_rsw_jacobian",
    "mean_anomaly",
    "rsw_axes",
    "rsw_to_inertial_jacobian",
    "solve_kepler",
    "to_geodetic",
    "to_rsw",
    "true_anomaly",
]
