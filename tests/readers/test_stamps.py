"""What a column of times means: its zone, its end of the interval, and stamps off the grid."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from market.core.errors import InputError

HOUR, MINUTE = timedelta(hours=1), timedelta(minutes=1)
DAY = datetime(2024, 1, 17)
CHICAGO = "America/Chicago"


def rows(first, count, step=HOUR):
    return [f"{first + i * step},{i}" for i in range(count)]


@pytest.mark.parametrize(
    ("name", "shift_h"),
    [
        *((name, 0) for name in ("UTCTime", "timeutc", "DATETIMEUTC", "HourUTC", "gmt_last")),
        *((name, 0) for name in ("utctimestamp", "INTERVALSTARTTIME_GMT", "Zulu time")),
        *((name, -1) for name in ("GMTIntervalEnd", "GMTINTERVALEND", "utcendtime", "UTCEnd")),
        *((name, -1) for name in ("INTERVALENDTIME_GMT", "UTC Time at End of Hour")),
        *((name, -1) for name in ("Time (UTC+1)", "time_utc_plus_1", "GMT + 01:00")),
        ("Time (UTC−5)", 5),
        *((name, 6) for name in ("LocalTime", "Dutch time", "outcome_time", "mgmt_time", "Trend")),
        *((name, 6) for name in ("Time (UTC-6/UTC-5)", "weekend")),
        *((name, 5) for name in ("intervalending", "PERIODEND", "结束时间", "Время окончания")),
    ],
)
def test_a_header_tells_zone_and_mark_however_it_is_spelled(read, name, shift_h):
    series = read([f"{name},x", *rows(DAY + 7 * HOUR, 9)], timezone=CHICAGO)
    assert series.first == (DAY + (7 + shift_h) * HOUR).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("title", "first_h"),
    [
        ("All times are in UTC", 7),
        ("# Time zone: GMT+1", 6),
        ("# Units: time in UTC, x in kW", 7),
        ("Times are hour ending", 12),
        ("Created 2024-02-01 12:00 UTC", 13),
        ("Export time: 2024-02-01 12:00 UTC", 13),
        ("Report for the period ending January 31", 13),
        ("Run time (UTC): 2024-02-01 12:00", 13),
        ("Time zone: (UTC-06:00) Central Time", 13),
        ("Time zone: UTC-6 (CST/CDT)", 13),
    ],
)
def test_a_title_may_tell_them_too(read, title, first_h):
    series = read([title, "time,x", *rows(DAY + 7 * HOUR, 9)], timezone=CHICAGO)
    assert series.first == (DAY + first_h * HOUR).replace(tzinfo=UTC)


@pytest.mark.parametrize("settings", [{}, {"time_column": "Interval"}])
@pytest.mark.parametrize("start", [datetime(2024, 3, 10, 4), datetime(2024, 11, 3, 3)])
def test_a_local_column_ends_intervals_like_its_twin_in_utc(read, start, settings):
    first = start.replace(tzinfo=UTC)
    ends = [first + h * HOUR for h in range(1, 11)]
    lines = [
        f"{end.astimezone(ZoneInfo(CHICAGO)):%Y-%m-%d %H:%M},{end:%Y-%m-%d %H:%M},{i}"
        for i, end in enumerate(ends)
    ]
    series = read(["Interval,GMTIntervalEnd,LMP", *lines], timezone=CHICAGO, **settings)
    assert (series.first, list(series.values)) == (first, list(range(10)))
    assert series.understood["times_in"] == (CHICAGO if settings else "UTC")


@pytest.mark.parametrize(
    ("name", "first", "minutes", "count", "marks", "told"),
    [
        ("time", "00:05", 5, 168, "end", True),
        ("time", "04:05", 5, 288, "end", True),
        ("time", "10:30", 30, 8, "end", True),
        ("time", "00:15", 15, 14, "end", True),
        ("time", "20:45", 15, 14, "end", True),
        ("SETTLEMENTDATE", "10:35", 5, 40, "end", False),
        ("time", "00:15", 15, 95, "start", True),
        ("time", "01:00", 60, 10, "start", True),
        ("time", "10:00", 15, 17, "start", False),
        ("interval start", "00:05", 5, 168, "start", False),
    ],
)
def test_what_stamps_mark_in_part_of_a_day(read, name, first, minutes, count, marks, told):
    stamp = datetime.fromisoformat(f"{DAY.date()} {first}")
    series = read([f"{name},x", *rows(stamp, count, minutes * MINUTE)])
    assert series.understood["time_marks"] == marks
    assert any(f"taken as the {marks}" in note for note in series.notes) == told
    skipped = (series.first - stamp) // (minutes * MINUTE) + (marks == "end")
    assert series.values[0] == skipped + (60 // minutes - 1) / 2


def test_half_hours_of_utc_that_make_a_local_day_are_starts(read):
    lines = ["utc,x", *rows(DAY + 18.5 * HOUR, 48, 30 * MINUTE)]
    series = read(lines, timezone="Asia/Kolkata")
    assert (series.first_local, len(series.values)) == (DAY + 24 * HOUR, 24)


def test_standard_time_read_with_summer_time_is_told(read):
    lines = ["hour_start_EST,x", *rows(datetime(2024, 7, 1), 5)]
    assert "`timezone: UTC-05:00`" in read(lines, timezone="America/New_York").notes[0]
    assert read(lines, timezone="UTC-05:00").notes == []


QUARTERS = [f"{DAY + q * 15 * MINUTE},10" for q in range(13)]


@pytest.mark.parametrize(
    ("lines", "first_hour"),
    [
        # 70 holds from 00:21 until 00:30, or from 00:15 until 00:21.
        (QUARTERS[:12], 10 + 60 * 9 / 60),
        (QUARTERS[1:], 10 + 60 * 6 / 60),
        # It takes the place of 00:30, and holds until 00:45.
        (QUARTERS[:2] + QUARTERS[3:12], 10 + 60 * 24 / 60),
    ],
)
def test_stamps_off_the_grid_are_weighted_by_time(read, lines, first_hour):
    series = read(["time,x", *sorted([*lines, f"{DAY + 21 * MINUTE},70"])])
    assert (series.first, list(series.values)) == (DAY, pytest.approx([first_hour, 10, 10]))
    assert any("weighted by time" in note for note in series.notes)
    assert series.understood["interval_minutes"] == 15


def test_a_missing_row_is_still_a_gap_among_stamps_off_the_grid(read):
    lines = ["time,x", *QUARTERS[:2], f"{DAY + 21 * MINUTE},70", *QUARTERS[2:5], *QUARTERS[6:12]]
    with pytest.raises(InputError, match="nothing from 2024-01-17 01:15 until 2024-01-17 01:30"):
        read(lines)
    series = read(lines, fill="zero")
    assert list(series.values) == pytest.approx([19, 7.5, 10])
    assert (series.understood["gaps_filled"], series.understood["hours_filled"]) == (1, 0.25)


def test_a_drifting_logger_against_the_mean_of_each_second(read):
    random = np.random.default_rng(1)
    seconds = 300 * np.arange(48) + random.integers(1, 20, 48)
    values = random.integers(0, 100, 48)
    lines = [f"{DAY + timedelta(0, int(s))},{v}" for s, v in zip(seconds, values, strict=True)]
    held = values[np.searchsorted(seconds, np.arange(3600, 4 * 3600), "right") - 1]
    series = read(["time,x", *lines])
    assert series.first == DAY
    assert series.values[1:] == pytest.approx(held.reshape(3, -1).mean(axis=1))


@pytest.mark.parametrize("midnight", [datetime(2024, 3, 10), datetime(2024, 11, 3)])
@pytest.mark.parametrize("hour", [0, 1, 2, 3])
@pytest.mark.parametrize("minute", [2, 32, 57])
def test_an_extra_dispatch_on_the_day_the_clock_changes(read, midnight, hour, minute):
    zone = ZoneInfo("America/New_York")
    first = midnight.replace(tzinfo=zone).astimezone(UTC)
    hours = 23 if midnight.month == 3 else 25
    prices = {first + i * 5 * MINUTE: 10 for i in range(1, 12 * hours + 1)}
    prices[first + hour * HOUR + minute * MINUTE] = 70
    lines = [f"{t.astimezone(zone):%Y-%m-%d %H:%M:%S},{prices[t]}" for t in sorted(prices)]
    series = read(["Time Stamp,LBMP", *lines], timezone=zone.key)
    assert series.first == first
    assert list(series.values) == pytest.approx([10 + 2 * (h == hour) for h in range(hours)])


def test_hours_that_straddle_the_clock_need_their_mark(read):
    lines = ["time,x", *rows(DAY + 45 * MINUTE, 3)]
    with pytest.raises(InputError, match="`time_marks`"):
        read(lines)
    assert list(read(lines, time_marks="start").values) == pytest.approx([0.25, 1.25])


def test_an_interval_that_the_rows_contradict_is_refused(read):
    with pytest.raises(InputError, match="60-minute"):
        read(["time,x", *QUARTERS[:12]], interval_minutes=60)


def test_numbered_hours_in_part_of_a_day(read):
    lines = [f"2024-01-17,{hour},1" for hour in range(7, 15)]
    for name, first_h, told in (("hour", 6, True), ("HE", 6, False), ("hour beginning", 7, False)):
        series = read([f"date,{name},x", *lines])
        assert (series.first, bool(series.notes)) == (DAY + first_h * HOUR, told)
    clocks = [f"2024-01-17,{hour}:00,1" for hour in range(7, 15)]
    assert read(["End date,time,x", *clocks]).first == DAY + 6 * HOUR


def test_hour_25_is_the_repeated_hour_where_it_is_listed_there(read):
    for hours, told in (([1, 2, 25, *range(3, 25)], False), (range(1, 26), True)):
        lines = [f"2024-11-03,{hour},{i}" for i, hour in enumerate(hours)]
        series = read(["OPR_DT,OPR_HR,x", *lines], timezone="America/Los_Angeles")
        assert (list(series.values), bool(series.notes)) == (list(range(25)), told)
