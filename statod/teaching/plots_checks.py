"""The values behind a diagnostic's verdict."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from statod.diagnostics import Check
from statod.errors import InputError
from statod.teaching import plots_axes as common
from statod.teaching.palette import COLORS


def plot_check(check: Check, *, time_unit: str | None = None, ax: Axes | None = None) -> Axes:
    """The values of a NEES, NIS, whiteness or filter-smoother test, in their bounds.

    The band is for one value at a time, so a few fall outside it by chance. Returns the axes.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> plot_check(statod.nis(statod.kalman_filter(problem))).get_ylabel()
    'NIS per component'
    """
    if not isinstance(check, Check):
        raise InputError(f"check is a {type(check).__name__}. Give the result of nees or nis.")
    (ax,) = common.panels(ax, 1)
    t, lower, upper, color = check.t, check.lower, check.upper, COLORS["filter"]
    if check.name.startswith("Whiteness"):
        ax.bar(t, check.values, 0.4, color=color, zorder=2)
        ax.set(xlabel="lag (measurements)", ylabel="correlation")
        ax.locator_params(axis="x", integer=True)
        t, lower, upper = (t[:, None] + [-0.5, 0.5]).ravel(), lower.repeat(2), upper.repeat(2)
    else:
        t = t / common.time_axis(ax, t, time_unit)
        if check.values.ndim == 2:
            ax.plot(t, check.values, color=COLORS["smoother"], linewidth=0.9, alpha=0.8)
            ax.set_ylabel("filter-smoother ratio")
        else:
            marks = "." if check.name.startswith("NIS") or len(t) == 1 else "-"
            ax.plot(t, check.values, marks, color=color, linewidth=1.3, markersize=4)
            ax.set_ylabel(check.name.partition(",")[0])
    squares = bool(np.all(lower >= 0))
    ax.axhline(float(squares), color="#444444", linewidth=0.7)
    band = ax.fill_between(t, lower, upper, color=COLORS["bounds"], alpha=0.25, linewidth=0)
    if squares:
        common.log_scale(ax)
    entries: dict[str, Artist] = {f"{100 * check.confidence:g}% bounds": band}
    common.legend_above([ax], entries)
    return ax
