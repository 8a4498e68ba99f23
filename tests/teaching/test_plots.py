import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest

import statod
from statod import InputError
from statod.orbit import (
    Earth,
    OrbitModel,
    Parameter,
    Spacecraft,
    Station,
    covariance_to_rsw,
    to_rsw,
)
from statod.teaching import (
    COLORS,
    plot_check,
    plot_correlation,
    plot_ellipse,
    plot_errors,
    plot_ground_track,
    plot_residuals,
    plot_sigmas,
    use_style,
)

TIMES = np.arange(0, 20000, 120.0)


@pytest.fixture(autouse=True)
def styled():
    with mpl.rc_context():
        use_style()
        yield
    plt.close("all")


@pytest.fixture(scope="module")
def model():
    craft = Spacecraft(Parameter([7e6, 0, 0], 20), Parameter([0, 4700, 5900], 0.02))
    sites = {"West": (0.7, -0.07), "_$East": (-0.6, 2.6)}
    stations = [Station.from_geodetic(name, *site) for name, site in sites.items()]
    return OrbitModel(craft, Earth(), stations=stations)


@pytest.fixture(scope="module")
def truth(model):
    plan = model.plan(TIMES, sigma={"range": 5.0, "range_rate": 0.005})
    return statod.simulate(model.problem(plan), 1, times=TIMES)


@pytest.fixture(scope="module")
def run(truth):
    y = truth.problem.observations.y.copy()
    y[20, 0] += 5000
    problem = truth.problem.replace(observations=truth.problem.observations.replace(y=y))
    return statod.extended_kalman_filter(problem, times=TIMES, reject_sigma=5)


def legend_of(axes):
    (legend,) = [ax.get_legend() for ax in np.ravel(axes) if ax.get_legend()]
    return legend


def curve(ax, color):
    return [line for line in ax.lines if line.get_color() == color][-1]


def test_residuals_are_drawn_in_the_units_of_their_labels(run):
    top, bottom = plot_residuals(run)
    assert top.get_ylabel().endswith("(m)") and bottom.get_ylabel().endswith("(mm/s)")
    assert (top.get_xlabel(), bottom.get_xlabel()) == ("", "time (h)")
    west = run.residuals.select("range_rate", "West")
    np.testing.assert_allclose(bottom.lines[1].get_xydata().T, [west.t / 3600, west.value * 1e3])


def test_a_station_keeps_its_color_where_the_others_are_only_named(run):
    east = run.residuals.select("range", "_$East")
    color = plot_residuals(run, "range").lines[2].get_color()
    assert plot_residuals(east).lines[1].get_color() != color
    assert plot_residuals(east, stations=["West"]).lines[1].get_color() == color


def test_a_wild_rejected_point_is_marked_at_the_edge_and_leaves_the_scale_alone(run):
    ax = plot_residuals(run, "range", time_unit="s", units="cm")
    (mark,) = [line for line in ax.lines if line.get_marker() == "^"]
    assert mark.get_xdata() == [run.problem.observations.t[20]]
    assert 500 < mark.get_ydata()[0] < ax.get_ylim()[1] < 3000
    labels = [text.get_text() for text in legend_of(ax).get_texts()]
    assert labels == ["West", r"_\$East", "rejected, above"]


def test_errors_and_bounds_in_rsw(run, truth):
    smoothed = statod.rts_smoother(run)
    axes = plot_errors([run, smoothed], truth, "rsw", sigmas=2, units="m")
    error = to_rsw(truth.errors(smoothed), smoothed.x)
    sigma = np.sqrt(covariance_to_rsw(smoothed.P, smoothed.x)[:, 1, 1])
    *_, upper, _, drawn = axes[1].lines
    assert drawn.get_color() == COLORS["smoother"]
    np.testing.assert_allclose(drawn.get_ydata(), error[:, 1], atol=1e-9)
    np.testing.assert_allclose(upper.get_ydata(), 2 * sigma)
    assert axes[4].get_ylabel() == "along-track vel.\nerror (mm/s)"


def test_sigmas_of_named_states_keep_each_role_its_color(run):
    ax = plot_sigmas({"a": statod.rts_smoother(run), "b": run, "c": run}, "vz", units="mm/s")
    np.testing.assert_allclose(curve(ax, COLORS["filter"]).get_ydata(), 1e3 * run.sigma[:, 5])
    assert ax.lines[0].get_color() == COLORS["smoother"]
    assert ax.lines[2].get_color() not in COLORS.values()


@pytest.mark.parametrize("P", [[[4, -1.5], [-1.5, 1]], [[1e12, 0.9], [0.9, 1e-12]]])
def test_an_ellipse_is_a_contour_of_the_quadratic_form(P):
    d = plot_ellipse(statod.Estimate(0, [3, 0], P), sigmas=2).lines[0].get_xydata() - [3, 0]
    np.testing.assert_allclose(np.sum(d @ np.linalg.inv(P) * d, axis=1), 4)


def test_a_singular_ellipse_is_a_line():
    x, y = plot_ellipse([[1, 2], [2, 4]]).lines[0].get_data()
    np.testing.assert_allclose(y, 2 * x, atol=1e-6)


def test_correlation_of_chosen_states(run):
    shown = plot_correlation(run[-1], ["vy", "x"]).images[0].get_array()
    P = run.P[-1]
    assert shown[0, 1] == pytest.approx(P[4, 0] / np.sqrt(P[0, 0] * P[4, 4]))


def test_a_ground_track_never_streaks_across_the_map(model, truth):
    ax = plot_ground_track(model, TIMES, observations=truth.problem.observations)
    east, north = ax.lines[0].get_data()
    assert np.isnan(east).sum() > 2 and np.nanmax(np.abs(np.diff(east))) < 20
    assert np.nanmax(north) == pytest.approx(np.degrees(np.arctan2(5900, 4700)), abs=0.3)
    np.testing.assert_allclose(ax.texts[0].xy, np.degrees([-0.07, 0.7]))


def test_legends_lie_inside_the_figure_and_off_the_data(run, truth):
    for axes in (plot_residuals(run, sigmas=3), plot_errors([run, run, run], truth, "rsw")):
        figure = axes[0].figure
        figure.draw_without_rendering()
        box = legend_of(axes).get_window_extent()
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert not any(box.overlaps(ax.bbox) for ax in axes)


def test_given_axes_are_used_and_returned(run):
    _, axes = plt.subplots(1, 3)
    assert list(plot_sigmas(run, ax=axes)) == list(axes)
    assert all(ax.get_xlabel() for ax in axes) and len(plt.get_fignums()) == 1


def test_bad_input_is_refused_by_name(run, truth):
    for call, words in [
        (lambda: plot_errors(run, truth, "along track"), "Did you mean 'along-track'"),
        (lambda: plot_errors(run, truth.x[1:]), "truth has shape"),
        (lambda: plot_sigmas(run, "B.position"), "needs the states B.x"),
        (lambda: plot_sigmas(run, ax=plt.gca()), "3 panel"),
        (lambda: plot_residuals(run, units={"range": "deg"}), r"units\['range'\]"),
        (lambda: plot_residuals(run, units="miles"), "units"),
        (lambda: plot_ellipse(run), r"solution\[-1\]"),
    ]:
        with pytest.raises(InputError, match=words):
            call()


def test_each_kind_of_check_shows_its_values(run, truth):
    check = statod.nees(run, truth)
    ax = plot_check(check, time_unit="s")
    assert ax.get_yscale() == "log"
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, [check.t, check.values])
    check = statod.whiteness(run, 2)
    assert [bar.get_height() for bar in plot_check(check).patches] == list(check.values)
    ax = plot_check(statod.filter_smoother_consistency(run, statod.rts_smoother(run)))
    assert ax.get_yscale() == "linear" and len(ax.lines) == 6 + 1
