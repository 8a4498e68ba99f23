"""The book's one Matplotlib style.

Each role keeps its color in every chapter. The roles take their colors from the palette of
Okabe and Ito, and curves that are drawn together also differ in their dashes or markers.
"""

from types import MappingProxyType
from typing import Any

import matplotlib as mpl
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler

from statod.errors import require_choice

COLORS = MappingProxyType(
    {
        "truth": "#000000",
        "reference": "#7F7F7F",
        "batch": "#009E73",
        "filter": "#0072B2",
        "smoother": "#D55E00",
        "measurement": "#CC79A7",
        "bounds": "#56B4E9",
    }
)
"""The color of each role: truth, reference, batch, filter, smoother, measurement and bounds."""

_STROKES: dict[str, dict[str, Any]] = {
    "truth": {"linewidth": 1.3},
    "reference": {"linestyle": "--"},
    "batch": {"linestyle": "-."},
    "smoother": {"linewidth": 2.2},
    "measurement": {"linestyle": "none", "marker": "."},
    "bounds": {"linewidth": 1.2},
}
# A curve with no role must not be mistaken for a filter or a smoother.
_OTHERS = ("#332288", "#E69F00", "#44AA99", "#AA4499", "#999933", "#882255", "#88CCEE", "#CC6677")
_MARKERS = "os^DvPX*"


def use_style() -> None:
    """Draw every later figure in the book's style, 7 by 3.6 inches unless told otherwise.

    Figures have an opaque white ground, so that they read the same on a dark page.

    >>> import matplotlib
    >>> with matplotlib.rc_context():
    ...     use_style()
    ...     matplotlib.rcParams["figure.figsize"]
    [7.0, 3.6]
    """
    settings: dict[Any, Any] = {
        "figure.figsize": (7.0, 3.6),
        "figure.dpi": 100,
        "figure.facecolor": "white",
        "figure.constrained_layout.use": True,
        "font.size": 10.5,
        "axes.facecolor": "white",
        "axes.prop_cycle": cycler(color=_OTHERS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": "#444444",
        "axes.titlesize": 11,
        "axes.titlelocation": "left",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "axes.formatter.use_mathtext": True,
        "grid.color": "#E6E6E6",
        "lines.linewidth": 1.7,
        "lines.markersize": 5,
        "legend.fontsize": 9.5,
        "legend.framealpha": 0.9,
        "legend.edgecolor": "#DDDDDD",
        "image.cmap": "cividis",
    }
    mpl.rcParams.update(settings)


def style(role: str, **overrides: Any) -> dict[str, Any]:
    """The keywords that make `ax.plot` draw and label a curve in one of the roles of `COLORS`.

    >>> style("reference", label="first guess")
    {'color': '#7F7F7F', 'label': 'first guess', 'linestyle': '--'}
    """
    require_choice("role", role, COLORS)
    return _merge({"color": COLORS[role], "label": role, **_STROKES.get(role, {})}, overrides)


def station_style(index: int, **overrides: Any) -> dict[str, Any]:
    """The keywords that make `ax.plot` mark the data of station number `index`, from 0.

    >>> station_style(1, label="337")["marker"]
    's'
    """
    marks = {
        "color": _OTHERS[index % len(_OTHERS)],
        "marker": _MARKERS[(index + index // len(_OTHERS)) % len(_MARKERS)],
        "markersize": 3.5,
        "linestyle": "none",
    }
    return _merge(marks, overrides)


def _merge(defaults: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    # Matplotlib refuses `lw` beside `linewidth`, so an alias must replace its long name.
    return defaults | normalize_kwargs(overrides, Line2D)
