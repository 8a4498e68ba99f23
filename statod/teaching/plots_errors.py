"""Errors and sigmas against time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, as_array
from statod.model import Simulation, Solution
from statod.model.estimate import standard_deviations
from statod.model.solution import row_at
from statod.orbit.rsw import inertial_to_rsw_jacobian
from statod.teaching import plots_axes as common
from statod.teaching.palette import COLORS, station_style

Solutions = Solution | Sequence[Solution] | Mapping[str, Solution]

_ORBIT = ("x", "y", "z", "vx", "vy", "vz")
_IN_RSW = (*common.RSW, *common.RSW_VELOCITY)
_GROUPS = {"position": common.RSW, "velocity": common.RSW_VELOCITY, "rsw": _IN_RSW}


class _Curve(NamedTuple):
    label: str
    color: str
    dashes: str
    solution: Solution


def plot_errors(
    solutions: Solutions,
    truth: Simulation | Solution | ArrayLike,
    states: Sequence[str] | str | None = None,
    *,
    sigmas: float = 3.0,
    units: common.Units = None,
    time_unit: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Any:
    """Estimate minus truth inside bounds of so many `sigmas`, a panel a state. Returns the axes.

    `solutions` is one, a list, or a mapping from label to solution. The first batch, filter and
    smoother take the book's colors. `truth` is a simulation or a solution that has every row's
    time, or the true states, (N, n). Ask the estimator for `times=` to see inside the gaps.

    `states` are names of states, or "radial", "along-track" or "cross-track", each with or
    without " velocity". "position" and "velocity" stand for three of those and "rsw" for all six;
    write "A.position" for spacecraft A. The default is "position" for an orbit, or else every
    state. A wide start runs off the scale. The units are as for `plot_residuals`.

    >>> import statod
    >>> plan = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[0, 0], R=[[1]])
    >>> truth = statod.simulate(plan, seed=1)
    >>> plot_errors(statod.kalman_filter(truth.problem), truth).get_ylabel()
    'x0 error'
    """
    curves = _curves(solutions)
    names = _names(curves[0].solution, states)
    errors = [_errors(curve.solution, truth) for curve in curves]
    parts = [
        [_component(c.solution, name, error) for c, error in zip(curves, errors, strict=True)]
        for name in names
    ]
    axes = common.panels(ax, len(names), 2 if len(names) == 6 else 1)
    times = np.concatenate([curve.solution.t for curve in curves])
    entries: dict[str, Artist] = {}

    for panel, name, part in zip(axes, names, parts, strict=True):
        seconds = common.time_axis(panel, times, time_unit)
        size = max(_reach(error, sigmas * sigma) for error, sigma in part)
        unit, scale = common.choose_unit(name, size, units)
        panel.axhline(0, color="#444444", linewidth=0.7)
        for curve, (error, sigma) in zip(curves, part, strict=True):
            t, bound = curve.solution.t / seconds, sigmas * sigma / scale
            panel.fill_between(t, -bound, bound, color=curve.color, alpha=0.13, linewidth=0)
            panel.plot(t, bound, t, -bound, color=curve.color, alpha=0.6, linewidth=0.7)
            (entries[curve.label],) = panel.plot(t, error / scale, zorder=3, **_stroke(curve, 1.3))
        if size:
            panel.set_ylim(-1.08 * size / scale, 1.08 * size / scale)
        panel.margins(x=0)
        panel.set_ylabel(_label(name, "error", unit, len(axes)))

    shade = curves[0].color if len(curves) == 1 else COLORS["reference"]
    entries[f"±{sigmas:g}σ"] = Patch(facecolor=(shade, 0.13), edgecolor=(shade, 0.6))
    common.tidy(axes)
    common.legend_above(axes, entries)
    return common.returned(axes)


def plot_sigmas(
    solutions: Solutions,
    states: Sequence[str] | str | None = None,
    *,
    units: common.Units = None,
    time_unit: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Any:
    """Standard deviations on a log scale, a panel for each state. Returns the axes.

    The arguments are those of `plot_errors`. The units are SI unless you name others.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> plot_sigmas(statod.kalman_filter(problem)).get_yscale()
    'log'
    """
    curves = _curves(solutions)
    names = _names(curves[0].solution, states)
    parts = [[_component(curve.solution, name)[1] for curve in curves] for name in names]
    axes = common.panels(ax, len(names), 2 if len(names) == 6 else 1)
    times = np.concatenate([curve.solution.t for curve in curves])
    entries: dict[str, Artist] = {}

    for panel, name, part in zip(axes, names, parts, strict=True):
        seconds = common.time_axis(panel, times, time_unit)
        unit, scale = common.choose_unit(name, None, units)
        for curve, sigma in zip(curves, part, strict=True):
            shown = np.where(sigma > 0, sigma / scale, np.nan)
            (entries[curve.label],) = panel.plot(
                curve.solution.t / seconds, shown, **_stroke(curve, 1.7)
            )
        if any(sigma.any() for sigma in part):
            common.log_scale(panel)
        panel.margins(x=0)
        panel.set_ylabel(_label(name, "σ", unit, len(axes)))

    common.tidy(axes)
    common.legend_above(axes, entries)
    return common.returned(axes)


def _label(name: str, what: str, unit: str, panels: int) -> str:
    """The label of a y axis, on two lines where the panel is short."""
    if panels == 1 or len(name) <= 3:
        return common.labeled(f"{name} {what}", unit)
    return common.labeled(f"{name.replace('velocity', 'vel.')}\n{what}", unit)


def _curves(solutions: Solutions) -> list[_Curve]:
    if isinstance(solutions, Mapping):
        given: list[tuple[str | None, Any]] = [(str(k), one) for k, one in solutions.items()]
    else:
        several = isinstance(solutions, list | tuple)
        given = [(None, one) for one in (solutions if several else [solutions])]  # type: ignore[union-attr]
    if not given or not all(isinstance(one, Solution) and len(one) for _, one in given):
        raise InputError("solutions: give an estimator's result, or a list or mapping of them.")
    curves: list[_Curve] = []
    spare = 0
    for label, solution in given:
        color, dashes = COLORS[_role(solution.method)], "-"
        if color in [curve.color for curve in curves]:
            # The spare colors start at one that is far from the filter's blue.
            color = station_style((1, 3, 2, 0, 4, 5, 6, 7)[spare % 8])["color"]
            dashes, spare = ("--", "-.", ":")[spare % 3], spare + 1
        label = common.literal(solution.method) if label is None else label
        if label in [curve.label for curve in curves]:
            label = f"{label} ({len(curves) + 1})"
        curves.append(_Curve(label, color, dashes, solution))
    return curves


def _role(method: str) -> str:
    words = method.lower()
    if "smooth" in words or "sris" in words:
        return "smoother"
    return "filter" if "filter" in words or "srif" in words else "batch"


def _stroke(curve: _Curve, width: float) -> dict[str, Any]:
    wider = 1.25 if curve.color == COLORS["smoother"] else 1.0
    return {"color": curve.color, "linestyle": curve.dashes, "linewidth": width * wider}


def _names(solution: Solution, states: Sequence[str] | str | None) -> list[str]:
    """The panels that `states` asks for."""
    if states is None:
        craft = solution.names[0].removesuffix("x")
        orbit = solution.names[:6] == tuple(craft + name for name in _ORBIT)
        states = craft + "position" if orbit else solution.names
    names = []
    for state in [states] if isinstance(states, str) else states:
        craft, dot, word = str(state).rpartition(".")
        if state not in solution.names and word in _GROUPS:
            names += [craft + dot + name for name in _GROUPS[word]]
        else:
            names.append(str(state))
    if not names:
        raise InputError("states is empty. Name at least one, or leave it out.")
    return names


def _component(solution: Solution, name: str, error: Array | None = None) -> tuple[Array, Array]:
    """The error and the sigma, each (N,), of one state or one RSW component."""
    error = np.zeros(solution.x.shape) if error is None else error
    craft, dot, word = name.rpartition(".")
    orbit = [craft + dot + axis for axis in _ORBIT]
    if name in solution.names or word not in _IN_RSW:
        require_choice("states", name, [*solution.names, *_IN_RSW, *_GROUPS])
        k = solution.index(name)
        return error[:, k], standard_deviations(solution.P[:, k : k + 1, k : k + 1])[:, 0]
    if not set(orbit) <= set(solution.names):
        raise InputError(
            f"states: {name!r} needs the states {', '.join(orbit)}, but this solution has "
            f"{', '.join(solution.names)}. Name some of those."
        )
    columns = [solution.index(state) for state in orbit]
    row = inertial_to_rsw_jacobian(solution.x[:, columns])[:, _IN_RSW.index(word), None]
    variance = row @ solution.P[:, columns][:, :, columns] @ row.mT
    return np.sum(row[:, 0] * error[:, columns], axis=1), standard_deviations(variance)[:, 0]


def _errors(solution: Solution, truth: Simulation | Solution | ArrayLike) -> Array:
    """Estimate minus truth, (N, n). A state that the truth lacks gets NaN, and shows no curve."""
    if isinstance(truth, Simulation | Solution):
        names = truth.problem.names if isinstance(truth, Simulation) else truth.names
        x = truth.x[[row_at(truth.t, t) for t in solution.t]]
        absent = np.full(len(x), np.nan)
        columns = [x[:, names.index(name)] if name in names else absent for name in solution.names]
        if not set(names) & set(solution.names):
            raise InputError("truth has none of the solution's states. Give them the same names.")
        return solution.x - np.transpose(columns)
    x = as_array("truth", truth)
    if x.shape != solution.x.shape:
        raise InputError(
            f"truth has shape {x.shape}. Give the simulation, or true states of shape "
            f"{solution.x.shape}."
        )
    return solution.x - x


def _reach(error: Array, bound: Array) -> float:
    """How far the scale must go: a wide start is cut, unless the error there is out of bounds."""
    envelope = np.fmax(np.abs(error), bound)
    later = envelope[len(envelope) // 3 :].max()
    return float(envelope[np.abs(error) > 1.5 * bound].max(initial=min(envelope.max(), 3 * later)))
