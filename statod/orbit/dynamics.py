"""The motion of spacecraft about the Earth, with its transition matrix and process noise."""

import math
import threading
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import EstimationError, InputError, StatodWarning
from statod.linalg.arrays import Array, as_number
from statod.model.dynamics import Dynamics, Jump, Transition
from statod.orbit.atmosphere import Atmosphere, MsisAtmosphere
from statod.orbit.earth import Earth
from statod.orbit.forces import Force, as_forces
from statod.orbit.kernel import workspace as at
from statod.orbit.kernel.packing import Packed
from statod.orbit.maneuvers import Maneuver
from statod.orbit.noise import DiscreteNoise, MatrixNoise
from statod.orbit.parameters import Layout
from statod.orbit.spacecraft import Spacecraft

LONGEST_MOVE = 100 * 365.25 * 86400
_STATE, _PHI, _NOISE = range(3)  # how much of a move is wanted


@cache
def _kernel() -> Callable[..., int]:
    from statod.orbit.kernel.driver import load  # Numba is slow to import

    return load()


class OrbitDynamics(Dynamics):
    """Spacecraft under the Earth's gravity, the air, and any other `forces`.

        r'' = a(t, r, v, p) + noise,        Phi' = A Phi,        p as its `Parameter` says

    An `OrbitModel` makes this for you. `layout` holds every parameter by name, and its values
    are the ones used. Phi is (n, n) and includes the sensitivity to each parameter in the state;
    the noise Q is (n, n) too, with no Gamma. `tolerance` (m) is the integration error to allow
    over a day in low orbit.

    >>> earth, craft = Earth(j2=0), Spacecraft([7e6, 0, 0], [0, 7546.05329, 0])
    >>> dynamics = OrbitDynamics(Layout(craft.parameters() | earth.parameters()), [craft], earth)
    >>> half_period = np.pi * np.sqrt(7e6**3 / earth.mu)
    >>> move = dynamics.propagate(0.0, craft.state, half_period)
    >>> round(move.x[0]), round(float(move.Phi[0, 0]), 3)
    (-7000000, -3.0)
    """

    def __init__(
        self,
        layout: Layout,
        spacecraft: Sequence[Spacecraft],
        earth: Earth,
        atmosphere: Atmosphere | None = None,
        forces: Sequence[Force | Callable[..., ArrayLike]] = (),
        *,
        tolerance: float = 1e-3,
    ) -> None:
        self.layout, self.spacecraft, self.earth = layout, tuple(spacecraft), earth
        self.atmosphere, self.forces, self.tolerance = atmosphere, as_forces(forces), tolerance
        self._check_descriptions()
        self.names, self._size = layout.names, len(layout.names)
        self._packed = Packed(layout, self.spacecraft, earth, atmosphere, self.forces, tolerance)
        self._arguments, self._tables = self._packed.arguments(), self._packed.environment
        self._lock = threading.RLock()  # there is one workspace
        self._placed = list(
            zip(self.spacecraft, self._packed.crafts["start"].tolist(), strict=True)
        )
        self._require_above_ground(
            np.array([layout.parameters[name].value for name in self.names]), None
        )
        maneuvers = [
            (maneuver, start)
            for craft, start in self._placed
            for maneuver in craft.maneuvers
            if isinstance(maneuver, Maneuver)
        ]
        maneuvers.sort(key=lambda pair: pair[0].t)
        self.jumps = tuple(Jump(m.t, partial(m.apply, start=start)) for m, start in maneuvers)
        self._discrete = [
            (craft.process_noise, slice(start, start + 6))
            for craft, start in self._placed
            if isinstance(craft.process_noise, MatrixNoise)
            or (
                isinstance(craft.process_noise, DiscreteNoise) and np.any(craft.process_noise.sigma)
            )
        ]
        continuous = self._packed.crafts["white"].any() or self._packed.processes["psd"].any()
        self._detail = _NOISE if continuous or self._discrete else _PHI
        self.noisy = self._detail == _NOISE or any(m.noise is not None for m, _ in maneuvers)

    def _check_descriptions(self) -> None:
        if not self.spacecraft:
            raise InputError("There is no spacecraft. Give at least one.")
        if not 1e-6 <= as_number("tolerance", self.tolerance) <= 1e3:
            raise InputError(f"tolerance is {self.tolerance}. Give 1e-6 to 1000 meters.")
        if not isinstance(self.atmosphere, Atmosphere | None):
            raise InputError("atmosphere must be an ExponentialAtmosphere or an MsisAtmosphere.")
        if isinstance(self.atmosphere, MsisAtmosphere) and self.earth.epoch is None:
            raise InputError("MSIS needs the date. Give the Earth an epoch.")

    def __getstate__(self) -> tuple[Any, ...]:
        return (
            self.layout,
            self.spacecraft,
            self.earth,
            self.atmosphere,
            self.forces,
            self.tolerance,
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        with warnings.catch_warnings(action="ignore", category=StatodWarning):  # given already
            OrbitDynamics.__init__(self, *state[:-1], tolerance=state[-1])

    def propagate(self, t0: float, x0: Array, t1: float) -> Transition:
        """Carry the state `x0`, (n,), from `t0` to `t1` (s), with Phi and the noise."""
        x, Phi, Q = self._run(t0, x0, np.array((t1,), float), t1, self._detail)
        return Transition(x[0], Phi[0], None, Q[0] if self._detail == _NOISE else None)

    def advance(self, t0: float, x0: Array, t1: float) -> Array:
        """The state alone at `t1`, (n,)."""
        return self._run(t0, x0, np.array((t1,), float), t1, _STATE)[0][0]

    def propagate_through(
        self, t0: float, x0: Array, times: Array, *, noise: bool = True
    ) -> Transition:
        """The moves through N `times`, all in one direction, stacked: one compiled call.

        With no noise to find, times that lie close together share a step of the integrator.
        """
        times = np.array(times, dtype=float)
        before = np.concatenate(([t0], times))[:-1] if times.ndim == 1 else np.nan
        if not ((times >= before).all() or (times <= before).all()):
            raise InputError(f"times must be a 1-D array that leads away from t0 = {t0}. Sort it.")
        detail = self._detail if noise else _PHI
        x, Phi, Q = self._run(t0, x0, times, times[-1] if len(times) else t0, detail)
        return Transition(x, Phi, None, Q if detail == _NOISE else None)

    def _run(
        self, t0: float, x0: Array, times: Array, t1: float, detail: int
    ) -> tuple[Array, Array, Array]:
        x0, n, count = np.array(x0, float), self._size, len(times)
        if x0.shape != (n,):
            raise InputError(f"The state has shape {x0.shape}. Give one number for each of {n}.")
        if not abs(t1 - t0) < LONGEST_MOVE:
            raise InputError(
                f"A move from t = {t0} to {t1} is not finite or is over a century. Give seconds "
                "from the epoch."
            )
        x = np.empty((count, n))
        Phi = np.zeros((count, n, n) if detail else (count, 0, 0))
        Q = np.zeros((count, n, n) if detail == _NOISE else (count, 0, 0))
        with self._lock:
            if self._packed.callbacks.busy:
                raise InputError(
                    "Your force or psd function propagates the model that is calling it. Give it "
                    "a model of its own."
                )
            first, last = self._tables.first, self._tables.last
            if not (first <= t0 <= last and first <= t1 <= last):
                self._tables.cover(min(t0, t1), max(t0, t1))
                self._arguments = self._packed.arguments()
            status = _kernel()(float(t0), x0, times, x, Phi, Q, *self._arguments)
            if status != at.DONE:
                self._fail(status, t0, x0)
        if self._discrete and detail == _NOISE and count:
            self._add_discrete_noise(Q, np.append(t0, times), np.vstack([x0, x]))
        return x, Phi, Q

    def _add_discrete_noise(self, Q: Array, t: Array, x: Array) -> None:
        steps = np.maximum(np.diff(t), 0)
        for noise, block in self._discrete:
            if isinstance(noise, DiscreteNoise):
                Q[:, block, block] += noise.covariance(x[:-1, block], steps)
                continue
            for k in np.flatnonzero(steps):
                Q[k, block, block] += noise.covariance(
                    float(t[k]), float(t[k + 1]), x[k + 1, block]
                )

    def _require_above_ground(self, x: Array, t: float | None) -> None:
        """Refuse a state inside the Earth: as bad input if `t` is None, else as a failed one."""
        for craft, start in self._placed:
            r = math.hypot(*x[start : start + 3])
            if r < self.earth.radius:
                where = f"{_subject(craft)} is {r:.6g} m from the center"
                if self.earth.radius < 1000 * r < 100 * self.earth.radius:
                    raise InputError(
                        f"Inside the Earth: these look like kilometers. {where}. Give m and m/s."
                    )
                if t is None:
                    raise InputError(
                        f"Inside the Earth: {where[0].lower()}{where[1:]}. Give an inertial "
                        "position in meters, measured from the center and not from the ground."
                    )
                raise EstimationError(
                    f"{where} at t = {t:.3f} s, inside the Earth. Check the state; if an "
                    "estimator made it, start from a better guess or a narrower prior."
                )

    def _fail(self, status: int, t0: float, x0: Array) -> NoReturn:
        if status == at.PYTHON_RAISED:
            error, self._packed.callbacks.raised = self._packed.callbacks.raised, None
            assert error is not None
            raise error
        for name, value in zip(self.names or (), x0.tolist(), strict=True):
            if not math.isfinite(value):
                raise EstimationError(
                    f"The state {name} is {value} at t = {t0:.3f} s. Start from a finite state; "
                    "if an estimator made this one, it has diverged."
                )
        self._require_above_ground(x0, t0)
        model = self._packed.model[0]
        craft, start = self._placed[model["failed_craft"]]
        when = f"t = {model['failed_time']:.3f} s"
        if self.earth.epoch is not None:
            when += f" ({self.earth.epoch.dates([model['failed_time']], digits=0)[0]} UTC)"
        if status == at.GROUND:
            slow = math.hypot(*x0[start + 3 : start + 6]) < 20
            cure = (
                "Its velocity looks like kilometers per second: give m/s."
                if slow
                else "Check its state and the drag; if an estimator made them, start from a "
                "better guess or a narrower prior."
            )
            raise EstimationError(f"{_subject(craft)} reaches the ground at {when}. {cure}")
        problem = "is no longer finite" if status == at.NOT_FINITE else "needs ever shorter steps"
        raise EstimationError(
            f"The motion {problem} at {when}. Check the forces' parameters; a Gauss-Markov "
            "state also grows without limit when carried back over many half-lives."
        )


def _subject(craft: Spacecraft) -> str:
    return f"Spacecraft {craft.name}" if craft.name else "The spacecraft"
