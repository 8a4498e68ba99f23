import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statod.errors import InputError, StatodWarning
from statod.io import read_tracking
from statod.io.tracking import STATE
from statod.orbit.time import Epoch
from tests.format_samples import SP3

NAN = [np.nan] * 3


def test_units_absent_records_and_fields_that_touch(read):
    orbit = read(gzip.compress(SP3.encode()))
    expected = [
        [7000000.001, -100e3, 200.5e3, 1000, 7000, -500],
        [6990e3, 320e3, 170e3, *NAN],
        [-142e6, -142e6, 5e3, *NAN],
    ]
    assert_allclose(orbit.stack(*STATE), expected, rtol=1e-15)
    assert (orbit.frame, orbit.t.tolist(), orbit.line.tolist()) == (
        "ITRF",
        [0, 60, 60],
        [8, 14, 16],
    )
    assert list(orbit.skipped.values()) == [1]


@pytest.mark.parametrize(
    ("system", "ahead"), [("UTC", 0), ("GPS", 18), ("ccc", 18), ("TAI", 37), ("BDT", 4)]
)
def test_time_systems(read, system, ahead):
    assert Epoch.parse("2020-01-02") - read(SP3.replace("GPS", system)).epoch == ahead


def test_choosing_a_satellite(read):
    assert list(read(SP3, satellite="L02").values) == ["x", "y", "z"]
    with pytest.raises(InputError, match="holds 2 satellites"):
        read(SP3).of_satellite()
    with pytest.raises(InputError, match="Did you mean 'L02'"):
        read(SP3, satellite="L2")


def test_the_end_of_the_file(read):
    assert len(read(SP3.removesuffix("EOF\n"))) == 3
    first_epoch = SP3[: SP3.rindex("*")]
    with pytest.raises(InputError, match="line 12: the file ends after 1 of 2 epochs"):
        read(first_epoch)
    with pytest.warns(StatodWarning, match="promises 2"):
        read(first_epoch + "EOF\n")
    with pytest.raises(InputError, match="line 16: the record ends"):
        read(SP3[:-8])


def test_an_inertial_file_is_not_taken_for_earth_fixed(read):
    with pytest.raises(InputError, match="line 1: the frame is J2000"):
        read(SP3.replace("ITRF ", "J2000"))


@pytest.mark.parametrize(
    ("name", "count", "start"),
    [
        ("lageos2_20160313.sp3", 5040, "2016-03-13T00:00:00"),
        ("sentinel3a_20181224.sp3", 13109, "2018-12-24T21:56:00 TAI"),
        ("nsgf.orb.stella.v00.sp3.gz", 100, "2023-12-08T00:00:00"),
    ],
)
def test_real_velocities_are_the_rate_of_the_positions(data, name, count, start):
    orbit = read_tracking(data / "sp3" / name)
    assert (len(orbit), orbit.epoch) == (count, Epoch.parse(start))
    r, v, h = orbit.stack("x", "y", "z"), orbit.stack("vx", "vy", "vz"), np.diff(orbit.t)[0]
    assert_allclose((r[:-4] - 8 * r[1:-3] + 8 * r[3:-1] - r[4:]) / (12 * h), v[2:-2], atol=1)


@pytest.mark.parametrize("version", "acd")
def test_real_gps_satellites_are_at_their_height(data, version):
    orbit = read_tracking(data / f"sp3/example-{version}-1.sp3", satellite="G01")
    assert list(orbit.values) == ["x", "y", "z"]
    assert_allclose(np.linalg.norm(orbit.stack("x", "y", "z"), axis=1), 26_560e3, rtol=0.01)
