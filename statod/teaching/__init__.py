"""What the chapters draw with: the book's style, captioned figures and sliders."""

from statod.teaching.figures import show
from statod.teaching.palette import COLORS, station_style, style, use_style
from statod.teaching.slider import Slider

__all__ = ["COLORS", "Slider", "show", "station_style", "style", "use_style"]
