"""A figure with one parameter that the reader can move, with or without a kernel."""

import html
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from statod.errors import InputError
from statod.teaching.figures import (
    Bundle,
    audience,
    bundle,
    caption_html,
    describe,
    image_tag,
)
from statod.teaching.layouts import Layouts

_MOST_VALUES = 25


class Slider:
    """A figure drawn by `draw(value)` for each of `values`. Make it the last line of a cell.

    In JupyterLab it is a live widget that calls `draw` as it moves. On the site and on slides it
    steps through pictures that were drawn when the book was built.

    `draw` makes one new figure. `label` names the parameter and its unit in plain text. `start`
    is the value shown first (by default, the first), and `format` turns a value into the text
    beside the slider. `caption`, `alt` and `name` are as for `show`.

    >>> def draw(sigma):
    ...     plt.subplots()[1].errorbar([0], [0], yerr=sigma)
    >>> slider = Slider(draw, [1, 2, 5], label="sigma (m)", caption="It widens.", alt="A bar.")
    >>> slider._repr_mimebundle_()[0]["text/plain"]
    'Slider: It widens.'
    """

    def __init__(
        self,
        draw: Callable[[Any], object],
        values: Iterable[Any],
        *,
        label: str,
        caption: str,
        alt: str,
        start: Any = None,
        format: str | None = None,
        name: str | None = None,
    ) -> None:
        self._draw, self._values, self._label, self._alt = draw, list(values), label, alt
        if not 2 <= len(self._values) <= _MOST_VALUES:
            raise InputError(
                f"values: there are {len(self._values)}. Give 2 to {_MOST_VALUES}, "
                "since the site holds a picture for each."
            )
        self._texts = [_text(value, format) for value in self._values]
        self._start = 0 if start is None else _position(start, self._values)
        self._pictures: dict[int, tuple[str, int, int]] = {}
        self._layouts = Layouts()
        description = describe(caption, alt, name)

        # Drawn here because IPython would swallow an error raised while displaying.
        if audience() == "text":
            plt.close(self._figure(self._start))
            self._bundle = bundle("Slider", "", description)
        elif audience() == "site":
            self._bundle = bundle("Slider", self._frames(), description)
        else:
            self._bundle = bundle("Slider", "", description)
            self._widget = self._live(description["caption"])
            view = {"version_major": 2, "version_minor": 0, "model_id": self._widget.model_id}
            self._bundle[0]["application/vnd.jupyter.widget-view+json"] = view

    def _repr_mimebundle_(self, **_: Any) -> Bundle:
        return self._bundle

    def _figure(self, index: int) -> Figure:
        before = set(plt.get_fignums())
        self._draw(self._values[index])
        made = set(plt.get_fignums()) - before
        if len(made) != 1:
            raise InputError(
                f"draw: it left {len(made)} new figures open. "
                "Make one with plt.subplots(), and do not show or close it."
            )
        return plt.figure(made.pop())

    def _picture(self, index: int) -> tuple[str, int, int]:
        if index not in self._pictures:
            self._pictures[index] = self._layouts.render(self._figure(index))
        return self._pictures[index]

    def _frames(self) -> str:
        """The markup that book/_static/slider.js brings to life."""
        frames = "".join(
            f'<span data-value="{html.escape(text)}" data-src="{self._picture(k)[0]}"></span>'
            for k, text in enumerate(self._texts)
        )
        label, text = html.escape(self._label), html.escape(self._texts[self._start])
        return (
            f'<div class="statod-slider">{image_tag(*self._picture(self._start), self._alt)}'
            f'<label><span>{label}</span><input type="range" min="0" max="{len(self._texts) - 1}"'
            f' value="{self._start}" aria-label="{label}" aria-valuetext="{text}"'
            f' autocomplete="off"><output>{text}</output></label><div hidden>{frames}</div></div>'
        )

    def _live(self, caption: str) -> Any:
        import ipywidgets

        control = ipywidgets.SelectionSlider(
            options=[(text, k) for k, text in enumerate(self._texts)],
            value=self._start,
            description=self._label,
            style={"description_width": "initial"},
            layout={"width": "95%"},
        )
        picture = ipywidgets.HTML(image_tag(*self._picture(self._start), self._alt))

        def redraw(change: dict[str, Any]) -> None:
            try:
                picture.value = image_tag(*self._picture(change["new"]), self._alt)
            except Exception as error:  # A widget's errors would otherwise go unseen, to the log.
                picture.value = f"<pre>{html.escape(f'{type(error).__name__}: {error}')}</pre>"

        control.observe(redraw, names="value")
        words = ipywidgets.HTMLMath(f'<div style="line-height: 1.5">{caption_html(caption)}</div>')
        return ipywidgets.VBox([picture, control, words], layout={"max_width": "48em"})


def _text(value: Any, format: str | None) -> str:
    if format is not None:
        return format.format(value)
    if not isinstance(value, Real):
        return str(value)
    return f"{float(value):.0f}" if 1000 <= abs(float(value)) < 1e6 else f"{float(value):.3g}"


def _position(start: Any, values: list[Any]) -> int:
    for k, value in enumerate(values):
        if isinstance(value, Real) and isinstance(start, Real):
            if np.isclose(float(value), float(start), rtol=1e-9, atol=0):
                return k
        elif value == start:
            return k
    listed = ", ".join(_text(value, None) for value in values)
    raise InputError(f"start: {start!r} is not among the values. Choose from {listed}.")
