import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import c

from statod.errors import InputError, StatodWarning
from statod.io import read_tracking
from statod.io.oem import parse_oem
from statod.io.tdm import parse_tdm
from statod.io.text import read_text
from statod.io.tracking import KINDS, STATE
from statod.orbit.time import Epoch
from tests.format_samples import OEM, OEM_XML, TDM, TDM_XML

MAS = np.pi / 180 / 3600e3


def with_metadata(*lines, text=TDM):
    return text.replace("META_STOP", "\n".join([*lines, "META_STOP"]))


@pytest.mark.parametrize(
    ("content", "lines"), [(TDM, [16, 21]), (TDM_XML, [9, 14])], ids=["KVN", "XML"]
)
def test_tdm(read, content, lines):
    radar = read(content)
    assert (radar.epoch, radar.t.tolist()) == (Epoch.parse("2020-01-02"), [0, 60])
    assert_allclose(
        radar.stack("range", "azimuth", "elevation", "range_rate"),
        [[2000500, np.pi / 2, np.pi / 4, np.nan], [np.nan, np.nan, np.nan, -1500]],
    )
    assert (radar.station[0], radar.satellite[0], radar.legs[0]) == ("HOME", "BALL", 2)
    assert radar.line.tolist() == lines
    assert radar.skipped == {"PR_N0 records, which are not modeled": 1}


@pytest.mark.parametrize(("path", "legs"), [("1, 2, 1", 2), ("2,1", 1)])
def test_a_range_in_seconds_is_the_time_along_the_path(read, path, legs):
    radar = read(TDM.replace("= km", "= s").replace("2000.5", "0.02").replace("1,2,1", path))
    assert (radar.station[0], radar.legs[0]) == ("HOME", legs)
    assert radar.values["range"][0] == pytest.approx(0.02 * c / legs)


@pytest.mark.parametrize(("applied", "expected"), [("YES", 2000500), ("NO", 2000750)])
def test_a_correction_is_added_once(read, applied, expected):
    radar = read(with_metadata("CORRECTION_RANGE = 0.25", f"CORRECTIONS_APPLIED = {applied}"))
    assert radar.values["range"][0] == expected


def test_a_delay_is_reported(read):
    with pytest.warns(StatodWarning, match="RECEIVE_DELAY_1 is not applied"):
        read(with_metadata("RECEIVE_DELAY_1 = 1e-6"))


def test_a_time_of_transmission_needs_a_range(read):
    radar = read(with_metadata("TIMETAG_REF = TRANSMIT"))
    assert radar.select(radar.t == 0).reception_times() == pytest.approx(2 * 2000500 / c)
    with pytest.raises(InputError, match=r"line 22: .* transmission"):
        radar.reception_times()


def test_eme2000_is_turned_by_the_frame_bias(read):
    # In the GCRF, the mean pole of J2000 is at (-16.617, -6.819) mas.
    pole = read(OEM.replace("GCRF", "EME2000").replace("0.0 7000.0 0.0", "0.0 0.0 7000.0"))
    assert_allclose(pole.stack("x", "y")[0] / 7e6 / MAS, [-16.617, -6.819], atol=0.01)
    sky = read(with_metadata("REFERENCE_FRAME = EME2000", text=TDM.replace("AZEL", "RADEC")))
    assert (sky.values["declination"][0] - np.pi / 4) / MAS == pytest.approx(6.819, abs=0.01)


@pytest.mark.parametrize("content", [OEM, OEM_XML], ids=["KVN", "XML"])
def test_oem(read, content):
    orbit = read(content)
    assert (orbit.epoch, orbit.t.tolist()) == (Epoch.parse("2020-01-02"), [0, 60])
    assert_allclose(
        orbit.stack(*STATE), [[0, 7e6, 0, 0, 0, 7500], [0, 6985e3, 45e4, 0, -500, 7400]]
    )


def test_a_covariance_on_rtn_axes_is_rotated(read):
    P = read(OEM).covariance
    expected = np.diag([3.0, 1, 2, 6, 4, 5])  # radial is y, along-track z, and normal x
    expected[1, 2] = expected[2, 1] = 0.5
    assert_allclose(P[0], expected)
    assert np.isnan(P[1]).all()


@pytest.mark.parametrize("written", [45.0, 135.0, 350.0, -170.0, 200.0])
def test_a_second_angle_past_the_zenith_points_the_same_way(read, written):
    def direction(azimuth, elevation):
        return [
            *np.cos(elevation) * np.array([np.sin(azimuth), np.cos(azimuth)]),
            np.sin(elevation),
        ]

    angles = read(TDM.replace("45.0", str(written))).stack("azimuth", "elevation")[0]
    assert abs(angles[1]) <= np.pi / 2
    assert_allclose(direction(*angles), direction(*np.radians([90, written])), atol=1e-15)


def test_degraded_data_are_reported(read):
    with pytest.warns(StatodWarning, match="line 6: DATA_QUALITY is DEGRADED"):
        read(with_metadata("DATA_QUALITY = DEGRADED"))


@pytest.mark.parametrize("content", [TDM_XML.partition("\n")[2], OEM_XML], ids=["TDM", "OEM"])
def test_xml_may_be_qualified_padded_or_combined(read, content):
    plain = read(content)
    qualified = re.sub("(</?)", r"\1n:", content).replace(" id=", ' xmlns:n="urn:ccsds" id=')
    padded = content.replace(">BALL<", ">\n  BALL <")
    for text, copies in (qualified, 1), (padded, 1), (f"<ndm>{content * 2}</ndm>", 2):
        found = read(text)
        assert found.satellite.tolist() == ["BALL"] * 2 * copies
        assert_array_equal(found.stack(*KINDS), np.tile(plain.stack(*KINDS), (copies, 1)))


@pytest.mark.parametrize(("end", "second", "kept"), [("START", 19, 60), ("STOP", 18, 0)])
def test_states_outside_the_useable_span_are_counted(read, end, second, kept):
    useable = f"USEABLE_{end}_TIME = 2020-01-02T00:00:{second}"
    orbit = read(OEM.replace("STOP_TIME", f"{useable}\nSTOP_TIME"))
    assert (orbit.t.tolist(), list(orbit.skipped.values())) == ([kept], [1])
    assert np.isnan(orbit.covariance).all() == (kept == 60)


def test_an_oem_that_ends_early_is_reported(read):
    with pytest.warns(StatodWarning, match="line 15: the states end 60 s before STOP_TIME"):
        read(OEM[: OEM.index("2020-01-02T00:01:18 0.0")])


REFUSALS = {
    "line 6: .* Add PATH": TDM.replace("MODE = SEQUENTIAL\nPATH = 1,2,1", "TIMETAG_REF = TRANSMIT"),
    "line 10: ANGLE_1 is in rad": TDM_XML.replace("<ANGLE_1>", '<ANGLE_1 units="rad">'),
    "more than TDMs": f"<ndm>{OEM_XML}{TDM_XML.partition('?>')[2]}</ndm>",
    "CORRECTIONS_APPLIED": with_metadata("CORRECTION_RANGE = 0.25"),
    "line 6: RANGE_UNITS": TDM.replace("= km", "= RU"),
    "line 6: .* modulo": with_metadata("RANGE_MODULUS = 500"),
    "line 6: TIME_SYSTEM is TDB": TDM.replace("TAI", "TDB"),
    "5 records of a relay": TDM.replace("1,2,1", "1,2,1,2,1"),
    "line 19": TDM.replace("45.0", "4x.0"),
    "line 21": TDM.replace("002T00:01", "002T00:xx"),
    "line 21: .* cut off": TDM[:-12],
    "line 12": TDM_XML.replace("45.0", "4x.0"),
    "line 15": TDM_XML[:-40],
    "line 4: the frame is TEME": OEM.replace("GCRF", "TEME"),
    "line 15: the states are about MOON": OEM.replace("EARTH", "MOON"),
    "line 16": OEM[: OEM.index(" 7.4")],
    "line 25": OEM[:-25],
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals(read, cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSALS[cause])


@pytest.mark.parametrize(("number", "rows", "skipped"), [(2, 0, 7), (8, 3, 12)])
def test_real_tdm_is_the_same_as_kvn_and_xml(data, number, rows, skipped):
    paths = [data / f"ccsds/TDMExample{number}.{form}" for form in ("txt", "xml")]
    kvn, xml = (parse_tdm(path, read_text(path)) for path in paths)
    assert (len(kvn), sum(kvn.skipped.values())) == (rows, skipped)
    assert kvn.skipped == xml.skipped
    assert_array_equal(kvn.stack(*KINDS), xml.stack(*KINDS))


@pytest.mark.parametrize("form", ["txt", "xml"])
@pytest.mark.parametrize(("number", "cause"), [(4, "RANGE_UNITS"), (6, "RANGE_MODULUS")])
def test_real_ranges_that_cannot_be_resolved(data, number, cause, form):
    with pytest.raises(InputError, match=cause):
        read_tracking(data / f"ccsds/TDMExample{number}.{form}")


@pytest.mark.parametrize(
    ("name", "useable"), [("OEMExample1.txt", 0), ("OEMExample3.txt", 8), ("OEMExample3.xml", 0)]
)
def test_real_oem(data, name, useable):
    # These examples print only the ends of each segment, which are mostly outside the useable span.
    text = read_text(data / "ccsds" / name)
    assert len(parse_oem(name, text)) == useable
    lines = ["" if "USEABLE" in line else line for line in text.split("\n")]
    orbit = parse_oem(name, "\n".join(lines))
    assert orbit.center == "MARS BARYCENTER"
    assert_allclose(orbit.stack("x", "y", "z")[0], [2789.6e3, -280e3, -1746.8e3], atol=60)
    for line, date in zip(orbit.line, orbit.epoch.dates(orbit.t, digits=3), strict=True):
        assert date in lines[line - 1] + lines[line]
