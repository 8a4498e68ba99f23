"""The state, prior, plans and passes of an OrbitModel."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from statod.errors import InputError, StatodWarning
from statod.model.simulation import simulate
from statod.orbit import (
    Earth,
    ExponentialAtmosphere,
    OrbitModel,
    Parameter,
    PythonForce,
    Spacecraft,
    Station,
    find_passes,
)

R, V = [0, 7e6, 0], [-4687.0, 0, 5914.0]
CRAFT = Spacecraft(Parameter(R, 100), Parameter(V, 0.1), mass=970, area=3, cd=Parameter(2, 0.2))
STATIONS = [
    Station.from_geodetic("337", 0.6, 2.0, sigma=10, biases={"range": Parameter(0, 5)}, mask=0.1),
    Station.from_geodetic("394", -0.5, -1.2),
]


@pytest.fixture(scope="module")
def model():
    earth = Earth(j2=Parameter(1.08e-3, 1e-7))
    extra = {"clock": Parameter(0, 1)}
    return OrbitModel(CRAFT, earth, ExponentialAtmosphere(), stations=STATIONS, parameters=extra)


def test_order_of_the_state_and_its_prior(model):
    names = "x y z vx vy vz j2 cd 337.x 337.y 337.z 337.range_bias clock"
    assert " ".join(model.names) == names
    sigma = [100] * 3 + [0.1] * 3 + [1e-7, 0.2, 10, 10, 10, 5, 1]
    np.testing.assert_allclose(model.prior.P, np.diag(sigma) ** 2)
    assert model.prior.x[:8].tolist() == [*R, *V, 1.08e-3, 2]
    two = model.replace(spacecraft=[replace(CRAFT, name="A"), replace(CRAFT, name="B")])
    assert " ".join(two.names[5:7] + two.names[11:15]) == "A.vz B.x B.vz j2 A.cd B.cd"


def test_priors_in_rsw_as_a_covariance_and_absent():
    rsw = Spacecraft(Parameter(R, [1, 20, 3], axes="rsw"), Parameter(V, np.inf))
    prior, along = OrbitModel(rsw).prior, V / np.linalg.norm(V)
    np.testing.assert_allclose(prior.P[:3, :3] @ along, 400 * along, atol=1e-12)
    assert prior.P[1, 1] == pytest.approx(1) and prior.no_prior.tolist() == [0, 0, 0, 1, 1, 1]

    P = np.eye(6) + 0.5
    full = OrbitModel(Spacecraft(R, V, covariance=P))
    np.testing.assert_allclose(full.prior.P, P)
    P[1], P[:, 1], P[1, 1] = 0, 0, 81
    np.testing.assert_allclose(full.with_parameters({"y": Parameter(7e6, 9)}).prior.P, P)


def test_parameters_are_fixed_estimated_and_considered_by_name(model):
    changed = model.with_parameters(
        {
            "cd": Parameter(2.2, 0.5, consider=True),
            "337.position": STATIONS[0].position.value,
            "394.elevation_bias": Parameter(0, 1e-4),
            "j2": 0.0,
            "vx": -4686.0,
        }
    )
    assert changed.names[6:] == ("cd", "337.range_bias", "394.elevation_bias", "clock")
    assert changed.problem([]).consider == ("cd",) and model.consider == ()
    assert (changed.prior.x[3], changed.prior.sigma[3]) == (-4686.0, 0)
    # The dynamics follow: without J2 the angular momentum keeps its direction, but for the wind.
    x = changed.propagate([0, 3000])
    h = np.cross(x[:, :3], x[:, 3:6])
    assert np.linalg.norm(np.cross(*h)) / (h[0] @ h[0]) < 1e-8
    assert changed.replace(atmosphere=ExponentialAtmosphere(1e-13)).names == changed.names


def test_a_new_orbit_keeps_the_sigmas_in_their_own_axes():
    model = OrbitModel(Spacecraft(Parameter(R, [1, 20, 3], axes="rsw"), V))
    moved = model.with_parameters({"vz": Parameter(0, 2)}).with_orbit([7e6, 0, 0, 0, 0, 7546])
    assert moved.prior.x.tolist() == [7e6, 0, 0, 0, 0, 7546]
    np.testing.assert_allclose(moved.prior.sigma, [1, 3, 20, 0, 0, 2])


def test_data_from_one_model_are_rebound_to_another(model):
    truth = model.with_parameters({"337.range_bias": 7.0, "cd": 2.0, "j2": 1.08e-3})
    plan = truth.plan(np.arange(0, 6000, 60), {"range": 0, "position": 0}, light_time="two-way")
    data = simulate(truth.problem(plan), 0, truth=truth.prior.x).problem.observations
    problem = pickle.loads(pickle.dumps(model.problem(data)))
    residuals, H = problem.observations.linearize(model.propagate(data.t))
    biased = np.array([one.sensor.name == "337" for one in data])
    assert 0 < biased.sum() < len(data) and H.shape[-1] == len(model.names)
    np.testing.assert_allclose(residuals[:, 0], 7.0 * biased, atol=1e-3)

    fewer = model.replace(stations=STATIONS[1:])
    assert len(fewer.problem(data[~biased]).observations) == (~biased).sum()
    with pytest.raises(InputError, match="'337' is unknown"):
        fewer.problem(data)


def test_passes_and_the_plan_agree_with_dense_sampling(model):
    t = np.arange(0.0, 20000.0)
    x, passes = model.propagate(t), find_passes(model, 0, t[-1])
    assert len(passes) >= 3 and passes == sorted(passes, key=lambda p: p.rise)
    for station in STATIONS:
        elevation = model.sensor("elevation", station.name).predict_many(t, x).y[:, 0]
        inside = np.zeros(len(t), bool)
        for one in (p for p in passes if p.station == station.name):
            during = (t >= one.rise) & (t <= one.set)
            assert one.culmination == pytest.approx(t[during][elevation[during].argmax()], abs=0.6)
            assert one.elevation == pytest.approx(elevation[during].max(), abs=1e-4)
            inside |= during
        assert np.array_equal(inside, elevation >= station.mask)
        assert np.array_equal(model.plan(t, {"range": 1}, station.name).t, t[inside])


def test_a_pass_shorter_than_the_step_and_one_cut_by_the_interval(model):
    whole = find_passes(model, 0, 6000, "337")[0]
    high = model.replace(stations=replace(STATIONS[0], mask=whole.elevation - 1e-4))
    (brief,) = find_passes(high, 0, 6000)
    assert brief.rise < whole.culmination < brief.set < brief.rise + 10
    (cut,) = find_passes(model, whole.culmination + 20, whole.set - 20, "337")
    assert (cut.rise, cut.culmination, cut.set) == (*[whole.culmination + 20] * 2, whole.set - 20)


KILOMETERS = "Inside the Earth: these look like kilometers"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: OrbitModel(Spacecraft([7000, 0, 0], [0, 7.5, 0])), KILOMETERS),
        (lambda m: m.replace(stations=Station("S", [6378, 0, 0])), KILOMETERS),
        (lambda m: m.with_parameters({"y": 7000}), KILOMETERS),
        (lambda m: OrbitModel(Spacecraft([5e6, 0, 0], V)), "not from its surface"),
        (lambda m: OrbitModel(Spacecraft(R, [7.5, 0, 0])), "kilometers per second"),
        (lambda m: m.with_parameters({"337.rang_bias": 1}), "Did you mean '337.range_bias'"),
        (lambda m: m.replace(stations=STATIONS * 2), "Two parameters are named '337.x'"),
        (lambda m: m.replace(spacecraft=[CRAFT, CRAFT]), "each have a name"),
        (lambda m: m.sensor("range"), "several stations"),
        (lambda m: m.plan([3000.0], {"range": 1}, "337"), "below every mask"),
        (lambda m: m.plan([0.0], 5.0), "name each kind"),
    ],
)
def test_refusals(model, call, message):
    with pytest.raises(InputError, match=message):
        call(model)


def test_half_of_a_drag_model_is_not_silent():
    with pytest.raises(InputError, match="cd: drag needs air"):
        OrbitModel(CRAFT)
    with pytest.warns(StatodWarning, match="no spacecraft has a cd"):
        OrbitModel(Spacecraft(R, V), atmosphere=ExponentialAtmosphere())


def test_a_force_of_your_own_may_use_either_half():
    def brake(t, r, v, value):
        return -1e-9 * value * v

    air = ExponentialAtmosphere()
    by_cd = OrbitModel(CRAFT, forces=[PythonForce(brake, reads="cd")])
    by_air = OrbitModel(Spacecraft(R, V), None, air, [PythonForce(brake, reads="density")])
    gap = by_cd.propagate([600])[0, :3] - by_air.propagate([600])[0, :3]
    assert np.linalg.norm(gap) == pytest.approx(1e-9 * np.linalg.norm(V) * 600**2, rel=0.1)
