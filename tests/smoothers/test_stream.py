from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import statod
from statod import EstimationError, InputError, VariableLagSmoother
from statod.smoothers import LagSolution
from statod.smoothers.anchors import FORMS
from tests.oracle import Oracle, assert_same
from tests.smoothers.test_forward import assert_rows
from tests.systems import pendulum, problem_of, random_system, systems

# Written by the first release, from `cart()` after five observations. Never write it again.
FIXTURE = Path(__file__).with_name("restart-format-1.npz")


def cart(Q=0.1, dt=1.0, **options):
    y, t = [1.2, 1.9, 3.1, 3.3, 5.2, 6.1, 6.8, 8.4], [1, 2, 3, 3, 5, 6, 7, 8]
    matrices = {"Phi": [[1, dt], [0, 1]], "H": [[1, 0]], "Q": Q * np.eye(2), "R": 0.25}
    return statod.linear_problem([0, 1], np.eye(2), y=y, **{"t": t} | matrices | options)


def stream_of(problem, **options):
    return VariableLagSmoother(problem.prior, problem.dynamics, **options)


def feed(stream, observations):
    return [row for observation in observations for row in stream.update(observation)]


def numbers(rows):
    parts = [(row, row.before, row.filtered) for row in sorted(rows, key=lambda row: row.t)]
    return [
        (
            three[0].t,
            three[0].window,
            three[0].partial,
            [(e.x.tolist(), e.P.tolist()) for e in three],
        )
        for three in parts
    ]


def settings(kind, system):
    epochs = np.unique([0, *system.t, *(system.t + 0.3)])
    return {
        "every stop": {"window": 4},
        "grid": {"every": 0.7, "window": 3},
        "own lengths": {"epochs": epochs, "window": np.resize([2, 5, 7, 1, np.inf], len(epochs))},
        "threshold": {"every": 1.1, "window": 6, "threshold": {"x0": 0.5}},
    }[kind]


kinds = st.sampled_from(["every stop", "grid", "own lengths", "threshold"])


@given(system=systems(), kind=kinds, form=st.sampled_from(FORMS))
def test_a_stream_equals_the_oracle_and_hands_back_each_row_at_once(system, kind, form):
    problem, rows = problem_of(system), []
    stream, previous = stream_of(problem, form=form, **settings(kind, system)), 0.0
    for observation in problem.observations:
        for row in stream.update(observation):
            assert previous <= row.t + row.window + 1e-9 and row.t + row.window < observation.t
            rows.append(row)
        previous = observation.t
    solution = LagSolution(rows + stream.finish())
    assert_rows(solution, system)
    if kind == "grid":
        np.testing.assert_allclose(solution.t, np.arange(0, system.t[-1] + 1e-9, 0.7))
    if kind == "every stop":
        np.testing.assert_array_equal(solution.t, np.unique([0, *system.t]))


@given(system=systems(), kind=kinds)
def test_advancing_hands_rows_back_sooner_and_changes_none(system, kind):
    problem = problem_of(system)
    plain, eager, rows = *(stream_of(problem, **settings(kind, system)) for _ in range(2)), []
    for observation, later in zip(problem.observations, [*system.t[1:], system.t[-1]], strict=True):
        rows += eager.update(observation)
        if later > observation.t:
            for t in (observation.t, (observation.t + later) / 2):
                rows += eager.advance(t)
                assert all(row.partial for row in eager.finish())
    expected = feed(plain, problem.observations) + plain.finish()
    assert numbers(rows + eager.finish()) == numbers(expected)


@given(form=st.sampled_from(FORMS[:1] + FORMS), system=systems(), kind=kinds, pause=st.booleans())
def test_a_restart_after_every_observation_changes_no_bit(
    tmp_path_factory, form, system, kind, pause
):
    problem, path = problem_of(system), tmp_path_factory.getbasetemp() / "restart.npz"
    options = {"form": form, "reject_sigma": 3, **settings(kind, system)}
    unbroken, stream, rows = stream_of(problem, **options), stream_of(problem, **options), []
    for k, observation in enumerate(problem.observations):
        if pause and k and system.t[k - 1] < observation.t:
            rows += stream.advance(system.t[k - 1])
        stream.finish()
        stream.save(path, overwrite=True)
        stream = VariableLagSmoother.load(path, problem.dynamics)
        rows += stream.update(observation)
    expected = feed(unbroken, problem.observations) + unbroken.finish()
    assert numbers(rows + stream.finish()) == numbers(expected)


def test_the_first_format_still_loads():
    problem = cart()
    stream = VariableLagSmoother.load(FIXTURE, problem.dynamics)
    rows = feed(stream, problem.observations[5:]) + stream.finish()
    expected = statod.fixed_lag_smoother(problem, 3)
    assert [row.t for row in rows] == [2, 3, 5, 6, 7, 8]
    for row in rows:
        assert_same(row, (expected.at(row.t).x, expected.at(row.t).P), 1e-12)
    assert_same(rows[1].change, (expected.change(3).x, expected.change(3).P), 1e-12)


def test_epochs_can_be_added_on_the_way():
    system = random_system(3, awkward=False)
    problem, t = problem_of(system), system.t
    stream = stream_of(problem, epochs=[0], window=100)
    rows = feed(stream, problem.observations[:2])
    with pytest.raises(InputError, match="has passed"):
        stream.add_epochs([t[0]], 1)
    stream.add_epochs([t[1], t[2] + 0.01], [t[3] - t[1], 0])
    rows += feed(stream, problem.observations[2:])
    assert [row.t for row in rows] == [t[2] + 0.01, t[1]]
    assert_same(rows[1], Oracle(system).at(t[1], t[3]))
    assert_rows(LagSolution(rows + stream.finish()), system)


def test_a_refused_observation_leaves_the_stream_as_it_was():
    problem = pendulum(psd=1e-3).problem
    data, broken = problem.observations, statod.FunctionSensor(lambda t, x: np.nan)
    stream, clean = (stream_of(problem, every=0.2, window=0.6) for _ in range(2))
    rows = feed(stream, data[:3])
    with pytest.raises(InputError, match="late"):
        stream.update(data[0])
    with pytest.raises(InputError, match="late"):
        stream.advance(0.1)
    with pytest.raises(InputError, match=r"one statod\.Observation"):
        stream.update(data[3:])
    with pytest.raises(EstimationError, match="NaN"):
        stream.update(statod.Observation(3.0, [0], 1, broken))
    rows += stream.advance(1.7)
    with pytest.raises(InputError, match=r"late.*complete up to 1\.7"):
        stream.update(statod.Observation(1.7, [0], 1, data[0].sensor))
    assert numbers(rows + feed(stream, data[3:])) == numbers(feed(clean, data))


def test_a_stream_whose_form_failed_cannot_go_on_or_be_saved(tmp_path):
    problem = statod.linear_problem([0, 0], np.ones((2, 2)), np.eye(2), [[1, 0]], [1, 2], R=1)
    stream = stream_of(problem, window=5, form="carlton-rauch")
    with pytest.raises(InputError, match="singular"):
        stream.update(problem.observations[0])
    for attempt in (stream.finish, lambda: stream.save(tmp_path / "a.npz")):
        with pytest.raises(EstimationError, match="cannot go on"):
            attempt()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epochs": [1], "every": 1, "window": 1}, "not both"),
        ({"every": 0, "window": 1}, "positive time"),
        ({"every": 1, "window": [1, 2]}, "one number"),
        ({"epochs": [-1], "window": 1}, "has passed"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        stream_of(cart(), **options)


def test_rows_given_twice_are_refused():
    stream = stream_of(cart(), window=1)
    with pytest.raises(InputError, match="twice"):
        LagSolution(stream.finish() + stream.finish())


def test_saving_overwrites_only_when_asked_and_leaves_nothing_behind(tmp_path, monkeypatch):
    stream, path = stream_of(cart(), window=3), tmp_path / "mine"
    path.write_text("precious")
    with pytest.raises(InputError, match="overwrite=True"):
        stream.save(path)
    with pytest.raises(InputError, match="cannot be written"):
        stream.save(tmp_path / "nowhere" / "a.npz")

    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(InputError, match="No space"):
        stream.save(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "precious"


def test_a_damaged_file_is_refused_or_gives_the_same_results(tmp_path):
    whole, path, problem = FIXTURE.read_bytes(), tmp_path / "a.npz", cart()
    expected = numbers(VariableLagSmoother.load(FIXTURE, problem.dynamics).finish())
    for content in (b"", b"text", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged, or is not a restart file"):
            VariableLagSmoother.load(path, problem.dynamics)
    refused = 0
    for k in range(0, len(whole), 97):
        path.write_bytes(whole[:k] + bytes([whole[k] ^ 0x55]) + whole[k + 1 :])
        try:
            assert numbers(VariableLagSmoother.load(path, problem.dynamics).finish()) == expected
        except InputError:
            refused += 1
    assert refused > len(whole) / 97 / 2
    with pytest.raises(InputError, match="cannot be read"):
        VariableLagSmoother.load(tmp_path / "missing.npz", problem.dynamics)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "format 2.*Upgrade"),
        ({"kind": "something else"}, "not a restart file"),
        ({"root": np.eye(3)}, "'root'"),
        ({"root": np.full((2, 2), np.nan)}, "'root'"),
        ({"widths": [1, 1]}, "'widths'"),
        ({"form": "frazer"}, "'form'"),
        ({"names": np.array([{}, {}])}, "damaged"),  # would need pickle
    ],
)
def test_a_file_of_the_wrong_content_is_refused(tmp_path, changes, message):
    with np.load(FIXTURE) as saved:
        np.savez(tmp_path / "a.npz", **dict(saved) | changes)
    with pytest.raises(InputError, match=message):
        VariableLagSmoother.load(tmp_path / "a.npz", cart().dynamics)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (pendulum().problem, "its states are x0, x1, not angle, rate"),
        (cart(t=np.arange(1, 9)), "jumps"),
        (cart(dt=1.1), "another state"),
        (cart(Q=0.2), "another process noise.*check_dynamics=False"),
        (statod.linear_problem([0], 1, 2, 1, [0] * 5, R=1, t=[1, 2, 3, 3, 5]), "2 states"),
    ],
)
def test_other_dynamics_are_refused(other, message):
    with pytest.raises(InputError, match=message):
        VariableLagSmoother.load(FIXTURE, other.dynamics)


def test_dynamics_may_be_changed_on_purpose():
    stream = VariableLagSmoother.load(FIXTURE, cart(Q=0.2).dynamics, check_dynamics=False)
    stream.update(cart().observations[5])
    np.testing.assert_array_equal(stream.step.Q, 0.2 * np.eye(2))
