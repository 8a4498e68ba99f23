"""Backward and forward smoothers."""

from statod.smoothers.gain import smoother_gain
from statod.smoothers.information import SmoothedNoise, sris
from statod.smoothers.rts import rts_smoother

__all__ = [
    "SmoothedNoise",
    "rts_smoother",
    "smoother_gain",
    "sris",
]
