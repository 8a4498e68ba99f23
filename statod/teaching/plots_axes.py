"""What the plots share: their axes, units and legends."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array

Units = str | Mapping[str, str] | None

_TIME = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_LENGTH = {"km": 1e3, "m": 1.0, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9}
_SPEED = {f"{unit}/s": size for unit, size in _LENGTH.items()}
_ACCELERATION = {f"{unit}/s²": size for unit, size in _LENGTH.items()}
_ANGLE = {"deg": np.pi / 180, "arcsec": np.pi / 648000}
# Offered when asked for by name, and never chosen.
_ON_REQUEST = {"cm": ("m", 1e-2), "cm/s": ("m/s", 1e-2), "rad": ("deg", 1.0), "mrad": ("deg", 1e-3)}

RSW = ("radial", "along-track", "cross-track")
RSW_VELOCITY = tuple(f"{name} velocity" for name in RSW)
_FAMILIES: dict[str, Mapping[str, float]] = {
    **dict.fromkeys(["x", "y", "z", "range", *RSW], _LENGTH),
    **dict.fromkeys(["vx", "vy", "vz", "range_rate", *RSW_VELOCITY], _SPEED),
    **dict.fromkeys(["ax", "ay", "az"], _ACCELERATION),
    **dict.fromkeys(["azimuth", "elevation", "right_ascension", "declination"], _ANGLE),
    "mu": {"km³/s²": 1e9, "m³/s²": 1.0},
}


def choose_unit(name: str, size: float | None, units: Units = None) -> tuple[str, float]:
    """The unit for a state or measurement of about this `size`, and its value in SI.

    With no `size` it is the plain one. A name that the library does not define has no unit,
    unless `units` gives it one, which is then only a label.

    >>> choose_unit("337.range_bias", 0.02), choose_unit("cd", 0.02)
    (('mm', 0.001), ('', 1.0))
    """
    family = dict(_FAMILIES.get(name.rpartition(".")[2].removesuffix("_bias"), {}))
    offered = family | {unit: s for unit, (like, s) in _ON_REQUEST.items() if like in family}
    if isinstance(units, str) and family:
        known = [unit for table in (*_FAMILIES.values(), _ON_REQUEST) for unit in table]
        require_choice("units", units, dict.fromkeys(known))
    if isinstance(units, str) and (units in offered or not family):
        return units, offered.get(units, 1.0)
    if isinstance(units, Mapping) and name in units:
        if family:
            require_choice(f"units[{name!r}]", units[name], offered)
        return units[name], offered.get(units[name], 1.0)
    if not family:
        return "", 1.0
    if not size or ("deg" in family and size > 1e-4):
        return min(family.items(), key=lambda item: abs(np.log(item[1])))
    fitting = [(unit, s) for unit, s in family.items() if size >= (2 if s > 1 else 0.5) * s]
    return fitting[0] if fitting else list(family.items())[-1]


def labeled(text: str, unit: str) -> str:
    """An axis label, such as "range rate (mm/s)"."""
    return literal(f"{text} ({unit})" if unit else text)


def literal(text: object) -> str:
    """A name that Matplotlib will not read as math."""
    return str(text).replace("$", r"\$")


def time_axis(ax: Axes, t: Array, unit: str | None) -> float:
    """Label the time axis for the times `t` (s), and return the seconds in its unit."""
    if unit is None:
        reach = np.abs(t).max(initial=0.0)
        limits = {"s": 600, "min": 4 * 3600, "h": 10 * 86400, "d": np.inf}
        unit = next(name for name, limit in limits.items() if reach <= limit)
    require_choice("time_unit", unit, _TIME)
    ax.set_xlabel(f"time ({unit})")
    return _TIME[unit]


def panels(ax: Axes | Sequence[Axes] | None, count: int, columns: int = 1) -> list[Axes]:
    """`count` axes: those given, or those of a new figure, filled column by column."""
    if ax is None:
        rows = count // columns
        height = 3.6 if rows == 1 else 1.0 + 1.55 * rows
        _, grid = plt.subplots(
            rows, columns, sharex=True, squeeze=False, figsize=(7, height), layout="constrained"
        )
        return list(grid.T.flat)
    given: list[Any] = list(np.array(ax, dtype=object).T.flat)
    if len(given) != count or not all(isinstance(one, Axes) for one in given):
        raise InputError(
            f"ax: this plot has {count} panel(s). Give that many Matplotlib axes, or leave ax out."
        )
    return given


def returned(axes: list[Axes]) -> Any:
    """As `plt.subplots` returns them: one `Axes`, or an array."""
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)


def tidy(axes: list[Axes]) -> None:
    """Drop the time label of each panel that has another of the plot's beneath it."""
    boxes = [ax.get_position() for ax in axes]
    for ax, box in zip(axes, boxes, strict=True):
        if any(other.y1 <= box.y0 and np.isclose(other.x0, box.x0) for other in boxes):
            ax.set_xlabel("")
    figure: Any = axes[0].figure
    figure.align_ylabels(axes)


def legend_above(axes: list[Axes], entries: Mapping[str, Artist]) -> None:
    """A legend over the top right panel, where it hides nothing and leaves room for a title."""
    if not entries:
        return
    ax = max(axes, key=lambda one: (round(one.get_position().y1, 3), one.get_position().x1))
    inches = ax.bbox.width / ax.figure.dpi
    widths = [0.5 + 0.075 * len(label) for label in entries]
    fit = len(widths) if sum(widths) <= 1.1 * inches else max(1, int(1.1 * inches / max(widths)))
    rows = -(-len(widths) // fit)
    legend = ax.legend(
        list(entries.values()),
        [" "] * len(entries),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=-(-len(widths) // rows),
        frameon=False,
        borderaxespad=0.1,
        borderpad=0.2,
        columnspacing=1.1,
        handlelength=1.6,
        handletextpad=0.4,
    )
    # Set afterward, since `legend` drops a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def log_scale(ax: Axes) -> None:
    """Make the y axis logarithmic, with plain numbers where it spans few decades."""
    ax.set_yscale("log")
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    low, high = ax.get_ylim()
    if high < 100 * low:
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if high < 6 * low:
        ax.yaxis.set_major_locator(ticker.MaxNLocator(4))
    if high < 100 * low or 1e-4 < low < high < 1e5:
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
