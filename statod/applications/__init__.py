"""What the estimators make of an orbit model: maneuvers, and the density of the air."""

from statod.applications.announced import delta_v
from statod.applications.burns import fit_finite_burn, fit_impulse
from statod.applications.density import DensityPrediction, predict_density

__all__ = ["DensityPrediction", "delta_v", "fit_finite_burn", "fit_impulse", "predict_density"]
