"""Sequential estimators."""

from statod.filters.information import (
    DataEquation,
    NoiseRows,
    srif_measurement_update,
    srif_time_update,
    sris_step,
)
from statod.filters.information_filter import SrifRun, srif
from statod.filters.kalman import extended_kalman_filter, kalman_filter, unscented_kalman_filter
from statod.filters.loop import Filter
from statod.filters.remedies import Remedies
from statod.filters.run import FilterRun
from statod.filters.step import Step
from statod.filters.unscented import SigmaPoints
from statod.filters.updates import (
    andrews_update,
    conventional_update,
    joseph_update,
    kalman_gain,
    potter_update,
    ud_update,
)

__all__ = [
    "DataEquation",
    "Filter",
    "FilterRun",
    "NoiseRows",
    "Remedies",
    "SigmaPoints",
    "SrifRun",
    "Step",
    "andrews_update",
    "conventional_update",
    "extended_kalman_filter",
    "joseph_update",
    "kalman_filter",
    "kalman_gain",
    "potter_update",
    "srif",
    "srif_measurement_update",
    "srif_time_update",
    "sris_step",
    "ud_update",
    "unscented_kalman_filter",
]
