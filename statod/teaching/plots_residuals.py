"""Residuals against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from statod.errors import InputError
from statod.model import Residuals, Solution
from statod.teaching import plots_axes as common
from statod.teaching.palette import COLORS, station_style


def plot_residuals(
    residuals: Residuals | Solution,
    kinds: Sequence[str] | str | None = None,
    *,
    normalized: bool = False,
    sigmas: float | None = None,
    stations: Sequence[str] = (),
    units: common.Units = None,
    time_unit: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Any:
    """Residuals by station, a panel for each of the `kinds`. Returns the axes.

    Give a solution for its post-fit residuals, or any `Residuals`, such as `run.innovations`.
    A cross marks a rejected point; one far off the scale is a triangle at the panel's edge.
    `normalized` divides each by its sigma, and `sigmas` draws bounds at that many. Stations
    take their colors in alphabetical order: where the residuals lack some of a network, name
    all its `stations` to keep the colors of your other plots.

    Units suit the data unless you name them: `units` is one such as "m", or a mapping from kind
    to unit, and `time_unit` is "s", "min", "h" or "d".

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> plot_residuals(statod.kalman_filter(problem)).get_xlabel()
    'time (s)'
    """
    residuals = residuals.residuals if isinstance(residuals, Solution) else residuals
    if not isinstance(residuals, Residuals) or not len(residuals):
        raise InputError("residuals: there are none. Give a solution or its residuals.")
    kinds = [kinds] if isinstance(kinds, str) else kinds or residuals.kinds
    parts = [residuals.select(kind) for kind in kinds]
    axes = common.panels(ax, len(parts))
    named = [stations] if isinstance(stations, str) else stations
    stations = sorted({*residuals.stations, *named})
    entries: dict[str, Artist] = {}
    notes: dict[str, Artist] = {}

    for panel, kind, part in zip(axes, kinds, parts, strict=True):
        t = part.t / common.time_axis(panel, residuals.t, time_unit)
        value = part.normalized if normalized else part.value
        bound = (sigmas or 0.0) * (np.ones(len(part)) if normalized else part.sigma)
        kept = np.abs(value[~part.rejected] if not part.rejected.all() else value).max()
        size = max(kept, np.quantile(bound, 0.8))
        size = max(size, np.abs(value)[np.abs(value) <= 3 * size].max())
        unit, scale = ("sigmas", 1.0) if normalized else common.choose_unit(kind, size, units)
        value, bound, edge = value / scale, bound / scale, 1.1 * size / scale or 1.0

        panel.axhline(0, color="#444444", linewidth=0.7)
        if sigmas:
            look: dict[str, Any] = {"color": COLORS["reference"], "linewidth": 1, "linestyle": "--"}
            if np.ptp(bound) == 0:
                line = [panel.axhline(sign * bound[0], **look) for sign in (1, -1)]
            else:
                look |= {"linestyle": "none", "marker": "_", "markersize": 4}
                line = panel.plot(np.tile(t, 2), np.append(bound, -bound), **look)
            notes[f"±{sigmas:g}σ"] = line[0]
        for index, station in enumerate(stations):
            rows = (part.station == station) & ~part.rejected
            if rows.any():
                (marks,) = panel.plot(t[rows], value[rows], **station_style(index))
                if station:
                    entries[common.literal(station)] = marks
        for label, marker, rows in (
            ("rejected", "x", np.abs(value) <= edge),
            ("rejected, above", "^", value > edge),
            ("rejected, below", "v", value < -edge),
        ):
            if (rows := rows & part.rejected).any():
                shown = np.clip(value[rows], -edge, edge)
                (notes[label],) = panel.plot(
                    t[rows], shown, marker, color="black", markerfacecolor="none"
                )
        panel.set_ylim(-1.08 * edge, 1.08 * edge)
        gap = "\n" if len(axes) > 1 else " "
        panel.set_ylabel(common.labeled(f"{kind.replace('_', ' ')}{gap}residual", unit))

    common.tidy(axes)
    common.legend_above(axes, dict(sorted(entries.items())) | notes)
    return common.returned(axes)
