"""The writers format their own text, so ccsds-ndm-py and csv are independent readers of it."""

import csv

import ccsds_ndm
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statod.errors import InputError
from statod.io import Tracking, read_tracking, write_csv, write_oem, write_table, write_tdm
from statod.io.tracking import KINDS, STATE
from statod.orbit.time import Epoch
from tests.format_samples import CRD

EPOCH = Epoch.parse("2016-12-31T23:59:59")
RADAR = Tracking(
    t=[0, 1.5, 2.25],
    values={
        "range": [7e6 / 3, np.nan, 8e6],
        "range_rate": [np.nan, -12.5, 1],
        "azimuth": [6, 1, np.nan],
        "elevation": [0.5, 0.25, np.nan],
    },
    epoch=EPOCH,
    station=["=1+1", "=1+1", "<b>A</b>"],
    legs=[2, 2, 0],
)


def test_oem_with_covariance_and_a_maneuver(tmp_path):
    rng, path, t = np.random.default_rng(1), tmp_path / "out.oem", [0, 1.5, 1.5, 60]
    x, root = rng.normal(size=(4, 6)) * 7e6, rng.normal(size=(4, 6, 6))
    P = root @ root.mT
    write_oem(path, EPOCH, t, x, P, name="BALL", comment="two\nlines")
    message = ccsds_ndm.Oem.from_file(str(path))
    message.validate()
    before, after = (segment.data for segment in message.segments)
    assert before.state_vector_epochs[1] == "2016-12-31T23:59:60.500000000"
    assert_allclose(after.state_vector_numpy, x[2:] / 1e3, rtol=1e-15)
    assert_allclose(after.covariance_matrix_numpy, P[2:] / 1e6, rtol=1e-15)
    orbit = read_tracking(path)
    assert (orbit.epoch, orbit.t.tolist()) == (EPOCH, t)
    assert_allclose(orbit.stack(*STATE), x, rtol=2e-15)
    assert_allclose(orbit.covariance, P, rtol=2e-15)


def test_an_independent_reader_takes_our_tdm(tmp_path):
    write_tdm(tmp_path / "out", RADAR)
    message = ccsds_ndm.Tdm.from_file(str(tmp_path / "out"))
    message.validate()
    segment = message.segments[0]
    assert (segment.metadata.participant_1, segment.metadata.path) == ("=1+1", "1,2,1")
    first = {record.keyword: record.value for record in segment.data.observations[:3]}
    assert first == pytest.approx({"RANGE": 7000 / 3, "ANGLE_1": 343.774677, "ANGLE_2": 28.64789})


@pytest.mark.parametrize("write", [write_tdm, write_table])
def test_measurements_come_back(tmp_path, write):
    write(tmp_path / "out", RADAR)
    back = read_tracking(tmp_path / "out")
    assert back.epoch == EPOCH
    assert_array_equal(back.t, RADAR.t)
    assert_array_equal(back.station, RADAR.station)
    assert_allclose(back.stack(*KINDS), RADAR.stack(*KINDS), rtol=2e-15)
    with pytest.raises(InputError, match="exists"):
        write(tmp_path / "out", RADAR)


@pytest.mark.parametrize("write", [write_tdm, write_table])
def test_times_are_written_at_reception(tmp_path, read, write):
    write(tmp_path / "out", read(CRD))
    assert read_tracking(tmp_path / "out").epoch == Epoch.parse("2020-01-02T23:59:00.54")


def test_two_types_of_angle_take_two_segments(tmp_path):
    values = {"range": [7e6], "azimuth": [-1], "right_ascension": [2], "declination": [-0.5]}
    write_tdm(tmp_path / "out", Tracking([0], values, EPOCH, station="A", legs=1))
    back = read_tracking(tmp_path / "out")
    assert back.legs.tolist() == [1, 1]
    assert_allclose(np.nansum(back.stack(*values), axis=0), [7e6, 2 * np.pi - 1, 2, -0.5])


def test_a_tdm_keeps_to_the_standards_syntax(tmp_path):
    values = {"range_rate": [-0.0, 1, 2], "azimuth": [-1e-20, 1, 2]}
    rows = Tracking([5, 0, 5], values, EPOCH, station="A", legs=2)
    write_tdm(tmp_path / "out", rows, comment="Tromsø\t" + "word " * 100)
    text = (tmp_path / "out").read_text("ascii")
    assert all(line.isprintable() and len(line) <= 254 for line in text.split("\n"))
    assert text.count("word") == 100 and "-0.0" not in text
    records = []
    for segment in ccsds_ndm.Tdm.from_str(text).segments:
        tags = [(record.epoch, record.keyword) for record in segment.data.observations]
        assert len(set(tags)) == len(tags) and tags == sorted(tags, key=lambda tag: tag[0])
        records += segment.data.observations
    angles = [record.value for record in records if record.keyword == "ANGLE_1"]
    assert sorted(angles) == pytest.approx(np.degrees([0, 1, 2]))


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "@A", 'a, "b"']
    write_csv(tmp_path / "out", {"-name": names, "value": np.array([-0.1, np.nan, 1 / 3])})
    with open(tmp_path / "out", newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'-name", "value"], ["'=1+1", "-0.1"], ["'@A", ""], [names[2], repr(1 / 3)]]


@pytest.mark.parametrize(
    ("write", "arguments", "cause"),
    [
        (write_tdm, [Tracking([0], {"range": [1]}, station="A")], "needs dates"),
        (write_tdm, [Tracking([0], {"x": [1]}, EPOCH)], "as an OEM"),
        (write_tdm, [Tracking([0], {"range": [1]}, EPOCH, station="A\nB")], "one line"),
        (write_tdm, [Tracking([0], {"range": [1]}, EPOCH, station="Tromsø")], "ASCII"),
        (write_tdm, [Tracking([0], {"range": [np.inf]}, EPOCH, station="A")], "infinity"),
        (write_table, [Tracking([0], {"x": [1]}, frame="ITRF")], "inertial"),
        (write_oem, [EPOCH, [1, 0], np.ones((2, 6))], "sorted"),
        (write_oem, [EPOCH, [0], np.ones((1, 7))], "shape"),
        (write_csv, [{"a": [1], "b": []}], "equally long"),
    ],
)
def test_a_refused_write_leaves_no_file(tmp_path, write, arguments, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / "out", *arguments)
    assert not list(tmp_path.iterdir())
