"""Pictures of one covariance: its ellipse and its correlations."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import as_array, as_vector
from statod.model import Estimate
from statod.teaching import plots_axes as common
from statod.teaching.palette import style


def plot_ellipse(
    estimate: Estimate | ArrayLike,
    states: Sequence[str | int] = (0, 1),
    *,
    sigmas: float | Sequence[float] = 1.0,
    center: ArrayLike | None = None,
    role: str | None = None,
    units: common.Units = None,
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    """The ellipse d^T P^-1 d = sigmas^2 of two `states`, about their estimate. Returns the axes.

    Give an `Estimate`, or a covariance alone, which is drawn about zero. `center`, (2,), puts it
    elsewhere. It holds a share 1 - exp(-sigmas^2 / 2) of the errors: 39% at 1, 99% at 3.
    `role` is one of `COLORS`, and `line` takes Matplotlib's keywords, such as `label`. Call it
    again with `ax` to overlay. The units are SI unless named, and equal units get equal scales.

    >>> ax = plot_ellipse([[4, 0], [0, 1]], sigmas=3, label="prior")
    >>> ax.lines[0].get_xydata().max(axis=0).round(2)
    array([6., 3.])
    """
    estimate = _as_estimate(estimate)
    if isinstance(states, str) or len(states) != 2:
        raise InputError(f"states is {states!r}. An ellipse needs two, such as ['x', 'y'].")
    pair = [estimate.index(state) for state in states]
    if estimate.no_prior[pair].any():
        raise InputError("states: one has an infinite variance, so no ellipse. Choose others.")
    middle = estimate.x[pair] if center is None else as_vector("center", center, 2)
    names = [estimate.names[k] for k in pair]
    unit, scale = zip(*(common.choose_unit(name, None, units) for name in names), strict=True)

    # From the correlation, not an eigenvector, so that unlike scales and singular P both work.
    sigma, rho = estimate.sigma[pair], np.clip(estimate.correlation[pair[0], pair[1]], -1, 1)
    angle = np.linspace(0, 2 * np.pi, 241)
    shape = sigma * np.column_stack([np.cos(angle), np.cos(angle - np.arccos(rho))])

    (ax,) = common.panels(ax, 1)
    look = line if role is None else style(role, **({"label": None} | line))
    look = look | {"marker": "none"} | ({"linestyle": "-"} if role == "measurement" else {})
    for k in as_vector("sigmas", np.atleast_1d(sigmas)):
        points = (middle + k * shape) / scale
        (drawn,) = ax.plot(*points.T, **look)
        ax.fill(*points.T, color=drawn.get_color(), alpha=0.08, linewidth=0)
        look = {key: value for key, value in look.items() if key not in ("label", "c")}
        look["color"] = drawn.get_color()
    ax.plot(*(middle / scale), "+", color=look["color"])
    if not ax.get_xlabel():
        ax.set(xlabel=common.labeled(names[0], unit[0]), ylabel=common.labeled(names[1], unit[1]))
    if unit[0] and unit[0] == unit[1]:
        shared = len(ax.get_shared_x_axes().get_siblings(ax)) > 1
        ax.set_aspect("equal", adjustable="box" if shared else "datalim")
    handles, labels = ax.get_legend_handles_labels()
    common.legend_above([ax], dict(zip(labels, handles, strict=True)))
    return ax


def plot_correlation(
    estimate: Estimate | ArrayLike, states: Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The matrix P_ij / (sigma_i sigma_j) of an estimate or a covariance. Returns the axes.

    Up to ten `states` have their numbers written in.

    >>> [text.get_text() for text in plot_correlation([[4, 1], [1, 1]]).texts]
    ['1', '0.50', '0.50', '1']
    """
    estimate = _as_estimate(estimate)
    chosen = [estimate.index(state) for state in states or estimate.names]
    rho, n = estimate.correlation[np.ix_(chosen, chosen)], len(chosen)
    if ax is None:
        side = float(np.clip(1.8 + 0.4 * n, 3.0, 5.8))
        ax = plt.subplots(figsize=(side + 1.2, side), layout="constrained")[1]
    (ax,) = common.panels(ax, 1)
    image = ax.imshow(rho, cmap="PuOr_r", vmin=-1, vmax=1)
    names = [common.literal(estimate.names[k]) for k in chosen]
    ax.set_xticks(range(n), names, rotation=90 if max(map(len, names)) > 4 else 0)
    ax.set_yticks(range(n), names)
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    for (i, j), value in np.ndenumerate(rho if n <= 10 else np.empty((0, 0))):
        text = "1" if i == j else f"{round(value, 2) + 0.0:.2f}".replace("-", "−")
        color = "white" if abs(value) > 0.6 else "black"
        ax.text(j, i, text, ha="center", va="center", color=color, fontsize=8.5)
    ax.figure.colorbar(image, ax=ax, label="correlation", ticks=[-1, -0.5, 0, 0.5, 1], shrink=0.85)
    return ax


def _as_estimate(given: Estimate | ArrayLike) -> Estimate:
    if isinstance(given, Estimate):
        return given
    if hasattr(given, "at"):
        raise InputError("estimate is a whole solution. Give one row, such as solution[-1].")
    P = as_array("estimate", given)
    return Estimate(0, np.zeros(len(np.atleast_1d(P))), P)
