"""What a file says of itself is used, what is guessed is checked, and what is not understood is said."""

from datetime import UTC, datetime, timedelta

import lvm_read
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

from support import loggers
from support.loggers import NOON
from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import HOUR, SECOND, concatenate
from wavetwin_edge.core.stamps import NO_TIME, StampReader, nanoseconds
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.core.values import NumberReader
from wavetwin_edge.files.record import read_files

QUARTER = SECOND // 4


@pytest.fixture
def read(tmp_path):
    def read(content, columns=("load",), **clock):
        (path := tmp_path / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
        samples = concatenate(list(read_files([path], Layout(columns, Clock(**clock)), tally := Tally())))
        return samples, " ".join(tally.sentences())

    return read


def table(header, *times):
    return f"{header},load\n" + "".join(f"{time},{row}.5\n" for row, time in enumerate(times))


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T12:00:07,25Z", "2026-03-14 21:00:07.25 JST", "2026-03-14 21:00:07.25 UTC+9", "2026-03-14 12:0:7.25",
        "2026-03-14T17:30:07.25+5:30", "2026-03-14T13:00:07.25+01:00[Europe/Madrid]", "2026-03-14 12:00:07:250",
        "Sat, 14 Mar 2026 12:00:07.25 GMT", "Sat Mar 14 12:00:07.25 2026", "Sat Mar 14 13:00:07.25 CET 2026",
        "Sat Mar 14 2026 21:00:07.25 GMT+0900 (Japan Standard Time)", "14/Mar/2026:07:00:07.25 -0500",
        "2026-03-14-12-00-07-250", "2026_03_14_12_00_07.25", "14.03.2026 12.00.07,25", "DT#2026-03-14-12:00:07.25",
        "20260314120007.25", "20260314120007250", "20260314T120007.25Z", "20260314_120007250", "2026-073T12:00:07.25",
        "12:00:07.250 PM 3/14/2026", "Saturday, March 14th, 2026 at 12:00:07.25 p.m.", "14MAR2026:12:00:07.25",
        "2026年3月14日 12時00分07.25秒", "14. März 2026 12h00m07.25s", "2026:03:14 12:00:07.25",
        "/Date(1773489607250)/", "03/14/26 12:00:07.25", "14.03.26 12:00:07.25", "2026-03-13 23:00:07.25-13",
        "２０２６-03-14 12:00:07.25",
    ],
)  # fmt: skip
def test_every_usual_spelling_of_a_stamp(cell):
    assert StampReader(Clock(), "it").from_cells([cell]).tolist() == [NOON + 7 * SECOND + QUARTER]


@pytest.mark.parametrize(
    "cell",
    ["2026-03-14 12:00 IST", "2026-02-30 12:00", "2026-03-14 24:01", "2026-366", "2026-03-14 12:00:07:25", "07:25.5"],
)
def test_what_is_no_sure_stamp_is_none(cell):
    assert StampReader(Clock(), "it").from_text([cell]).tolist() == [NO_TIME]


@given(
    st.datetimes(datetime(1971, 1, 1), datetime(2060, 1, 1), timezones=st.just(UTC)),  # noqa: DTZ001
    st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%A, %B %d, %Y", "%Y%m%d", "%Y-%j"]),
    st.sampled_from([" %H:%M:%S.%f", "T%H%M%S.%fZ", " %I:%M:%S,%f %p", "_%H-%M-%S-%f", " %H:%M:%S.%f %z"]),
)
def test_what_strftime_writes_is_read_back(moment, date, clock):
    assert StampReader(Clock(), "it").from_text([moment.strftime(date + clock)]).tolist() == [nanoseconds(moment)]


ISO = [f"2026-03-14 {{0}}:00:00.{each}" for each in ("00", "25", "50")]
DATED = {
    "zone in the heading": table("Time (UTC+9)", *(each.format(21) for each in ISO)),
    "as a HOBO has it": table('"Date Time, GMT-05:00"', *(each.format("07") for each in ISO)),
    "zone by name": table("timestamp [Europe/Madrid]", *(each.format(13) for each in ISO)),
    "zone in the preamble": "# Time zone: +01:00\n" + table("time", *(each.format(13) for each in ISO)),
    "a stamp under any name": table(
        "uptime,Zeitstempel", *(f"{row},{each.format(12)}" for row, each in enumerate(ISO))
    ),
    "date and time under any names": table("Tag,n,Uhr", *(each.format(12).replace(" ", ",7,") for each in ISO)),
    "time before date": table("GPS time,day", *(",".join(each.format(12).split()[::-1]) for each in ISO)),
    "date as digits": table("date,clock", *(each.format(12).replace("-", "").replace(" ", ",") for each in ISO)),
    "seconds of the day": table("date,time (s)", *(f"2026-03-14,{43200 + each / 4}" for each in range(3))),
    "start in the preamble": "Rig 4\nStart time: 2026-03-14 12:00:00\n" + table("t", 0, 0.25, 0.5),
    "date and time above": "Date,14.03.2026\nTime,12:00:00\n\n" + table("Elapsed [msec]", 0, 250, 500),
    "a date above times of day": "# Date: 14 March 2026\n" + table("time", "12:00:00", "12:00:00.25", "12:00:00.5"),
    "elapsed as a clock": "Started;2026-03-14T12:00Z\n" + table("time", "00:00:00", "00:00:00.25", "00:00:00.5"),
    "a rate above": "Start: 2026-03-14 12:00\nSample rate: 4 Hz\n" + table("other", 1, 1, 1),
    "since": table("time (minutes since 2026-03-14 11:00)", 60, 60 + 1 / 240, 60 + 1 / 120),
    "unit in a row": "Date: 2026-03-14 12:00\n" + table("time", 0, 250, 500).replace("\n0,", "\nms,kN\n0,"),
    "microseconds": "t0=2026-03-14 12:00\n" + table("TimeMicros", 0, 250_000, 500_000),
    "hundredths": "Start=2026-03-14 12:00\n" + table("time [10 ms]", 0, 25, 50),
    "trailing heading": table("time", *(each.format(12) for each in ISO)).replace("load", "load,comment"),
}


@pytest.mark.parametrize("content", DATED.values(), ids=DATED)
def test_a_file_is_dated_by_what_it_says_and_holds(read, content):
    samples, said = read(content)
    np.testing.assert_allclose(samples.time - NOON, [0, QUARTER, 2 * QUARTER], atol=10)
    assert (samples.columns["load"].tolist(), said) == ([0.5, 1.5, 2.5], "")


def test_times_of_day_go_on_past_midnight_from_the_start(read):
    samples, _ = read(
        table("time", "23:59:59.75", "00:00:00", "00:00:00.25"), start="2026-03-14", timezone="Asia/Tokyo"
    )
    assert (samples.time - NOON - 3 * HOUR).tolist() == [-QUARTER, 0, QUARTER]


@pytest.mark.parametrize(
    ("start", "count"), [("1904-01-01", 3856334400), ("2000-01-01", 826804800), ("2026-01-01", NOON // SECOND)]
)
def test_a_start_is_obeyed_but_does_not_shift_epoch_time(read, start, count):
    assert read(table("time", count, count + 1), start=start)[0].time[0] == NOON


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (table("time", 3982478400, 3982478401), "1900-01-01 for NTP"),
        (table("time", "25-07-19 12:00:00", "25-07-19 12:00:01"), "year first or last"),
        (table("date", *["2026-03-14"] * 30), "all its rows have the time"),
    ],
)
def test_an_absurd_or_ambiguous_time_is_refused(read, content, said):
    with pytest.raises(InputError, match=said):
        read(content)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (table("time [ticks]", 0, 1), "the unit of 'time [ticks]' is not known"),
        (table("Local time", "2026-03-14 12:00", "2026-03-14 12:01"), "give [time] timezone"),
        ("Calibrated: 2019-05-06\n" + table("time", 0, 1), "is not taken for its start"),
        ("Start: 03/04/2026 12:00\n" + table("time", 0, 1), "is ambiguous"),
        (table("time", *np.arange(200) / 86400), "within one second"),
        (table("time", "2091-01-01 12:00", "2091-01-01 12:01"), "in the future"),
        (table("time", "19/07/25 12:00", "19/07/25 12:01"), "It is taken to be last"),
    ],
)
def test_what_is_not_understood_or_looks_wrong_is_said(read, content, said):
    assert said in read(content)[1]


@pytest.mark.parametrize(
    ("above", "code", "is_missing"),
    [
        ("", -2147483648, True), ("", 9.91e37, True), ("", -7999, False),
        ('"TOA5","pier"\n', -7999, True),
        ("# missing_value = -999\n", -999, True), ("No data;-99.9\n", -99.9, True),
        ("Missing samples: 12\n", 12, False),
    ],
)  # fmt: skip
def test_a_loggers_own_code_is_a_missing_value(read, above, code, is_missing):
    assert np.isnan(read(f"{above}time,load\n1,2\n2,{code}\n")[0].columns["load"][1]) == is_missing


def test_a_short_row_counts_if_it_has_every_wanted_column(read):
    samples, said = read("time,load,a,b\n1,1,0,0\n2,2\n3\n4,4,0\n5,5,0,0\n6,6,0,0\n")
    assert (samples.columns["load"].tolist(), "too few or too many fields: 1" in said) == ([1, 2, 4, 5, 6], True)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("-   12.5", -12.5), ("+0012.50kg", 12.5), ("12.5 kN", 12.5), ("1.25D+01", 12.5), ("0x1F", 31), ("ON", 1),
        ("\x02 12.5\x03", 12.5), ("12.5°C", 12.5), ("1,250.5 N", 1250.5), ("12.5k", None), ("12:30", None),
        ("3ERR", None), ("1.2.3", None), ("OL", None), ("12 5", None),
    ],
)  # fmt: skip
def test_numbers_as_instruments_print_them(cell, value):
    assert NumberReader("load").read(cell) == value


def test_a_meter_that_changes_its_range_is_not_misread_and_south_is_negative():
    assert [*map(NumberReader("supply").read, ["1.2 V", "950 mV", "1.3V"])] == [1.2, None, 1.3]
    assert [*map(NumberReader("Lat").read, ["33.9S", "33.9°N"])] == [-33.9, 33.9]


@pytest.mark.parametrize(("later", "gap"), [(600, 598), (2.004, 0), (0, 0)])
def test_a_tdms_segment_begins_at_its_own_start_unless_that_only_goes_on_or_is_repeated(read, tmp_path, later, gap):
    with TdmsWriter(path := tmp_path / "a.tdms") as writer:
        for after in 0, later:
            start = datetime(2026, 3, 14, 12) + timedelta(seconds=after)  # noqa: DTZ001
            writer.write_segment(
                [ChannelObject("g", "load", np.ones(100), {"wf_start_time": start, "wf_increment": 0.02})]
            )
    expected = NOON + np.arange(200) * SECOND // 50 + np.repeat([0, gap * SECOND], 100)
    np.testing.assert_allclose(read(path.read_bytes())[0].time - expected, 0, atol=2000)


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize(("separator", "mark"), [("\t", "."), ("\t", ","), (",", ".")])
def test_lvm_has_the_values_that_lvm_read_finds_and_each_segments_start(read, x_columns, separator, mark):
    samples, said = read(
        text := loggers.lvm(x_columns, 50, separator, mark), ["load", "angle"], timezone="Europe/Madrid"
    )
    theirs = lvm_read.read_lines(text.splitlines(keepends=True), separator)
    for name, values in samples.columns.items():
        expected = [theirs[each]["data"][:, theirs[each]["Channel names"].index(name)] for each in range(2)]
        np.testing.assert_array_equal(values, np.concatenate(expected))
    offsets = np.tile(np.arange(50) * SECOND // 50, 2) + np.repeat([0, 600 * SECOND], 50)
    np.testing.assert_allclose(samples.time - (NOON - HOUR + QUARTER), offsets, atol=10)
    assert said == ""


def test_mcap_gives_each_sample_of_a_stream_and_each_message_its_own_time(read):
    samples, said = read(loggers.mcap(70), ["ain0", "/gps/fix/latitude", "gps.fix.spread.2", "battery/data"])
    found = {
        name: (samples.time[~np.isnan(each)] - NOON, each[~np.isnan(each)]) for name, each in samples.columns.items()
    }
    np.testing.assert_array_equal(found["ain0"], [np.arange(7000) * 10**7, np.arange(7000)])
    np.testing.assert_array_equal(found["/gps/fix/latitude"], [np.arange(70) * SECOND + 5, [58.97] * 70])
    np.testing.assert_array_equal(found["battery/data"], [np.arange(1, 71) * SECOND + 7, [24.5] * 70])
    assert (set(found["gps.fix.spread.2"][1]), said) == ({2}, "")


def test_an_mcap_file_that_lost_its_power_is_read_as_far_as_it_goes(read):
    samples, said = read((whole := loggers.mcap(70))[: len(whole) // 2], ["ain0"])
    assert (2000 < len(samples) < 5000, "cut off" in said) == (True, True)
    np.testing.assert_array_equal(samples.columns["ain0"], np.arange(len(samples)))


def test_each_instrument_in_a_file_may_have_its_own_decimal_mark(read):
    samples, said = read("time;a;load\n1;1.5;2,125\n2;1.5;2,25\n", ["a", "load"])
    assert (samples.columns["load"].tolist(), said) == ([2.125, 2.25], "")
