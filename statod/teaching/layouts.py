"""Laying out a slider's figure and its math once for all its frames: that is most of a redraw."""

from collections.abc import Hashable
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.mathtext import MathTextParser
from matplotlib.transforms import Bbox

from statod.teaching.figures import DOTS_PER_INCH, render


class Layouts:
    """Renders figures, and gives one the layout of an earlier one with the same margins."""

    def __init__(self) -> None:
        self._known: dict[Hashable, list[Bbox]] = {}
        self._math: MathTextParser[Any] | None = None

    def render(self, figure: Figure) -> tuple[str, int, int]:
        """As `figures.render`."""
        key = _surroundings(figure)
        if key in self._known:
            with mpl.rc_context({"figure.constrained_layout.use": False}):
                figure.set_layout_engine(None)
            for axes, position in zip(figure.axes, self._known[key], strict=True):
                axes.set_position(position)
        # Matplotlib remembers parsed math, such as a log axis's labels, only for one renderer.
        figure.set_dpi(DOTS_PER_INCH)
        renderer: Any = FigureCanvasAgg(figure).get_renderer()
        self._math = renderer.mathtext_parser = self._math or renderer.mathtext_parser
        picture = render(figure)
        if key is not None:
            self._known[key] = [axes.get_position(original=True) for axes in figure.axes]
        return picture


def _surroundings(figure: Figure) -> Hashable:
    """What decides the margins, or None where the layout places more than the axes."""
    if figure.texts or figure.subfigs or not figure.get_constrained_layout():
        return None
    legends = tuple(map(_entries, figure.legends))
    return tuple(figure.get_size_inches()), legends, tuple(map(_around, figure.axes))


def _around(axes: Axes) -> Hashable:
    scales = []
    for axis in (axes.xaxis, axes.yaxis):
        ticks = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
        scales.append((tuple(axis.get_view_interval()), axis.get_label_text(), tuple(ticks)))
    # A title's width has no part in the layout, but its lines and its math have.
    titles = [axes.get_title(place) for place in ("left", "center", "right")]
    heights = tuple((bool(title), title.count("\n"), title.count("$")) for title in titles)
    texts = tuple(tuple(text.get_position()) for text in axes.texts)
    legend = axes.get_legend()
    return tuple(scales), heights, texts, legend and _entries(legend)


def _entries(legend: Legend) -> Hashable:
    return tuple(text.get_text() for text in legend.get_texts())
