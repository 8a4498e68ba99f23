"""What every estimator takes."""

import copy
from collections.abc import Iterable, Sequence

from statod.errors import InputError, require_choice
from statod.model.dynamics import Dynamics, place_of
from statod.model.estimate import Estimate, default_names, state_names
from statod.model.observations import Observation, Observations


class Problem:
    """A prior, the dynamics that move the state, and observations of it.

    The prior's time is the problem's *epoch*. Observations may come in any order and are
    sorted. `consider` names the states whose uncertainty counts, but which are not adjusted.

    >>> import statod
    >>> falling = statod.DifferentialEquation(lambda t, x: [x[1], -9.8], names=["h", "v"])
    >>> altimeter = statod.FunctionSensor(lambda t, x: x[0])
    >>> heights = statod.observe(altimeter, t=[1, 2], y=[95.1, 80.4], sigma=0.1)
    >>> problem = Problem(statod.Estimate.from_sigma(0, [90, 0], [20, 5]), falling, heights)
    >>> problem
    Problem(2 states, 2 observations from t = 1 to 2 s)
    """

    def __init__(
        self,
        prior: Estimate,
        dynamics: Dynamics,
        observations: Observations | Iterable[Observation | Observations],
        *,
        consider: Sequence[str] = (),
    ) -> None:
        self.prior, self.dynamics = named_prior(prior, dynamics), dynamics
        if not isinstance(observations, Iterable):
            raise InputError("observations must be a list of them, or come from statod.observe.")
        self.observations = (
            observations
            if isinstance(observations, Observations)
            else Observations.join(observations)
        )
        consider = [consider] if isinstance(consider, str) else consider
        for name in consider:
            if isinstance(name, str):
                require_choice("consider", name, self.names)
        self.consider = tuple(self.names[i] for i in sorted(set(map(self.prior.index, consider))))
        for name in self.consider:
            if self.prior.no_prior[self.prior.index(name)]:
                raise InputError(f"consider: {name!r} has no prior. Give it a finite sigma.")

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the states."""
        return self.prior.names

    @property
    def linear(self) -> bool:
        """Whether the dynamics and every sensor are exactly linear."""
        return self.dynamics.linear and all(sensor.linear for sensor in self.observations.sensors)

    def replace(
        self,
        *,
        prior: Estimate | None = None,
        dynamics: Dynamics | None = None,
        observations: Observations | Iterable[Observation | Observations] | None = None,
        consider: Sequence[str] | None = None,
    ) -> "Problem":
        """The same problem with some parts changed."""
        return Problem(
            self.prior if prior is None else prior,
            self.dynamics if dynamics is None else dynamics,
            self.observations if observations is None else observations,
            consider=self.consider if consider is None else consider,
        )

    def __repr__(self) -> str:
        t = self.observations.t
        span = f" from t = {t[0]:g} to {t[-1]:g} s" if len(t) else ""
        return f"Problem({len(self.names)} states, {len(t)} observations{span})"


def named_prior(prior: Estimate, dynamics: Dynamics) -> Estimate:
    """The prior, checked against the dynamics, with their state names if it has none."""
    if not isinstance(prior, Estimate):
        raise InputError(f"prior is a {type(prior).__name__}. Give statod.Estimate(t, x, P).")
    if isinstance(dynamics, type):
        raise InputError(f"dynamics is the class itself. Make one: {dynamics.__name__}().")
    if not isinstance(dynamics, Dynamics):
        raise InputError(
            f"dynamics is a {type(dynamics).__name__}. Subclass statod.Dynamics, or wrap a "
            "function f(t, x) as statod.DifferentialEquation(f)."
        )
    places = [place_of(jump) for jump in dynamics.jumps]
    if places != sorted(places):
        raise InputError("The dynamics' jumps are not in order of time. Sort them.")
    n = len(prior.x)
    if dynamics.names is None:
        return prior
    if len(dynamics.names) != n:
        raise InputError(
            f"The prior has {n} states, but the dynamics have {len(dynamics.names)}: "
            f"{', '.join(dynamics.names)}. Give a prior for exactly those."
        )
    if prior.names == default_names(n):
        prior = copy.copy(prior)
        prior.names = state_names(dynamics.names, n)
    elif prior.names != tuple(dynamics.names) and set(prior.names) == set(dynamics.names):
        raise InputError(
            f"The prior's states are {', '.join(prior.names)}. Give them in the order of the "
            f"dynamics: {', '.join(dynamics.names)}."
        )
    return prior


def require_problem(problem: Problem) -> None:
    """Refuse what is not a problem, such as a finished run."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem is a {type(problem).__name__}. Give a statod.Problem, such as one from "
            "linear_problem or load_case."
        )
