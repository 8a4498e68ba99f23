import warnings

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statod.errors import InputError
from statod.orbit.time import SCALES, Epoch


@pytest.mark.parametrize(
    "text",
    [
        "2024-12-31T06:30:00",
        "2024-12-31 06:30",
        " 2024-12-31T06:30:00.000Z ",
        "2024-366T06:30:00",
        "2024-12-31T08:30:00+02:00",
        "2024-12-30T23:00:00-0730",
        "2024/12/31 6:30:00 AM",
        "31 Dec 2024 06:30:00.000",
        "31.12.2024 06:30:00,0",
        "2024-12-31 06:30:00 UTC",
        "2024-12-31T06:30:37 TAI",
        "2024-12-31T06:30:18 GPS",
        "2024-12-31T06:31:09.184 TT",
    ],
)
def test_every_spelling_is_the_same_instant(text):
    assert {Epoch.parse(text)} == {Epoch.from_calendar(2024, 12, 31, 6, 30)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2021", "ambiguous"),
        ("2023-366T00:00:00", "no day 366"),
        ("2023-02-29", "calendar has no"),
        ("2021-03-04T25:00", "time of day"),
        ("2021-03-04T23:59:60", "no second 60"),
        ("2016-12-31T23:58:60", "no second 60"),
        ("2016-12-31T23:59:60 TAI", "no second 60"),
        ("soon", "not a date"),
    ],
)
def test_a_bad_date_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Epoch.parse(text)


@given(st.floats(0, 60 * 365 * 86400))
def test_scales_agree_with_erfa(t):
    start = Epoch.parse("1962-01-01", "TAI")
    tai = start.julian("TAI", t)
    for scale, expected in [("UTC", erfa.taiutc(*tai)), ("TT", erfa.taitt(*tai))]:
        day, fraction = start.julian(scale, t)
        assert abs((day - expected[0]) + (fraction - expected[1])) * 86400 < 1e-8


@pytest.mark.parametrize("date", [(1968, 5, 4, 18, 0, 1.5), (2016, 12, 31, 23, 59, 60.25)])
def test_drifting_utc_and_a_leap_second_agree_with_erfa(date):
    epoch, utc = Epoch.from_calendar(*date), erfa.dtf2d("UTC", *date)
    for scale, expected in [("UTC", utc), ("TAI", erfa.utctai(*utc))]:
        assert abs(np.subtract(epoch.julian(scale), expected).sum()) * 86400 < 1e-8


@given(st.floats(0, 2e9), st.sampled_from(SCALES))
def test_a_written_date_reads_back_exactly(t, scale):
    epoch = Epoch.parse("1972-01-01") + t
    assert Epoch.parse(epoch.iso(scale), scale) == epoch


def test_many_dates_across_a_leap_second():
    start = Epoch.parse("2016-12-31T23:59:59")
    dates = ["2016-12-31T23:59:59.0", "2016-12-31T23:59:60.0", "2017-01-01T00:00:00.0"]
    assert start.dates([0, 1, 1.99], digits=1) == dates
    assert start.seconds_to(dates).tolist() == [0, 1, 2]
    with pytest.raises(InputError, match=r"dates\[3\]"):
        start.seconds_to([*dates, "never"])


def test_order_and_arithmetic():
    epoch = Epoch.parse("2021-03-04")
    assert epoch - 1e-7 < epoch < epoch + np.int64(1)
    assert (epoch + 1e-7) - epoch == 1e-7


def test_the_far_future_gives_no_warning():
    with warnings.catch_warnings(action="error"):
        assert Epoch.parse("2090-01-01").julian("UTC")[1] == 0


def test_a_date_given_to_the_constructor_is_sent_to_parse():
    with pytest.raises(InputError, match=r"Epoch\.parse"):
        Epoch("2021-03-04")
