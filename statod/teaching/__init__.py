"""What the chapters draw with: the book's style, captioned figures and sliders."""

from statod.teaching.figures import show
from statod.teaching.palette import COLORS, station_style, style, use_style
from statod.teaching.plots_checks import plot_check
from statod.teaching.plots_covariance import plot_correlation, plot_ellipse
from statod.teaching.plots_errors import plot_errors, plot_sigmas
from statod.teaching.plots_residuals import plot_residuals
from statod.teaching.plots_tracks import plot_ground_track
from statod.teaching.slider import Slider

__all__ = [
    "COLORS",
    "Slider",
    "plot_check",
    "plot_correlation",
    "plot_ellipse",
    "plot_errors",
    "plot_ground_track",
    "plot_residuals",
    "plot_sigmas",
    "show",
    "station_style",
    "style",
    "use_style",
]
