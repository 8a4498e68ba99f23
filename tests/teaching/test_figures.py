import base64
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib._mathtext import Parser
from PIL import Image

from statod import InputError
from statod.teaching import COLORS, Slider, show, station_style, style
from statod.teaching.figures import render
from statod.teaching.layouts import Layouts

WORDS = {"label": "Gain <k>", "caption": "A caption.", "alt": "A line."}


@pytest.fixture(autouse=True)
def no_window():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture
def drawn():
    """A function that fills a figure with one gray, and the list of grays it was asked for."""
    calls = []

    def draw(gray):
        calls.append(gray)
        figure = plt.figure(figsize=(0.2, 0.2))
        figure.add_artist(plt.Rectangle((0, 0), 1, 1, color=str(gray)))

    return draw, calls


def gray_of(encoded):
    return Image.open(io.BytesIO(base64.b64decode(encoded))).getpixel((15, 15))[0] / 255


def test_each_frame_shows_its_own_value(drawn, monkeypatch):
    monkeypatch.setenv("STATOD_FIGURES", "site")
    data, _ = Slider(drawn[0], [0.2, 0.4, 0.8], start=0.4, **WORDS)._repr_mimebundle_()
    frames = re.findall(r'data-value="(.*?)" data-src="[^,]*,(.*?)"', data["text/html"])
    assert [(text, round(gray_of(image), 2)) for text, image in frames] == [
        ("0.2", 0.2),
        ("0.4", 0.4),
        ("0.8", 0.8),
    ]
    assert gray_of(re.search(r'<img src="[^,]*,(.*?)"', data["text/html"])[1]) == 0.4
    assert "Gain &lt;k&gt;" in data["text/html"]
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("change", "shared"),
    [({"title": "another"}, True), ({"ylim": (0, 5000)}, False), ({"title": "a\nb"}, False)],
)
def test_a_frame_takes_an_earlier_layout_only_where_it_fits(change, shared):
    def frame(**settings):
        figure, ax = plt.subplots(figsize=(3, 2), layout="constrained")
        ax.set(**{"title": "one", "ylim": (0, 1), "ylabel": "y"} | settings)
        return figure

    layouts, alone, second = Layouts(), frame(**change), frame(**change)
    render(alone)
    layouts.render(frame())
    layouts.render(second)
    assert (second.get_layout_engine() is None) is shared
    assert second.axes[0].get_position().bounds == pytest.approx(
        alone.axes[0].get_position().bounds, abs=1e-3
    )


def test_frames_parse_their_math_once_and_look_the_same(monkeypatch):
    def frame():
        figure, ax = plt.subplots(figsize=(3, 2))
        ax.set(yscale="log", ylim=(1, 1e3), xlabel=r"$\hat{x}_k$")
        return figure

    parsed, parse = [], Parser.parse
    monkeypatch.setattr(Parser, "parse", lambda *given: parsed.append(given[1]) or parse(*given))
    alone, layouts = render(frame()), Layouts()
    layouts.render(frame())
    assert r"$\hat{x}_k$" in parsed
    parsed.clear()
    assert layouts.render(frame()) == alone
    assert parsed == []
    assert not plt.get_fignums()


@pytest.mark.parametrize("audience", ["text", "live"])
def test_only_the_site_pays_for_every_frame(drawn, monkeypatch, audience):
    monkeypatch.setenv("STATOD_FIGURES", audience)
    draw, calls = drawn
    data, _ = Slider(draw, np.linspace(0, 1, 11), start=0.3, **WORDS)._repr_mimebundle_()
    assert calls == [pytest.approx(0.3)]
    assert data["text/plain"] == "Slider: A caption."


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: show("A caption.", alt=" "), "alt: every figure needs one"),
        (lambda: show("$\beta$", alt="A line."), "a backslash became"),
        (lambda: show("A caption.", alt="A line."), "no figure is open"),
        (lambda: Slider(print, range(100), **WORDS), "Give 2 to 25"),
        (lambda: Slider(print, [1, 2], start=3, **WORDS), "not among the values"),
        (lambda: Slider(print, [1, 2], **WORDS), "left 0 new figures"),
        (lambda: style("smother"), "Did you mean 'smoother'"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_styles_take_matplotlibs_short_names():
    (line,) = plt.plot([0, 1], **style("smoother", lw=0.5))
    assert (line.get_color(), line.get_linewidth()) == (COLORS["smoother"], 0.5)


def test_many_stations_stay_distinct():
    marks = {(station_style(k)["color"], station_style(k)["marker"]) for k in range(40)}
    assert len(marks) == 40
    assert not {color for color, _ in marks} & set(COLORS.values())
