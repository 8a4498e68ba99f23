"""Backward and forward smoothers."""

from statod.smoothers.fixed_epoch import FixedEpochSolution, fixed_epoch_smoother
from statod.smoothers.gain import smoother_gain
from statod.smoothers.information import SmoothedNoise, sris
from statod.smoothers.lag import fixed_lag_smoother, variable_lag_smoother
from statod.smoothers.pseudo import PseudoMeasurement, pseudo_measurement
from statod.smoothers.pseudo_master import HandOver, MasterRun, master_filter
from statod.smoothers.results import LagSolution, Smoothed
from statod.smoothers.rts import rts_smoother
from statod.smoothers.stream import VariableLagSmoother
from statod.smoothers.textbook import carlton_rauch_step, frazer_innovation_step, frazer_step

__all__ = [
    "FixedEpochSolution",
    "HandOver",
    "LagSolution",
    "MasterRun",
    "PseudoMeasurement",
    "Smoothed",
    "SmoothedNoise",
    "VariableLagSmoother",
    "carlton_rauch_step",
    "fixed_epoch_smoother",
    "fixed_lag_smoother",
    "frazer_innovation_step",
    "frazer_step",
    "master_filter",
    "pseudo_measurement",
    "rts_smoother",
    "smoother_gain",
    "sris",
    "variable_lag_smoother",
]
