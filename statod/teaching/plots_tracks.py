"""The ground track."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_array, as_vector
from statod.model import Observations
from statod.orbit import OrbitModel, ground_track, to_geodetic
from statod.teaching import plots_axes as common
from statod.teaching.palette import station_style, style


def plot_ground_track(
    model: OrbitModel,
    times: ArrayLike,
    x: ArrayLike | None = None,
    *,
    observations: Observations | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The path beneath the satellite at `times` (s), and the model's stations. Returns the axes.

    `x`, (N, 3) or wider, holds the inertial states; by default the model's prior is propagated.
    With `observations`, the track is marked wherever a station measured. A station has the same
    color and marker as in `plot_residuals`, if all of them have data there.

    >>> from statod.orbit import Spacecraft
    >>> model = OrbitModel(Spacecraft([7e6, 0, 0], [0, 5000, 5600]))
    >>> plot_ground_track(model, range(0, 6000, 60)).get_xlabel()
    'east longitude (deg)'
    """
    if not isinstance(model, OrbitModel):
        raise InputError(f"model is a {type(model).__name__}. Give the OrbitModel.")
    t = as_vector("times", times)
    if len(t) < 2 or np.any(np.diff(t) <= 0):
        raise InputError("times: give two or more, in increasing order.")
    track = ground_track(model.earth, t, model.propagate(t) if x is None else as_array("x", x))
    east, north = np.degrees(np.unwrap(track.longitude)), np.degrees(track.latitude)
    if ax is None:
        ax = plt.subplots(figsize=(7, 3.9), layout="constrained")[1]
    (ax,) = common.panels(ax, 1)

    entries: dict[str, Artist] = {}
    (entries["ground track"],) = ax.plot(
        *_cut(east, north), **style("reference", linestyle="-", linewidth=0.8)
    )
    (entries["start"],) = ax.plot(east[0], north[0], "o", color="black", fillstyle="none")
    for index, station in enumerate(sorted(model.stations, key=lambda one: one.name)):
        for sensor, _, rows in observations.by_sensor() if observations is not None else ():
            if sensor.name == station.name:
                seen = observations.t[rows]  # type: ignore[union-attr]
                seen = seen[(t[0] <= seen) & (seen <= t[-1])]
                where = _wrapped(np.interp(seen, t, east)), np.interp(seen, t, north)
                ax.plot(*where, **station_style(index, markersize=2.5))
        position = [model.layout.parameters[f"{station.name}.{axis}"].value for axis in "xyz"]
        site = to_geodetic(np.array(position))
        place = float(np.degrees(site.longitude)), float(np.degrees(site.latitude))
        ax.plot(*place, **station_style(index, markersize=8, markeredgecolor="black", zorder=4))
        side, up = -1 if place[0] > 120 else 1, -1 if place[1] > 70 else 1
        ax.annotate(
            common.literal(station.name),
            place,
            (6 * side, 5 * up),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="bottom" if up > 0 else "top",
            fontsize=9.5,
            path_effects=[withStroke(linewidth=3, foreground="white")],
            zorder=5,
        )
    ax.set(xlim=(-180, 180), xticks=range(-180, 181, 60), xlabel="east longitude (deg)")
    ax.set(ylim=(-90, 90), yticks=range(-90, 91, 30), ylabel="latitude (deg)", aspect="equal")
    ax.spines[:].set_visible(True)
    common.legend_above([ax], entries)
    return ax


def _wrapped(east: Array) -> Array:
    return (east + 180) % 360 - 180


def _cut(east: Array, north: Array) -> tuple[Array, Array]:
    """The unwrapped track in pieces that each run on past the edge of the map, NaN between."""
    lap = np.floor((east + 180) / 360)
    pieces: list[ArrayLike] = []
    for rows in np.split(np.arange(len(east)), np.flatnonzero(np.diff(lap)) + 1):
        wider = slice(max(rows[0] - 1, 0), rows[-1] + 2)
        pieces += [[east[wider] - 360 * lap[rows[0]], north[wider]], [[np.nan], [np.nan]]]
    longitude, latitude = np.hstack(pieces)
    return longitude, latitude
