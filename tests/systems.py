"""Seeded random linear systems, awkward in every way that a real problem can be."""

import numpy as np
from hypothesis import strategies as st

import statod
from tests.oracle import System


def random_system(seed, n=3, m=2, steps=6, *, noise=True, singular_prior=False, awkward=True):
    """`awkward` adds steps of no length, missing components and whole gaps in the data."""
    rng = np.random.default_rng(seed)

    def well_conditioned(*shape):
        orthogonal = np.linalg.qr(rng.normal(size=shape))[0]
        return (orthogonal * rng.uniform(0.6, 1.4, shape[-1])) @ np.linalg.qr(
            rng.normal(size=shape)
        )[0]

    p = rng.integers(1, n + 1)
    C = rng.normal(size=(steps, p, rng.integers(1, p + 1))) * 0.5 * noise
    mean = rng.normal(size=(steps, p)) * (noise and rng.random() < 0.5)
    V = well_conditioned(steps, m, m)
    y, dt = rng.normal(size=(steps, m)) * 3, rng.uniform(0.1, 3, steps)
    if awkward:
        C[rng.random(steps) < 0.2] = 0
        dt[rng.random(steps) < 0.2] = 0
        y[rng.random((steps, m)) < 0.15] = np.nan
        y[rng.random(steps) < 0.15] = np.nan
    rank = rng.integers(1, n + 1) if singular_prior else n
    return System(
        x0=rng.normal(size=n),
        L0=2 * well_conditioned(n, n)[:, :rank],
        t=np.cumsum(dt),
        Phi=well_conditioned(steps, n, n),
        Gamma=rng.normal(size=(steps, n, p)),
        C=C,
        mean=mean,
        H=rng.normal(size=(steps, m, n)),
        R=V @ V.mT,
        y=y,
    )


def systems(**options):
    """A Hypothesis strategy. `options` are `random_system`'s, as values or as strategies."""
    sizes = {"n": st.integers(1, 4), "m": st.integers(1, 3), "steps": st.integers(1, 8)}
    given = {k: v if isinstance(v, st.SearchStrategy) else st.just(v) for k, v in options.items()}
    return st.builds(random_system, st.integers(0, 2**32 - 1), **(sizes | given))


def problem_of(system):
    return statod.linear_problem(**system.arguments())


def pendulum(times=None, psd=None, jumps=(), seed=1):
    """A simulation in a user's own models: a wide swing, seen by its shadow on the floor."""
    noise = {} if psd is None else {"psd": psd, "B": [[0], [1]]}
    swing = statod.DifferentialEquation(
        lambda t, x: [x[1], -np.sin(x[0])], names=["angle", "rate"], jumps=jumps, **noise
    )
    shadow = statod.FunctionSensor(lambda t, x: np.sin(x[0]), kinds=["shadow"])
    plan = statod.observe(shadow, np.arange(1, 9) * 0.5 if times is None else times, sigma=0.02)
    prior = statod.Estimate.from_sigma(0, [0.7, 0.1], [0.3, 0.3])
    return statod.simulate(statod.Problem(prior, swing, plan), seed, truth=[1.0, -0.1])
