"""What compiled code asks of Python in the middle of a step: a user's forces and noise."""

import ctypes
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from statod.errors import EstimationError
from statod.linalg.arrays import Array
from statod.orbit.forces import PythonForce
from statod.orbit.kernel import workspace as at
from statod.orbit.noise import WhiteNoise

# A force, the slots of the parameters that it reads, and their typical sizes
BoundForce = tuple[PythonForce, list[int], Array]

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_ssize_t, ctypes.c_ssize_t)
_TO_ENDS = legendre.legvander([-1.0, 1.0], at.NODES - 1) @ np.linalg.inv(
    legendre.legvander(legendre.leggauss(at.NODES)[0], at.NODES - 1)
)


class Callbacks:
    """A C function, at `address`, that answers the kernel by writing in its workspaces.

    An exception cannot cross compiled code, so it is kept in `raised` for the caller.
    """

    def __init__(
        self,
        work: Array,
        sky: Array,
        forces: Sequence[Sequence[BoundForce]],
        noises: Sequence[object],
    ) -> None:
        self._work, self._sky, self._forces, self._noises = work, sky, forces, noises
        self.raised: BaseException | None = None
        self.busy = False
        self._function = _SIGNATURE(self._answer)
        self.address = ctypes.cast(self._function, ctypes.c_void_p).value

    def _answer(self, request: int, craft: int) -> int:
        self.busy = True
        try:
            if request == at.ASK_PSD:
                return self._psd(craft)
            w = self._work[craft]
            for force, slots, scales in self._forces[craft]:
                points = zip(self._sky[at.TIME].tolist(), w[[*range(6), *slots]].T, strict=True)
                if request == at.ASK_ACCELERATION:
                    a = np.array([force.evaluate(t, z).tolist() for t, z in points])
                    w[at.EXTRA : at.EXTRA + 3] += self._finite(a).T
                    continue
                J = self._finite(np.array([force.differentiate(t, z, scales) for t, z in points])).T
                w[at.BY_POSITION : at.BY_VELOCITY + 9] += J[:6].reshape(18, -1)
                for slot, partial in zip(slots, J[6:], strict=True):
                    w[slot + at.PARTIAL : slot + at.PARTIAL + 3] += partial
        except BaseException as error:
            self.raised = error
            return at.PYTHON_RAISED
        finally:
            self.busy = False
        return at.DONE

    def _finite(self, values: Array) -> Array:
        if not np.isfinite(values).all():
            raise EstimationError(
                f"Your force is not finite near t = {self._sky[at.TIME, 0]:.3f} s. Check it there."
            )
        return values

    def _psd(self, craft: int) -> int:
        noise = self._noises[craft]
        assert isinstance(noise, WhiteNoise)
        t, h = self._sky[at.SPAN, :2].tolist()
        times = [t + 1e-6 * h, t + h - 1e-6 * h, *self._sky[at.TIME].tolist()]
        psd = np.array([noise.psd_at(time) for time in times])
        self._work[craft, at.PSD : at.PSD + 3] = psd[2:].T
        # If the polynomial through the nodes misses the ends, the function needs a shorter step.
        missed = abs(_TO_ENDS @ psd[2:] - psd[:2]) > 1e-3 * psd.max(axis=0)
        return at.TOO_ROUGH if h > 1e-3 and missed.any() else at.DONE
