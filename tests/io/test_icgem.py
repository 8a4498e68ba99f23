import gzip

import numpy as np
import pytest

from statod.errors import InputError
from statod.io.icgem import read_gravity
from statod.orbit import Earth, Epoch, Spacecraft
from tests.orbit_reference import R0, V0, build

HEAD = """A made-up field. Its
radius is a matter of prose here.
begin_of_head
product_type gravity_field
modelname TOY
earth_gravity_constant 0.3986004415D+15
radius 6378136.3
max_degree 2
errors formal
{extra}
end_of_head ====
"""
STATIC = "gfc 2 1 1e-9 2e-9 0 0\ngfc 2 2 2.4e-6 -1.4e-6 0 0\n"
PLAIN = HEAD.format(extra="") + "gfc 2 0 -4.8e-4 0 0 0\n" + STATIC
VARYING = HEAD.format(extra="tide_system zero_tide") + (
    "gfct 2 0 -4.8e-4 0 0 0 20050101\ntrnd 2 0 1e-6 0 0 0\n"
    "acos 2 0 3e-7 0 0 0 1.0\nasin 2 0 5e-7 0 0 0 0.5\n" + STATIC
)
PIECEWISE = HEAD.format(extra="format icgem2.0") + (
    "gfct 2 0 -4e-4 0 0 0 20000101.0000 20040101.1200\n"
    "gfct 2 0 -5e-4 0 0 0 20040101.1200 20100101.0000\n"
    "trnd 2 0 1e-6 0 0 0 20040101.1200 20100101.0000\n"
    "acos 2 0 1e-7 0 0 0 20040101.1200 20100101.0000 2.0\n" + STATIC
)
YEAR = 365.25 * 86400


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments):
        path = tmp_path / "field.gfc"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_gravity(path, *arguments)

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(PLAIN.encode()),
        PLAIN.upper().replace(" ", "\t") + "\n\nA closing remark.\n",
    ],
    ids=["plain", "utf-16", "gzip", "capitals"],
)
def test_a_static_field(read, content):
    field = read(content)
    assert (field.mu, field.radius, field.name) == (3.986004415e14, 6378136.3, "TOY")
    assert field.C[2].tolist() == [-4.8e-4, 1e-9, 2.4e-6] and field.S[2, 2] == -1.4e-6
    assert field.tide_system is None and read(content, 2, "zero_tide").tide_system == "zero_tide"


def test_unnormalized_coefficients(read):
    field = read(PLAIN.replace("errors formal", "norm unnormalized"))
    assert field.C[2] == pytest.approx([-4.8e-4 / 5**0.5, 1e-9 * 0.6**0.5, 2.4e-6 * 2.4**0.5])


def test_trend_and_periodic_terms(read):
    C, _ = read(VARYING).coefficients(Epoch.parse("2005-01-01", "TT") + 3.125 * YEAR)
    assert C[2, 0] + 4.8e-4 == pytest.approx(3.125e-6 + 3e-7 * 0.5**0.5 + 5e-7, rel=1e-9)


def test_terms_that_hold_for_a_time(read):
    field, change = read(PIECEWISE), Epoch.parse("2004-01-01T12:00:00", "TT")
    assert field.coefficients(change - 60)[0][2, 0] == -4e-4
    assert field.coefficients(change + YEAR)[0][2, 0] + 5e-4 == pytest.approx(9e-7, rel=1e-9)
    with pytest.raises(InputError, match="covers the date"):
        Earth(epoch="2012-01-01", gravity=field)


def test_the_orbit_feels_the_field_of_its_own_date(read):
    field, craft, later = read(VARYING), Spacecraft(R0, V0), 200.3 * 86400
    start = Epoch.parse("2010-01-01")
    early, x = build(craft, Earth(epoch=start, gravity=field))
    late, _ = build(craft, Earth(epoch=start + later, gravity=field))
    assert np.allclose(
        early.advance(later, x, later + 3e3), late.advance(0, x, 3e3), rtol=0, atol=1e-3
    )


@pytest.mark.parametrize(
    "content, arguments, message",
    [
        (PLAIN, (3,), "from 0 to 2, the file's max_degree"),
        (PLAIN, (1.5,), "whole number"),
        (PLAIN.replace("max_degree 2", "max_degree 2190"), (), "from 0 to 1200"),
        (PLAIN[:-8], (), "line 14: the last record is shorter"),
        (PLAIN[: PLAIN.rindex("gfc")], (), "line 13: .* without degree 2, order 2"),
        (PLAIN[:150], (), "no end_of_head"),
        (PLAIN.replace("1e-9", "1x-9"), (), "line 13: '1x-9' is not a number"),
        (PLAIN + STATIC, (), "line 15: .* twice"),
        (PLAIN.replace("radius 6378136.3\n", ""), (), "has no radius"),
        (PLAIN.replace("gravity_field", "topography"), (), "line 4"),
        (PLAIN + "trnd 2 2 1e-9 0 0 0\n", (), "no gfct record"),
        (VARYING.replace("20050101", "200501"), (), "line 12: .* not a date"),
        (VARYING, (2, "tide_free"), "the field is zero_tide"),
        (PLAIN, (2, "zero-tide"), "Did you mean 'zero_tide'"),
        ("", (), "empty"),
    ],
    ids=lambda value: value[-12:] if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused(read, content, arguments, message):
    with pytest.raises(InputError, match=message):
        read(content, *arguments)


def test_published_fields(data):
    jgm3 = read_gravity(data / "gravity/JGM3.gfc")
    assert jgm3.degree == 70 and jgm3.j2() == pytest.approx(1.082636e-3, rel=1e-6)
    eigen = read_gravity(data / "gravity/eigen-6s-20x20.gfc", 8)
    assert eigen.tide_system == "tide_free" and eigen.variations["n"].max() == 8
