"""What every estimator takes and returns."""

from statod.linalg.differences import numerical_jacobian
from statod.model.dynamics import Dynamics, Jump, Transition
from statod.model.estimate import Estimate
from statod.model.functions import DifferentialEquation, FunctionSensor
from statod.model.linear import LinearSensor, linear_problem
from statod.model.observations import Observation, Observations, observe
from statod.model.problem import Problem
from statod.model.residuals import Residuals
from statod.model.sensor import Prediction, Sensor
from statod.model.simulation import Simulation, simulate
from statod.model.solution import Solution
from statod.model.trajectory import trajectory

__all__ = [
    "DifferentialEquation",
    "Dynamics",
    "Estimate",
    "FunctionSensor",
    "Jump",
    "LinearSensor",
    "Observation",
    "Observations",
    "Prediction",
    "Problem",
    "Residuals",
    "Sensor",
    "Simulation",
    "Solution",
    "Transition",
    "linear_problem",
    "numerical_jacobian",
    "observe",
    "simulate",
    "trajectory",
]
