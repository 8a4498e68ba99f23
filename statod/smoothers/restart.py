"""The restart file of a variable-lag smoother: a NumPy archive of plain arrays, with no pickle."""

import io
import os
import secrets
import zipfile
from collections import deque
from os import PathLike
from pathlib import Path

import numpy as np

from statod.errors import InputError
from statod.filters import Filter
from statod.filters.forms import SquareRoot
from statod.linalg.arrays import Array
from statod.model import Dynamics, Estimate
from statod.model.dynamics import move_to
from statod.smoothers.anchors import FORMS
from statod.smoothers.lag_pass import LagPass
from statod.smoothers.rules import Threshold
from statod.smoothers.windows import Queue, SideBySide, Window

KIND, FORMAT = "statod variable-lag restart", 1

# Each array's kind of number and its shape. A letter is a size that must agree throughout: n
# states, w = 1 + 2n, K open windows. What may be absent is a stack of none or one.
LAYOUT = {
    "form": ("U", ""),
    "names": ("U", "n"),
    "filter": ("f", "3"),  # its time, the observations seen at that time, and reject_sigma
    "state": ("f", "2n"),  # the reference, and the deviation from it
    "root": ("f", "nn"),
    "jumps": ("f", "J"),  # the times of those already crossed
    "data": ("f", "2"),  # the time up to which they are complete, and the time they have reached
    "flags": ("b", "3"),  # settled, jumped, and whether the windows are a queue
    "before": ("f", "Bnw"),
    "listed": ("f", "E2"),
    "grid": ("f", "R3"),
    "length": ("f", "L"),
    "groups": ("f", "Gn"),
    "limits": ("f", "G"),
    "windows": ("f", "K3"),  # epoch, length, end
    "filtered": ("f", "Kn"),
    "filtered_roots": ("f", "Knn"),
    "counts": ("i", "K"),
    "anchors": ("f", "Anw"),
    "front": ("f", "Fnw"),
    "segments": ("f", "nS"),  # back, middle and newest, side by side
    "widths": ("i", "W"),
    "move_times": ("f", "M2"),
    "move_states": ("f", "M3n"),  # from, to, and the variances that the noise added
    "move_Phi": ("f", "Mnn"),
}
MAY_BE_INFINITE = {"filter", "data", "listed", "length", "windows"}


def arrays_of(filter: Filter, lag: LagPass) -> dict[str, Array]:
    """Everything that the forward pass holds."""
    lag.require_whole()
    n, carrier = len(lag.names), lag.carrier
    none, windows = np.empty((0, n, 1 + 2 * n)), carrier.windows
    front, segments = [], []
    if isinstance(carrier, Queue):
        anchors = np.concatenate([none, *carrier.anchors])
        counts = np.array([len(each) for each in carrier.anchors], int)
        front, segments = carrier.front, [*carrier.back, carrier.middle, carrier.newest]
    else:
        anchors, counts = carrier.stack, carrier.counts
    groups, limits = lag.threshold or (np.empty((0, n)), np.empty(0))
    moves = [] if lag.last_move is None else [lag.last_move]
    replayed = [_replay(filter.dynamics, *move) for move in moves]
    return {
        "kind": np.array(KIND),
        "format": np.array(FORMAT),
        "form": np.array(lag.form.name),
        "names": np.array(lag.names),
        "filter": np.array([filter.t, filter.seen, filter.limit]),
        "state": np.array([filter.reference, filter.belief.x]),
        "root": np.array(filter.belief.root),
        "jumps": np.array([jump.t for jump in filter.dynamics.jumps[: filter.jumps_done]], float),
        "flags": np.array([lag.settled, lag.jumped, isinstance(carrier, Queue)]),
        "before": none if lag.before is None else lag.before,
        "listed": np.reshape(lag.listed, (-1, 2)),
        "grid": np.reshape(lag.grid or [], (-1, 3)),
        "length": np.array([] if lag.length is None else [lag.length]),
        "groups": groups,
        "limits": limits,
        "windows": np.reshape([window[:3] for window in windows], (-1, 3)),
        "filtered": np.reshape([window.x for window in windows], (-1, n)),
        "filtered_roots": np.reshape([window.L for window in windows], (-1, n, n)),
        "counts": counts,
        "anchors": anchors,
        "front": np.reshape(front, (-1, n, 1 + 2 * n)),
        "segments": np.hstack([np.empty((n, 0)), *segments]),
        "widths": np.array([segment.shape[1] for segment in segments], int),
        "move_times": np.reshape([(t0, t1) for t0, _, t1 in moves], (-1, 2)),
        "move_states": np.reshape([states for states, _ in replayed], (-1, 3, n)),
        "move_Phi": np.reshape([Phi for _, Phi in replayed], (-1, n, n)),
    }


def rebuild(
    saved: dict[str, Array], dynamics: Dynamics, path: str | PathLike[str], check: bool
) -> tuple[Filter, LagPass]:
    """The reverse of `arrays_of`, once `dynamics` are known to be those that it was saved with."""
    names, (t, seen, limit) = tuple(saved["names"].tolist()), saved["filter"].tolist()
    (reference, x), L = saved["state"], saved["root"]
    if isinstance(dynamics, Dynamics):  # the filter refuses anything else
        _require_same(saved, dynamics, path, check)
    filter = Filter(Estimate.computed(t, reference, names, root=L), dynamics)
    filter.belief, filter.seen, filter.limit = SquareRoot(x, L), int(seen), limit
    filter.jumps_done = len(saved["jumps"])

    threshold = Threshold(saved["groups"], saved["limits"]) if len(saved["limits"]) else None
    lag = LagPass(filter, str(saved["form"]), threshold)
    lag.settled, lag.jumped, queued = saved["flags"].tolist()
    lag.before = saved["before"] if len(saved["before"]) else None
    lag.listed = deque(map(tuple, saved["listed"].tolist()))
    lag.length = next(iter(saved["length"].tolist()), None)
    for origin, spacing, k in saved["grid"].tolist():
        lag.grid = origin, spacing, int(k)
    for (t0, t1), states in zip(saved["move_times"].tolist(), saved["move_states"], strict=True):
        lag.last_move = t0, states[0], t1

    parts = saved["windows"].tolist(), saved["filtered"], saved["filtered_roots"]
    windows = [Window._make([*times, x, L]) for times, x, L in zip(*parts, strict=True)]
    anchors = np.split(saved["anchors"], np.cumsum(saved["counts"]))[:-1]
    if queued:
        lag.carrier = queue = Queue(len(names))
        queue.windows, queue.anchors = deque(windows), deque(anchors)
        segments = np.split(saved["segments"], np.cumsum(saved["widths"]), axis=1)[:-1]
        *queue.back, queue.middle, queue.newest = (
            queue.nothing if np.array_equal(link, queue.nothing) else link.copy()
            for link in segments
        )
        queue.front = list(saved["front"])
    else:
        lag.carrier = SideBySide(lag.form, len(names))
        for window, its_anchors in zip(windows, anchors, strict=True):
            lag.carrier.open(window, its_anchors)
    return filter, lag


def _replay(dynamics: Dynamics, t0: float, x0: Array, t1: float) -> tuple[Array, Array]:
    move = move_to(dynamics, t0, x0, t1)
    return np.array([x0, move.x + move.drift, np.sum(move.noise_root**2, axis=1)]), move.Phi


def _require_same(
    saved: dict[str, Array], dynamics: Dynamics, path: str | PathLike[str], check: bool
) -> None:
    def mismatch(what: str, other_cure: str = "") -> InputError:
        return InputError(
            f"{path} was saved with other dynamics: {what}. Give the first run's{other_cure}."
        )

    names, crossed, t = saved["names"].tolist(), saved["jumps"].tolist(), saved["filter"][0]
    if dynamics.names is not None and list(dynamics.names) != names:
        raise mismatch(f"its states are {', '.join(names)}, not {', '.join(dynamics.names)}")
    times = [jump.t for jump in dynamics.jumps]
    if times[: len(crossed)] != crossed or any(time < t for time in times[len(crossed) :]):
        past = [time for time in times if time <= t]
        raise mismatch(f"it had crossed jumps at {crossed} s, and these have them at {past} s")
    sigma = np.linalg.norm(saved["root"], axis=1)
    moves = zip(saved["move_times"].tolist(), saved["move_states"], saved["move_Phi"], strict=True)
    for (t0, t1), (x0, x1, noise), Phi in moves if check else ():
        try:
            (_, x1_now, noise_now), Phi_now = _replay(dynamics, t0, x0, t1)
        except (ValueError, IndexError) as error:
            raise mismatch(f"these cannot move its {len(names)} states ({error})") from None
        # Loose enough for another machine's round-off, and no looser than would matter.
        for what, wrong in (
            ("state", np.abs(x1_now - x1) > 1e-4 * sigma + 1e-12 * np.abs(x1)),
            ("Phi", np.abs(Phi_now - Phi) @ sigma > 1e-6 * np.abs(Phi) @ sigma),
            ("process noise", np.abs(noise_now - noise) > 1e-4 * noise),
        ):
            if wrong.any():
                raise mismatch(
                    f"from t = {t0:g} to {t1:g} s these give another {what}",
                    ", or pass check_dynamics=False if the change is meant",
                )


def write(path: str | PathLike[str], arrays: dict[str, Array], overwrite: bool) -> None:
    """Put the file in place only once all of it is on the disk."""
    path = Path(path)
    temporary = path.parent / f".{path.name}.{secrets.token_hex(4)}.part"
    try:
        with open(temporary, "xb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
            file.flush()
            os.fsync(file.fileno())
        if not overwrite and os.path.lexists(path):
            raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
        os.replace(temporary, path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Name a file in a folder that exists "
            "and that you may write to."
        ) from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def read(path: str | PathLike[str]) -> dict[str, Array]:
    """The arrays of a restart file, if it is whole and of a format that this release knows."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name.") from None
    damaged = f"{path} is damaged, or is not a restart file"
    cure = "Use a file that VariableLagSmoother.save wrote, or run again from the prior."
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:  # it checks each member's CRC
            saved = {
                name.removesuffix(".npy"): np.lib.format.read_array(
                    io.BytesIO(archive.read(name)), allow_pickle=False
                )
                for name in archive.namelist()
            }
        kind, version = str(saved["kind"]), int(saved["format"])
    except Exception:  # a damaged archive fails in a dozen ways, and the cure is the same
        raise InputError(f"{damaged}. {cure}") from None
    if kind == KIND and version > FORMAT:
        raise InputError(
            f"{path} has restart format {version}, and this release reads up to {FORMAT}. "
            "Upgrade statod."
        )
    fault = _fault(saved) if (kind, version) == (KIND, FORMAT) else "kind"
    if fault:
        raise InputError(f"{damaged}: its {fault!r} is missing or wrong. {cure}")
    return saved


def _fault(saved: dict[str, Array]) -> str | None:
    """The first array that does not fit the others. The compiled join trusts their shapes."""
    n = np.size(saved.get("names", ()))
    sizes = {"2": 2, "3": 3, "n": n, "w": 1 + 2 * n}
    for name, (kind, shape) in LAYOUT.items():
        array = saved.get(name)
        if array is None or array.dtype.kind != kind or array.ndim != len(shape):
            return name
        if any(
            sizes.setdefault(k, size) != size for k, size in zip(shape, array.shape, strict=True)
        ):
            return name
        if kind == "f":
            if (np.isnan(array) if name in MAY_BE_INFINITE else ~np.isfinite(array)).any():
                return name
            saved[name] = np.ascontiguousarray(array, float)
    counts, widths, queued = saved["counts"], saved["widths"], saved["flags"][2]
    checks = {
        "form": str(saved["form"]) in (["square-root"] if queued else FORMS),
        "counts": np.isin(counts, [1, 2, 3]).all() and counts.sum() == sizes["A"],
        "widths": np.all(widths > n) and widths.sum() == sizes["S"],
        "front": not queued or sizes["F"] + sizes["W"] - 1 == max(sizes["K"], 1),
        "grid": np.all(saved["grid"][:, 1] > 0),
    }
    return next((name for name, fits in checks.items() if not fits), None)
