import contextlib
import pickle
import re
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import statod
from statod.examples import copy_example, example_path
from statod.io import write_oem
from statod.io.case import read_case, schema, values
from statod.orbit import Epoch
from tests.cases import ORBIT, REST, circle, run_in_ascii, write_case
from tests.format_samples import TDM

CASE = ORBIT + REST
DATED = 'epoch = "2021-03-04T00:00:00"\n'
DOCS = Path(__file__).parents[2] / "docs" / "cases.md"
EVERYTHING = """
format = 1
epoch = 2021-03-04T00:00:00Z
[spacecraft.A]
position = { value = [0, 7e6, 0], sigma = [100, 1000, 50], axes = "rsw" }
velocity = { value = [0, 0, 7546], sigma = inf }
mass = 100
area = 1
cd = { value = 2, sigma = 0.2, half_life = 3.15e7 }
cr = { value = 1.2, sigma = 0.2, consider = true }
density_scale = { value = 1, sigma = 0.1, psd = 1e-6 }
acceleration = { value = [0, 0, 0], sigma = 1e-7, half_life = 600, axes = "rsw" }
process_noise = { times = [60, "2021-03-04T00:10:00"], psd = [[1, 2, 3], 4], axes = "rsw" }
maneuvers = [
    { time = "2021-03-04T01:30:00", delta_v = { value = [0, 0.1, 0], sigma = 0.05, axes = "rsw" } },
    { start = 100, stop = 200, acceleration = { value = [0, 1e-3, 0], sigma = 1e-4 } },
]
[spacecraft.B]
position = [7e6, 0, 0]
velocity = [0, 7546, 0]
covariance = [
    [4, 1, 0, 0, 0, 0], [1, 4, 0, 0, 0, 0], [0, 0, 4, 0, 0, 0],
    [0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1],
]
process_noise = { sigma = 1e-3, max_step = 100 }
[atmosphere]
model = "exponential"
density = { value = 3e-13, sigma = 1e-13 }
altitude = 700e3
scale_height = 88e3
[stations.Hill]
latitude_deg = 0
longitude_deg = 90
sigma = 5
mask_deg = 10
biases = { azimuth_deg = { value = 1, sigma = 2 } }
[[tracking]]
file = "fixes.csv"
spacecraft = "B"
start = "2021-03-04T00:01:00"
stop = 180
sigma = { position = 2 }
"""


def test_importing_statod_loads_no_reader():
    code = "import statod, sys; sys.exit(any(m in sys.modules for m in ('pydantic', 'statod.io')))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_every_key_reaches_the_model(tmp_path):
    case = read_case(write_case(tmp_path, EVERYTHING))
    problem, (A, B) = pickle.loads(pickle.dumps(case.problem)), case.model.spacecraft
    assert " ".join(problem.names[12:]) == (
        "A.cd A.cr A.density_scale A.ax A.ay A.az A.burn1.ax A.burn1.ay A.burn1.az density "
        "Hill.x Hill.y Hill.z Hill.azimuth_bias"
    )
    np.testing.assert_allclose(problem.prior.sigma[:6], [50, 100, 1000, *[np.inf] * 3])
    assert problem.prior.P[6, 7] == 1 and problem.consider == ("A.cr",)
    assert (A.cd.half_life, A.density_scale.psd, A.acceleration.axes) == (3.15e7, 1e-6, "rsw")
    psd = [A.process_noise.psd_at(t).tolist() for t in (0, 60, 599, 600)]
    assert psd == [[0, 0, 0], [1, 2, 3], [1, 2, 3], [4, 4, 4]]
    assert B.process_noise.max_step == 100 and problem.dynamics.jumps[0].t == 5400
    np.testing.assert_allclose(problem.prior.x[-4:], [0, 6378137, 0, np.pi / 180], atol=1e-8)
    assert problem.prior.sigma[-1] == pytest.approx(np.pi / 90)
    assert case.model.stations[0].mask == pytest.approx(np.pi / 18)
    assert problem.observations.t.tolist() == [60, 120, 180]
    assert problem.observations[0].sensor.spacecraft == "B"
    np.testing.assert_array_equal(problem.observations[0].R, 4 * np.eye(3))


def after(line, added):
    return line, f"{line}\n{added}"


CRAFT, EARTH, DATA = "[spacecraft]", "[earth]", "[[tracking]]"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ((EARTH, "[erth]"), r"erth: there is no such key here. Did you mean 'earth'\?"),
        (("sigma = 1000", "sigm = 1000"), r"spacecraft.position.sigm: .* 'sigma'\?"),
        (("{ position", "{ positions"), r"tracking.sigma.positions: .* 'position'\?"),
        (("{ position", "{ range"), r"tracking.sigma: .* holds position, and no range"),
        (("sigma = { position = 1.0 }", "sigma = 1"), "tracking.sigma: found 1. Give a table"),
        (("= 1.0", "= 0"), "tracking.sigma.position: found 0. Give a positive number"),
        (("j2 = 0", 'j2 = "0"'), "earth.j2: found '0'. Give a number, without quotes"),
        (("j2 = 0", "j2 = nan"), "earth.j2: found nan"),
        (("j2 = 0", "j2 = { sigma = 1 }"), "earth.j2.value: this key is missing"),
        (("j2 = 0", "j2 = { value = 0, half_life = 9 }"), "earth.j2: .* need a sigma"),
        (("j2 = 0", "j2 = 0,5"), "line 7: .* decimal point"),
        (("j2 = 0", "degree = 8"), "earth.gravity_file: this key is missing"),
        (("-50, 20]", "-50]"), r"spacecraft.position.value: .* three numbers"),
        (("7000100", "7000"), "Inside the Earth: these look like kilometers"),
        (("velocity =", "# "), "spacecraft.velocity: this key is missing"),
        (('"fixes.csv"', "“fixes.csv”"), "line 10: .* straight quotes"),
        (('"fixes.csv"', r'"C:\data\a.csv"'), "line 10: .* instead of backslashes"),
        (('"fixes.csv"', r'"data\new.csv"'), "tracking.file: .* backslash"),
        (("fixes.csv", "fixs.csv"), r"tracking.file: .* Did you mean 'fixes.csv'\?"),
        ((CRAFT, f"format = 2\nnew = 1\n{CRAFT}"), "format: found 2.* Upgrade statod"),
        ((CRAFT, f'epoch = "03/04/2021"\n{CRAFT}'), "epoch: .*ambiguous"),
        (after(CRAFT, "mass = 1\narea = 1\ncd = 2"), r"spacecraft.cd: .* Add \[atmosphere\]"),
        (after(CRAFT, "cr = 1"), "spacecraft: .* Give mass"),
        (after(CRAFT, "maneuvers = [{ time = 1 }]"), "maneuvers.delta_v: this key is missing"),
        (after(CRAFT, "process_noise = { psd = 1, sigma = 1 }"), "exactly one of"),
        (after(CRAFT, "process_noise = { psd = [1], times = [0, 1] }"), "one row for each"),
        (after(DATA, "start = 1e6"), "tracking.start: .* runs from 0 s to 2940 s"),
        (after(DATA, 'stop = "2021-03-04"'), "tracking.stop: .* no epoch"),
        (after(DATA, "troposphere = true"), "tracking.troposphere: .* no weather"),
        ((EARTH, f"[stations.A]\nheight = 1\n{EARTH}"), "stations.A.latitude_deg: this key is"),
        ((EARTH, f'[atmosphere]\nmodel = "msiss"\n{EARTH}'), r"Did you mean 'msis'\?"),
        ((REST, ""), "tracking: there are no data"),
    ],
)
def test_a_fault_is_named_with_its_cure(tmp_path, change, message):
    path = write_case(tmp_path, CASE.replace(*change))
    with pytest.raises(statod.InputError, match=message) as caught:
        statod.load_case(path)
    assert str(caught.value).startswith(str(path))


def test_an_unknown_station_is_refused_with_its_line_and_the_nearest_name(tmp_path):
    path = copy_example("simulated", tmp_path)
    path.write_text(path.read_text().replace("stations.Desert", "stations.Dessert"))
    with pytest.raises(statod.InputError, match=r"csv, line \d+: .*'Desert'.* mean 'Dessert'\?"):
        statod.load_case(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_saved_on_windows_reads_the_same(tmp_path, encoding):
    clean = statod.load_case(write_case(tmp_path))
    # Python in a bare C locale can name no file with an accent. The next test covers that.
    folder = "données" if "é".encode(sys.getfilesystemencoding(), "ignore") else "data"
    (tmp_path / folder).mkdir()
    (tmp_path / "fixes.csv").rename(tmp_path / folder / "fixes.csv")
    text = f"# Données{CASE}".replace('"fixes.csv"', rf"'{folder}\fixes.csv'").replace("\n", "\r\n")
    (tmp_path / "case.toml").write_bytes(text.encode(encoding))
    assert (statod.load_case(tmp_path / "case.toml").observations.y == clean.observations.y).all()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere file names are always Unicode")
def test_a_path_that_the_locale_cannot_spell_is_refused_with_the_cure(tmp_path):
    path = write_case(tmp_path, CASE.replace("fixes.csv", "données.csv"))
    done = run_in_ascii("-m", "statod", "fit", path)
    assert done.returncode == 2 and "Set PYTHONUTF8=1" in done.stderr, done.stderr


def test_an_ephemeris_brings_its_dates_frame_and_covariance(tmp_path):
    t, P = np.arange(5) * 60.0, np.tile(np.diag([1.0, 2, 3, 4, 5, 6]), (5, 1, 1))
    write_oem(
        tmp_path / "fixes.csv", Epoch.parse("2021-03-04T01:00"), t, circle(t), P, frame="ITRF"
    )
    text = CASE.replace("sigma = { position = 1.0 }", "")
    with pytest.raises(statod.InputError, match='Add epoch = "2021-03-04T01:00:00"'):
        statod.load_case(write_case(tmp_path, text))
    data = statod.load_case(write_case(tmp_path, DATED + text)).observations
    np.testing.assert_allclose(data.R, P)
    assert data.t[0] == 3600 and data.sensors[0].earth_fixed


@pytest.mark.parametrize(
    ("top", "key", "expected"),
    [
        ("", "", False),
        (DATED, "", "two-way"),
        (DATED, "light_time = false", False),
        ("", "light_time = true", "two-way"),
        ("", 'light_time = "one-way"', "one-way"),
    ],
)
def test_light_time_is_on_in_a_dated_case(tmp_path, top, key, expected):
    (tmp_path / "fixes.csv").write_text("time,range\n0,7e5\n")
    rest = f'{key}\nstation = "A"\nbiases.range = {{ value = 0, sigma = 1 }}\n'
    station = "[stations.A]\nposition = [6378e3, 0, 0]"
    text = top + CASE.replace("{ position", "{ range") + rest + station
    problem = statod.load_case(write_case(tmp_path, text))
    assert problem.observations.sensors[0].path.light_time == expected
    assert problem.names[-1] == "A.range_bias"


def test_names_in_a_tdm_match_whatever_their_capitals_and_underscores(tmp_path):
    (tmp_path / "fixes.csv").write_text(TDM.replace("HOME", "HOME_BASE"))
    rest = 'satellite = "Ball"\n[stations."Home Base"]\nposition = [6378e3, 0, 0]'
    case = read_case(write_case(tmp_path, DATED + CASE.replace("{ position", "{ range") + rest))
    assert case.problem.observations.sensors[0].name == "Home Base"


def test_one_satellite_is_picked_from_several(data, tmp_path):
    text = 'epoch = "2001-08-08"' + CASE.replace("fixes.csv", "data:sp3/example-c-1.sp3")
    with pytest.raises(statod.InputError, match=r"tracking\.satellite: .* satellites"):
        read_case(write_case(tmp_path, text))
    assert set(
        read_case(write_case(tmp_path, text + 'satellite = "G01"')).sources[0].rows.satellite
    ) == {"G01"}


@pytest.mark.parametrize(
    ("key", "warning"), [("center_of_mass", "reflectors"), ("eccentricity_file", "at its marker")]
)
def test_a_laser_case_warns_of_a_forgotten_correction(data, tmp_path, key, warning):
    text = example_path("lageos2-laser").read_text().replace(key, "#")
    with pytest.warns(statod.StatodWarning, match=warning):
        read_case(write_case(tmp_path, text))


JUNK = ["0", "-1", "1e300", "inf", "true", '""', '"x"', "[]", "[[]]", "[1, 2, 3]", "{}", "12:00:00"]
PLACES = [
    m.span(1) for m in re.finditer(r'(?== (\{[^{}]*\}|\[[^][]*\]|"[^"]*"|[\w.:-]+))', EVERYTHING)
]


@settings(max_examples=150)
@given(st.sampled_from(PLACES), st.sampled_from(JUNK))
def test_any_wrong_value_gives_a_case_or_an_input_error(tmp_path_factory, place, junk):
    text = EVERYTHING[: place[0]] + junk + EVERYTHING[place[1] :]
    path = write_case(tmp_path_factory.getbasetemp(), text)
    with contextlib.suppress(statod.InputError):
        with warnings.catch_warnings(action="ignore", category=statod.StatodWarning):
            problem = statod.load_case(path)
        assert np.isfinite(problem.prior.x).all()


SECTIONS = {
    "Top level": [schema.CaseFile],
    "Parameters": [values.VectorTable],
    "Spacecraft": [schema.SpacecraftTable],
    "Process noise": [schema.NoiseTable],
    "Maneuvers": [schema.ManeuverTable],
    "Earth": [schema.EarthTable],
    "Atmosphere": [schema.AtmosphereTable],
    "Forces": [schema.ForcesTable],
    "Stations": [schema.StationTable],
    "Tracking": [schema.TrackingTable],
    "Kinds of measurement": [schema.SigmaTable, schema.BiasesTable],
    "Smoother": [schema.SmootherTable],
    "Simulation": [schema.SimulationTable],
    "Output": [schema.OutputTable],
    "Integrator": [schema.IntegratorTable],
}


def test_the_reference_lists_exactly_the_keys_of_the_schema():
    _, *parts = re.split(r"(?m)^#{2,3} (.*)\n", DOCS.read_text("utf-8"))
    pages = dict(zip(parts[::2], parts[1::2], strict=True))
    for heading, tables in SECTIONS.items():
        first_cells = " ".join(re.findall(r"(?m)^\| (`.*?) \|", pages[heading]))
        keys = {key for table in tables for key in table.model_fields}
        assert set(re.findall(r"`(\w+)`", first_cells)) == keys, heading
    described = {table for tables in SECTIONS.values() for table in tables}
    assert {t for name, t in vars(schema).items() if name.endswith("Table")} <= described


def test_the_references_examples_pass_the_schema():
    blocks = re.findall(r"(?s)```toml\n(.*?)```", DOCS.read_text("utf-8"))
    assert len([schema.CaseFile.model_validate(tomllib.loads(block)) for block in blocks]) > 3
