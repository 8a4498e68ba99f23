import datetime
import io

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statod.errors import InputError, StatodWarning
from statod.io import read_tracking
from statod.orbit.time import Epoch
from tests.format_samples import DATED_TABLE, TABLE

HEADER, BODY = TABLE.split("\n", 1)
FILLED = BODY.replace(",\n", ",NaN\n")
EUROPEAN = TABLE.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "clean": TABLE,
    "utf-16 with tabs and CRLF": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252 with decimal commas": EUROPEAN.encode("cp1252"),
    "thousands": EUROPEAN.replace("7000000", "7.000.000"),
    "quoted thousands": TABLE.replace("7000000.5", '"7,000,000.5"'),
    "trimmed tabs": TABLE.replace(",\n", "\n").replace(",", "\t"),
    "spaces": "Time (s)  Station  Range (m)  Range rate [m/s]\n" + FILLED.replace(",", "   "),
    "commented header": "# " + (HEADER + "\n" + FILLED).replace(",", " "),
    "title": "Range and time of pass 12,,,\nExported 2021-03-04\n,,,\n" + TABLE,
    "title of numbers": "2021-03-04 to 2021-03-05\n" + TABLE,
    "blank rows": TABLE.replace("\n", "\n\n,,,\n"),
    "capitals and padding": " Time , STATION , Range , Range-Rate\n" + BODY.replace(",", " , "),
    "row of units": HEADER + "\ns,,m,m/s\n" + BODY,
    "trailing commas": TABLE.replace("\n", ",\n"),
    "header again": TABLE.replace("40,", HEADER + "\n40,"),
    "line break in a heading": TABLE.replace("range,", '"range\n(m)",'),
    "code fence": f"```csv\n{TABLE}```\n",
    "no last newline": TABLE.rstrip(),
    "float station": TABLE.replace("337", "337.0"),
}


def assert_is_the_sample(table):
    assert table.epoch is None
    assert table.t.tolist() == [0, 20, 40]
    assert table.station.tolist() == ["Tromsø", "Tromsø", "337"]
    assert table.values["range"].tolist() == [7000000.5, 6976000.25, 6952000.125]
    assert_array_equal(table.values["range_rate"], [-1200.25, np.nan, -1100.5])
    assert not table.skipped


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_table(read, name):
    assert_is_the_sample(read(SPELLINGS[name]))


@pytest.mark.parametrize(
    "content",
    [
        BODY,
        TABLE,
        "A title\n" + BODY,
        BODY.replace("7000000", "7\xa0000\xa0000").replace("1200", "1\xa0200"),
        "a,b,c,d\n" + BODY,
        EUROPEAN.split("\n", 1)[1],
        FILLED.replace(",", " ").replace(".", ","),
    ],
)
def test_columns_stand_in_for_a_header(read, content):
    assert_is_the_sample(read(content, columns=HEADER.split(",")))


def test_columns_keep_the_unit_of_a_header_and_may_not_contradict_it(read):
    for header in ("time,range_km", "when,range_km"):
        assert read(header + "\n0,7\n", columns=["time", "range"]).values["range"] == 7000
    with pytest.raises(InputError, match="line 1: the header has 'range'"):
        read("range,time\n7,0\n", columns=["time", "range"])
    with pytest.raises(InputError, match=r"line 1: the row has 4 cells, but `columns` names 2"):
        read(BODY, columns=["time", "range"])


@pytest.mark.parametrize(
    ("heading", "kind", "factor"),
    [
        ("range_km", "range", 1000),
        ("Range (km)", "range", 1000),
        ("Range in kilometers", "range", 1000),
        ("azimuth [deg]", "azimuth", np.pi / 180),
        ("El (°)", "elevation", np.pi / 180),
        ("dec_arcsec", "declination", np.pi / 180 / 3600),
        ("range_rate_km_s", "range_rate", 1000),
        ("vx_mps", "vx", 1),
        ("Vz (km/sec)", "vz", 1000),
    ],
)
def test_units(read, heading, kind, factor):
    table = read(f"time_min,{heading}\n2,1.5\n")
    assert table.t == 120
    assert_allclose(table.values[kind], 1.5 * factor)


@pytest.mark.parametrize(
    "content",
    [
        DATED_TABLE,
        DATED_TABLE.replace("T", " ").replace(",", "  "),
        DATED_TABLE.replace("T", ",").replace("time", "date,time"),
        DATED_TABLE.replace("T", " ").replace("time", "date time").replace(",", " "),
    ],
)
def test_dates_across_a_leap_second(read, content):
    table = read(content)
    assert table.epoch == Epoch.from_calendar(2016, 12, 31, 23, 59, 59)
    assert table.t.tolist() == [0, 1.5, 2]
    assert table.line.tolist() == [2, 3, 4]


def test_the_time_scale_of_a_table(read):
    expected = Epoch.parse("2020-01-01")
    assert read("time (GPS),x\n2020-01-01T00:00:18,1\n").epoch == expected
    assert read("time,x\n2020-01-01T00:00:37,1\n", scale="TAI").epoch == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,range (furlong)\n0,1\n", "line 1: 'furlong' is not a known unit"),
        ("time,range\n03/04/2021 12:00,1\n", "line 2: .* ambiguous"),
        ('time,range\n0,"1,234"\n', "line 2, range: .* ambiguous"),
        ("time;range\n0;1,5\n1;2.5\n", "line 3, range: .* decimal mark"),
        ("time,range\n0,1\n1,inf\n", "line 3, range: 'inf' is not a number"),
        ("time,range\n0,1\n1,1_0\n", "line 3, range: '1_0' is not a number"),
        ("time,range\n0,1\n,2\n", "line 3: the time is blank"),
        ("time,azimuth\n0,180\n", "line 2: .* azimuth_deg"),
        ("time,range,Range\n0,1,2\n", "line 1: two columns"),
        ("when,range\n0,1\n", "line 1: no column is called time"),
        ("time,range\n", "no rows"),
        ("time,range\n0,1,5\n", "line 2: the row has 3 cells"),
        (TABLE[:-12], "line 4: .* cut off"),
        (BODY, "line 1: .* `columns`"),
    ],
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_damaged_first_row_is_not_taken_for_a_title(read):
    with pytest.raises(InputError, match="line 1, range: '7x'"):
        read("0 7x\n1 8\n", columns=["time", "range"])


def test_day_numbers_do_not_pass_for_seconds_unremarked(read):
    rows = "44259.33405,1\n44259.33474,2\n"
    with pytest.warns(StatodWarning, match="day numbers"):
        read("time,range\n" + rows)
    assert read("time_s,range\n" + rows).t[0] == 44259.33405


def test_what_is_left_out_is_counted(read):
    table = read("time,range,range_sigma,azimuht\n0,1,2,3\n1,,2,3\n")
    assert list(table.values) == ["range"]
    assert table.skipped == {
        "cells of the unknown column 'range_sigma'": 2,
        "cells of the unknown column 'azimuht'. Did you mean 'azimuth'?": 2,
        "rows with no measurement": 1,
    }


def test_a_long_table_keeps_its_rows_and_line_numbers(read):
    text = "time,range\n" + "".join(f"{k},{k}.5\n" for k in range(12_000))
    assert_array_equal(read(text).values["range"], np.arange(12_000) + 0.5)
    with pytest.raises(InputError, match="line 12002"):
        read(text + "1,x\n")


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_a_workbook(read):
    midnight = datetime.datetime(2021, 3, 4)
    rows = [
        ["Pass 1"],
        [],
        ["Time", "Station", "Range (km)", "Range rate"],
        [midnight, 337, 7000.5],
        [midnight + datetime.timedelta(seconds=1.5), 'Big "dish"', None, 2],
    ]
    table = read(workbook(notes=[["Some notes"]], data=rows))
    assert (table.epoch, table.t.tolist()) == (Epoch.parse("2021-03-04"), [0, 1.5])
    assert table.station.tolist() == ["337", 'Big "dish"']
    assert_array_equal(table.stack("range", "range_rate"), [[7000500, np.nan], [np.nan, 2]])
    assert table.line.tolist() == [4, 5]


def test_no_sheet_or_formula_of_a_workbook_is_dropped_in_silence(read):
    good = [["time", "range"], [0, 1]]
    with pytest.raises(InputError, match="sheets a, b"):
        read(workbook(a=good, b=good))
    with pytest.raises(InputError, match="sheet b, line 3"):
        read(workbook(a=[["Notes"]], b=[*good, [1, "oops"]]))
    with pytest.raises(InputError, match="line 3: a formula has no value"):
        read(workbook(a=[*good, [1, "=B2+1"]]))
    with pytest.raises(InputError, match="damaged"):
        read(workbook(a=good)[:-30])


def test_the_term_project(data):
    path = data / "asen5070/observations.txt"
    table = read_tracking(path, columns=HEADER.split(","))
    found = [table.t, table.station.astype(int), table.stack("range", "range_rate")]
    assert_array_equal(np.column_stack(found), np.loadtxt(path))
