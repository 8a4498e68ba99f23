"""The diagnostics on Wright and Woodburn's scenario, with its nine states."""

import pytest

import statod
from statod.scenarios import wright


class Scaled(statod.Dynamics):
    def __init__(self, dynamics, factor):
        self.dynamics, self.factor, self.names = dynamics, factor, dynamics.names

    def propagate(self, t0, x0, t1):
        move = self.dynamics.propagate(t0, x0, t1)
        return move._replace(Q=self.factor * move.Q)


@pytest.mark.parametrize("seed", range(3))
def test_every_check_passes_the_right_q_and_fails_one_100_times_too_small(seed):
    truth = wright.simulation(seed, 12 * 3600)
    for factor in (1, 0.01):
        problem = truth.problem.replace(dynamics=Scaled(truth.problem.dynamics, factor))
        run = statod.extended_kalman_filter(problem, warm_start=problem.observations.t[20])
        for check in (
            statod.nees(run, truth),
            statod.nis(run),
            statod.whiteness(run),
            statod.filter_smoother_consistency(run, statod.rts_smoother(run)),
        ):
            assert check.passed == (factor == 1), check
