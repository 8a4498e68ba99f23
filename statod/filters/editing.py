"""The verdict on a run from which editing took too much."""

import warnings
from dataclasses import replace

import numpy as np

from statod.errors import EstimationError, StatodWarning
from statod.filters.run import FilterRun
from statod.model.residuals import listed


def judged(run: FilterRun) -> FilterRun:
    """The run, unless editing left it nothing; with a warning if editing took most."""
    rejected = int(run.rejected.sum())
    if rejected and rejected > (count := np.sum(~np.isnan(run.problem.observations.y))) / 2:
        innovations = run.innovations
        rms = replace(innovations, rejected=np.zeros(len(innovations), bool)).rms
        message = (
            f"Editing rejected {rejected} of {count} measurements. The RMS before the update "
            f"was: {listed(rms)}. The filter is surer than it should be: widen the prior, add "
            "process noise, or raise reject_sigma."
        )
        if rejected == count:
            raise EstimationError(message)
        warnings.warn(message, StatodWarning, stacklevel=3)
    return run
