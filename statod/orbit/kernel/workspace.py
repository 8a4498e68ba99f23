"""Where the propagator keeps things. Python fills these arrays in; compiled code reads them.

A workspace is an array of rows, each holding one quantity at the eight nodes of a step.
A vector takes three rows, and a 3 x 3 matrix nine, column after column.
"""

import numpy as np

NODES = 8

# Rows of the workspace that all spacecraft share
TIME, X_AXIS, Y_AXIS, Z_AXIS = 0, 1, 4, 7  # the Earth's axes, in inertial components
SPAN = 10  # not at the nodes: the step's start and length
TABLE = 11  # the columns of the sky table start here
LEGENDRE, ONCE, TWICE, PSI, CHANGE = 40, 48, 56, 64, 100  # at outputs: see `interpolation`
SKY_ROWS = 136

# Rows of one spacecraft's workspace
POSITION, VELOCITY, ACCELERATION = 0, 3, 6
EXTRA, EXTRA_POSITION, EXTRA_VELOCITY = 9, 12, 15  # the perturbations, and where they were found
BY_POSITION, BY_VELOCITY = 18, 27  # da/dr and da/dv
PSD, ADJOINT, RESPONSE, SCRATCH = 36, 39, 57, 63
START, END = 67, 68  # not at the nodes: the six of the orbit, before and after the step
TRANSITION = 69  # likewise: the six columns of the step's Phi
HARMONICS = 75  # their share of the perturbations
SLOTS = 78

# Each parameter that the spacecraft feels has a slot: its value, da/dp, and its column of Phi.
SLOT_ROWS, PARTIAL, COLUMN = 5, 1, 4
MU, J2, CD, CR, DENSITY_SCALE, DENSITY, SCALE_HEIGHT, BULGE, THRUSTS = range(
    SLOTS, SLOTS + 9 * SLOT_ROWS, SLOT_ROWS
)

NO_AIR, EXPONENTIAL, MSIS = range(3)
ASK_ACCELERATION, ASK_PARTIALS, ASK_PSD = range(3)  # requests to Python
DONE, PYTHON_RAISED, TOO_ROUGH, GROUND, NOT_FINITE, STALLED = range(6)

# The MSIS table: log density by time, log(1 + height / AIR_HEIGHT), declination, right ascension
AIR_INTERVAL, AIR_HEIGHT, AIR_LEVEL, AIR_LEVELS, AIR_PAD = 10800.0, 100e3, 0.07, 50, 6
AIR_DECLINATIONS, AIR_ASCENSIONS = 24, 16
AIR_RADIUS, AIR_FLATTENING = 6378137.0, 1 / 298.257223563


def _record(floats: str, integers: str) -> np.dtype:
    return np.dtype([(n, "f8") for n in floats.split()] + [(n, "i8") for n in integers.split()])


MODEL = _record(
    "radius rate altitude sun moon love permanent_tide max_step first_step central_tolerance "
    "field_tolerance extra_tolerance sky_start field_start air_start failed_time",
    "use_sky use_axes degree relativity air callback failed_craft",
)
CRAFT = _record(
    "area_to_mass",
    "start drag pressure perturbed by_velocity python white white_rsw white_python",
)
THRUST = _record("start stop", "rsw")
PROCESS = _record("mean decay psd", "")  # of each state: dp/dt = -decay (p - mean) + noise
