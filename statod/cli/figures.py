"""The report's figures, each as the bytes of a PNG."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from statod.cli.result import Fit
from statod.model import Solution
from statod.teaching import plot_correlation, plot_residuals, plot_sigmas, use_style

MOST_POINTS = 50_000
MOST_STATES = 40
GOLDEN_RATIO = (1 + 5**0.5) / 2


@contextmanager
def _drawing(panels: int, size: tuple[float, float], png: io.BytesIO) -> Iterator[Any]:
    """Axes on a figure that pyplot does not manage, so that no window ever opens."""
    with mpl.rc_context(), warnings.catch_warnings():
        # A name in a script that the font lacks is still right in the tables.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        use_style()
        figure = Figure(size, layout="constrained")
        yield list(figure.subplots(panels, sharex=True, squeeze=False).flat)
        figure.savefig(png, format="png", dpi=150)


def residuals(fit: Fit) -> tuple[bytes, int]:
    """The figure, and k where only one observation in k is drawn. Rejected ones always are."""
    found, png = fit.residuals, io.BytesIO()
    stride = -(-len(found) // MOST_POINTS)
    # Every k-th would miss a station whose turn comes round in step with k.
    shown = found[(found.observation * GOLDEN_RATIO % 1 < 1 / stride) | found.rejected]
    with _drawing(len(shown.kinds), (8, 1.4 + 1.7 * len(shown.kinds)), png) as axes:
        plot_residuals(shown, sigmas=3, ax=axes)
    return png.getvalue(), stride


def sigmas(ephemeris: Solution, prefix: str) -> bytes:
    png = io.BytesIO()
    with _drawing(3, (8, 5.4), png) as axes:
        plot_sigmas(ephemeris, f"{prefix}position", ax=axes)
    return png.getvalue()


def correlations(fit: Fit) -> bytes:
    png, names = io.BytesIO(), fit.estimate.names[:MOST_STATES]
    side = float(np.clip(2.2 + 0.3 * len(names), 4.2, 7))
    with _drawing(1, (8, side), png) as (ax,):
        plot_correlation(fit.estimate, names, ax=ax)
    return png.getvalue()
