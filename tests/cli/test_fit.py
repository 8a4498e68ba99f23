import csv
from types import SimpleNamespace

import numpy as np
import pytest

import statod
from statod.cli import figures, outputs
from statod.cli.commands import METHODS
from statod.examples import copy_example, example_path, examples
from statod.io import read_tracking
from statod.io.case import read_case
from tests.cases import (
    ORBIT,
    REST,
    circle,
    fit_json,
    run_in_ascii,
    state_of,
    statod_command,
    write_case,
    write_fixes,
)

DATED = 'epoch = "2021-03-04T00:00:00"\n'


def assert_near_truth(result):
    error = state_of(result)[:6] - circle(result["time"])
    assert np.all(np.abs(error) < 4 * state_of(result, "sigma")[:6])
    assert np.linalg.norm(error[:3]) < 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("orbit", [ORBIT, "", ORBIT.replace("sigma = 1 ", "sigma = inf ")])
def test_each_method_finds_a_known_orbit_from_any_start(tmp_path, method, orbit):
    result = fit_json(write_case(tmp_path, orbit + REST), "--method", method)
    assert result["time"] == (2940 if method in ("ckf", "ekf", "ukf", "srif") else 0)
    assert result["method"] == method and result["converged"] is True
    assert_near_truth(result)


def test_the_json_has_exactly_the_promised_keys(tmp_path):
    result = fit_json(write_case(tmp_path))
    keys = "format method converged epoch frame time state covariance iterations residuals"
    assert list(result) == keys.split()
    assert (result["format"], result["epoch"], result["frame"]) == (1, None, "inertial")
    assert list(result["state"]) == ["x", "y", "z", "vx", "vy", "vz"]
    np.testing.assert_allclose(np.sqrt(np.diag(result["covariance"])), state_of(result, "sigma"))
    assert list(result["iterations"][0]) == ["rms"]
    position = result["residuals"].pop("position")
    assert list(position) == ["count", "rejected", "mean", "rms"] and not result["residuals"]
    fixes = np.loadtxt(tmp_path / "fixes.csv", delimiter=",", skiprows=1)
    noise = np.linalg.norm(fixes[:, 1:] - circle(fixes[:, 0])[:, :3]) / np.sqrt(50)
    assert position["count"] == 50 and 0.95 * noise < position["rms"] < noise


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise", ["", "process_noise = { psd = 1e-10 }\n"])
def test_each_file_is_edited_by_its_own_limit(tmp_path, method, noise):
    write_fixes(tmp_path / "fixes.csv", blunders=[(0, 500), (30, 100)])
    write_fixes(tmp_path / "more.csv", range(30, 3000, 60), blunders=[(40, 8)], seed=2)
    more = '[[tracking]]\nfile = "more.csv"\nsigma = { position = 1.0 }\nreject_sigma = 20\n'
    case = write_case(tmp_path, ORBIT + noise + REST + "reject_sigma = 4\n" + more)
    result = fit_json(case, "--method", method)
    position = result["residuals"]["position"]
    assert (position["count"], position["rejected"]) == (98, 2)
    assert_near_truth(result)


@pytest.mark.parametrize("method", ["batch", "ekf"])
def test_a_fit_that_fails_exits_with_1_and_writes_nothing(tmp_path, method):
    case = write_case(tmp_path, ORBIT + REST.replace("= 1.0", "= 1e-4") + "reject_sigma = 3")
    result = statod_command("fit", case, "--method", method, "--json", "--out", tmp_path / "out")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "error: Editing leaves too few" in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (("", ""), ["--method", "ukff"], "Did you mean 'ukf'?"),
        (("position =", "positon ="), [], "case.toml: spacecraft.positon: there is no such key"),
        (("j2 = 0", "j2 = {value=0, sigma=1e-9, consider=true}"), ["--method", "ekf"], "batch"),
        ((ORBIT, "[spacecraft]\nposition=[7e6,0,0]\nvelocity=[0,7546,0]"), [], "nothing is est"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(tmp_path, change, options, message):
    result = statod_command("fit", write_case(tmp_path, (ORBIT + REST).replace(*change)), *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and len(result.stderr.splitlines()) == 1


def test_what_a_file_holds_unused_is_reported(tmp_path):
    t = np.arange(0, 600, 60)
    header = "time x y z vx vy vz"
    np.savetxt(tmp_path / "fixes.csv", np.c_[t, circle(t)], header=header, comments="")
    result = statod_command("fit", write_case(tmp_path))
    assert "skipped 30 values of velocity, for which the case gives no sigma" in result.stderr
    assert "Batch least squares, converged" in result.stdout


@pytest.mark.parametrize("method", ["batch", "ukf", "vls"])
def test_the_ephemeris_has_both_sides_of_a_maneuver(tmp_path, method):
    burn = "maneuvers = [{ time = 1530, delta_v = [0, 0, 1e-4] }]\n"
    case = write_case(tmp_path, DATED + ORBIT + burn + REST + "[smoother]\nevery = 120\n")
    result = fit_json(case, "--method", method, "--out", tmp_path / "a" / "b")
    oem = read_tracking(tmp_path / "a" / "b" / "ephemeris.oem")
    x = oem.stack("x", "y", "z", "vx", "vy", "vz")
    before, after = x[oem.t == 1530]
    np.testing.assert_allclose(after - before, [0, 0, 0, 0, 0, 1e-4], atol=1e-7)
    assert np.diff(oem.t).max() == (120 if method == "vls" else 60)
    assert np.abs(x - circle(oem.t))[10:, :3].max() < 5
    (row,) = np.flatnonzero(oem.t == result["time"])
    np.testing.assert_allclose(x[row], state_of(result), rtol=1e-12, atol=1e-9)
    np.testing.assert_allclose(oem.covariance[row], result["covariance"], rtol=1e-6, atol=1e-14)


def test_results_are_written_whole_and_never_over_others(tmp_path, monkeypatch):
    case, out = write_case(tmp_path), tmp_path / "out"
    printed = statod_command("fit", case, "--json", "--out", out).stdout
    saved = {path.name: path.read_bytes() for path in out.iterdir()}
    assert set(saved) == {"ephemeris.csv", "residuals.csv", "result.json", "report.html"}
    assert saved["result.json"].decode() == printed
    assert len(saved["residuals.csv"].splitlines()) == 1 + 150

    refused = statod_command("fit", case, "--method", "ekf", "--out", out)
    assert refused.exit_code == 2 and "--force" in refused.stderr
    with monkeypatch.context() as patch:
        patch.setattr(outputs, "json_text", lambda fit: 1 / 0)
        broken = statod_command("fit", case, "--method", "ekf", "--out", out, "--force")
    assert broken.exit_code == 1 and "Traceback" not in broken.stderr
    assert {path.name: path.read_bytes() for path in out.iterdir()} == saved

    assert statod_command("fit", case, "--method", "ekf", "--out", out, "--force").exit_code == 0
    assert '"ekf"' in (out / "result.json").read_text()
    assert statod_command("fit", case, "--out", case).exit_code == 2


def test_station_names_stay_text(tmp_path):
    case, table = copy_example("simulated", tmp_path), tmp_path / "simulated.csv"
    for old, new in {"Coast": "=1+1", "Desert": "<b>A</b>", "Prairie": "$x^{$ 北京"}.items():
        case.write_text(case.read_text("utf-8").replace(old, f'"{new}"'), "utf-8")
        table.write_text(table.read_text("utf-8").replace(old, new), "utf-8")
    done = run_in_ascii("-m", "statod", "fit", case, "--out", tmp_path / "out")
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "<b>A</b>" not in page and "&lt;b&gt;A&lt;/b&gt;" in page and "北京" in page
    assert "<script" not in page and page.count("src=") == page.count('src="data:') == 3
    with open(tmp_path / "out" / "residuals.csv", encoding="utf-8") as file:
        assert {row["station"] for row in csv.DictReader(file)} == {
            "'=1+1",
            "<b>A</b>",
            "$x^{$ 北京",
        }


def test_the_first_example_needs_no_download(tmp_path, monkeypatch):
    monkeypatch.setenv("STATOD_DATA", str(tmp_path / "nothing"))
    listed = statod_command("example").stdout
    assert all(name in listed for name in examples())
    assert statod_command("example", "simulated", tmp_path).exit_code == 0
    assert statod_command("example", "simulated", tmp_path).exit_code == 2
    result = fit_json(tmp_path / "simulated.toml")
    error = state_of(result) - [6878000, 0, 0, 0, 3806.5, 6593, 2.3, 12]
    assert np.all(np.abs(error) < 3 * state_of(result, "sigma"))
    missing = statod_command("fit", example_path("radar"))
    assert missing.exit_code == 2 and "statod data fetch" in missing.stderr


@pytest.mark.parametrize("file", ["made.csv", "made.tdm"])
def test_simulated_data_fit_back_to_the_case(tmp_path, file):
    case = copy_example("simulated", tmp_path)
    case.write_text(case.read_text().replace("simulated.csv", file))
    assert statod_command("simulate", case, "--out", tmp_path / file).exit_code == 0
    assert statod_command("simulate", case, "--out", tmp_path / file).exit_code == 2
    result, loaded = fit_json(case), read_case(case)
    assert np.all(np.abs(state_of(result) - loaded.problem.prior.x) < 4 * state_of(result, "sigma"))
    assert result["residuals"]["range"]["rms"] == pytest.approx(2.0, rel=0.2)
    data = loaded.problem.observations
    for sensor, _, rows in data.by_sensor():
        lowest = sensor.elevation(data.t[rows], loaded.model.propagate(data.t[rows])).min()
        assert 10 <= np.degrees(lowest) < 13


def test_with_no_plan_a_simulation_takes_the_files_times(tmp_path):
    case, made = write_case(tmp_path), []
    for name, seed in (("a.csv", 1), ("b.csv", 1), ("c.csv", 2)):
        statod_command("simulate", case, "--out", tmp_path / name, "--seed", seed)
        made.append(read_tracking(tmp_path / name))
    np.testing.assert_array_equal(made[0].t, range(0, 3000, 60))
    assert (made[0].values["x"] == made[1].values["x"]).all()
    assert 1 < np.std(made[0].values["x"] - made[2].values["x"]) < 2


def test_two_spacecraft_go_from_simulation_to_two_ephemerides(tmp_path):
    other = ORBIT.replace("spacecraft", 'spacecraft."B/2"').replace("7000100", "7100000")
    text = ORBIT.replace("spacecraft", "spacecraft.A") + other + REST + "[simulation]\nstop = 1200"
    case = write_case(tmp_path, text)
    statod_command("simulate", case, "--out", tmp_path / "fixes.csv", "--force")
    result = fit_json(case, "--out", tmp_path / "out")
    assert result["state"]["B/2.x"]["value"] == pytest.approx(7100000, abs=2)
    first = read_tracking(tmp_path / "out" / "ephemeris-B_2.csv").values["x"][0]
    assert first == result["state"]["B/2.x"]["value"]
    assert (tmp_path / "out" / "ephemeris-A.csv").exists()


def test_fetch_reports_what_the_download_did(tmp_path, monkeypatch):
    monkeypatch.setenv("STATOD_DATA", str(tmp_path))
    monkeypatch.setattr("statod.io.download.fetch", lambda overwrite, progress: [1] * overwrite)
    assert f"0 files. The data are in {tmp_path}" in statod_command("data", "fetch").stdout
    assert "Downloaded 1 file" in statod_command("data", "fetch", "--force").stdout


def test_a_thinned_figure_keeps_stations_that_take_turns(monkeypatch):
    k = np.arange(300)
    labels = np.full(300, "range", object), np.array(["A", "B", "C"] * 100, object)
    residuals, drawn = statod.Residuals(1.0 * k, np.sin(k), np.ones(300), *labels, k, k == 7), []
    monkeypatch.setattr(figures, "MOST_POINTS", 100)
    monkeypatch.setattr(figures, "plot_residuals", lambda shown, **_: drawn.append(shown))
    assert figures.residuals(SimpleNamespace(residuals=residuals))[1] == 3
    assert all(30 <= len(drawn[0].select(station=name)) <= 37 for name in "ABC")
    assert drawn[0].rejected.any()
