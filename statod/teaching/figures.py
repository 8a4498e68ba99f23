"""A figure with its caption and alternative text, as one notebook output.

The variable STATOD_FIGURES says who is running the notebook:

    live   (the default) a reader: sliders are widgets
    site   the book's build: sliders hold a picture for each value
    text   the tests: figures are made but not rendered
"""

import base64
import html
import io
import os
import re
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

from statod.errors import InputError, require_choice

Bundle = tuple[dict[str, Any], dict[str, Any]]

DOTS_PER_INCH = 150


def show(caption: str, *, alt: str, name: str | None = None, figure: Figure | None = None) -> None:
    """End a plot cell: display the current figure, or `figure`, and close it.

    `caption` says what to notice, and may hold math between dollar signs and code between
    backticks. `alt` describes the picture to a reader who cannot see it. `name` is a label by
    which the text and the slides can refer to the figure.

    >>> from IPython.utils.capture import capture_output
    >>> _, axes = plt.subplots()
    >>> with capture_output():  # only because this example is not in a notebook
    ...     show("The error grows.", alt="A line that rises to the right.")
    >>> plt.fignum_exists(axes.figure.number)
    False
    """
    from IPython.display import display

    description = describe(caption, alt, name)
    if figure is None and not plt.get_fignums():
        raise InputError("show: no figure is open. Draw one first, and do not call plt.show().")
    figure = figure or plt.gcf()
    if audience() == "text":
        plt.close(figure)
        picture = ""
    else:
        picture = image_tag(*render(figure), alt)
    data, metadata = bundle("Figure", picture, description)
    display(data, metadata=metadata, raw=True)


def audience() -> str:
    """Who is running the notebook: "live", "site" or "text"."""
    value = os.environ.get("STATOD_FIGURES", "live")
    require_choice("STATOD_FIGURES", value, ("live", "site", "text"))
    return value


def describe(caption: str, alt: str, name: str | None) -> dict[str, Any]:
    """Check the words that go with a figure, and put each on one line."""
    for argument, text in (("caption", caption), ("alt", alt)):
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"{argument}: every figure needs one. Give a sentence of text.")
        if re.search(r"[\a\b\f\v\t\r]", text):
            raise InputError(
                f"{argument}: a backslash became a control character. Write it as r'...'."
            )
    if name is not None and not re.fullmatch(r"[a-z][a-z0-9-]*", name):
        raise InputError(f"name: {name!r} is not a label. Write it like 'fig-05-residuals'.")
    return {"caption": " ".join(caption.split()), "name": name}


def render(figure: Figure) -> tuple[str, int, int]:
    """Close a figure, and return it as a data address with its size in CSS pixels."""
    pixels, encoded = io.BytesIO(), io.BytesIO()
    try:
        # One pass of the layout can push the titles of equal-aspect axes off the figure.
        if any(axes.get_aspect() != "auto" for axes in figure.axes):
            figure.draw_without_rendering()
        figure.savefig(
            pixels,
            format="png",
            dpi=DOTS_PER_INCH,
            facecolor="white",
            pil_kwargs={"compress_level": 0},
        )
    finally:
        plt.close(figure)
    Image.open(pixels).convert("RGB").save(encoded, "WEBP", lossless=True, method=2, quality=50)
    width, height = (round(100 * inches) for inches in figure.get_size_inches())
    return "data:image/webp;base64," + base64.b64encode(encoded.getvalue()).decode(), width, height


def image_tag(source: str, width: int, height: int, alt: str) -> str:
    """The HTML of a rendered figure."""
    alt = html.escape(" ".join(alt.split()))
    return (
        f'<img src="{source}" alt="{alt}" width="{width}" height="{height}"'
        ' style="max-width: 100%; height: auto">'
    )


def caption_html(caption: str) -> str:
    """A caption as HTML, with its math left for the notebook to typeset."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(caption, quote=False))


def bundle(kind: str, picture: str, description: dict[str, Any]) -> Bundle:
    """The output's data and metadata. The site rebuilds the figure from the two."""
    data = {"text/plain": f"{kind}: {description['caption']}"}
    if picture:
        data["text/html"] = (
            f'<figure style="margin: 0; max-width: 48em">{picture}'
            f"<figcaption>{caption_html(description['caption'])}</figcaption></figure>"
        )
    return data, {"statod": description}
