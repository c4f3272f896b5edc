"""Each file is written from known instants by the standard library, and must give them back."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from market.core.errors import InputError
from scenarios.readers import SeriesFile, SeriesReader

START = datetime(2024, 1, 13)
TIMES = [START + timedelta(hours=h) for h in range(48)]
VALUES = [1000.5 + h for h in range(48)]
HOUR = timedelta(hours=1)


def plain(spelling="%Y-%m-%d %H:%M", times=TIMES):
    return ["time;load", *(f"{t:{spelling}};{v}" for t, v in zip(times, VALUES, strict=False))]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%m/%d %H",
        "%d.%m.%Y %H.%M",
        "%d/%m/%y %Hh%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%a, %d %B %Y %H:%M",
        "%b %d, %Y %I %p",
        "%d. Jänner %Y %H:%M Uhr",
        "%d de enero de %Y %H:%M",
        "%Y年%m月%d日 %H:%M",
        "%H:%M %d/%m/%Y",
        "%Y%m%d%H",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
    ],
)
def test_date_spellings(read, spelling):
    series = read(plain(spelling))
    assert (series.first, series.first_local, list(series.values)) == (START, START, VALUES)


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Date;Time", lambda t: f"{t:%d.%m.%Y;%H:%M}"),
        ("Date;Hour", lambda t: f"{t:%Y%m%d};{t.hour}"),
        ("Date;Hour", lambda t: f"{t:%Y-%m-%d};{t.hour * 100}"),
        ("Date;HE", lambda t: f"{t:%Y-%m-%d};HE{t.hour + 1:02}"),
        ("Date;Hour Ending", lambda t: f"{t:%Y-%m-%d};{t.hour + 1:02}:00"),
        ("Date;Time", lambda t: f"{t:%Y-%m-%d};{t + HOUR:%H:%M}"),
        ("Päivä;Tunti", lambda t: f"{t:%Y-%m-%d};{t.hour + 1}"),
        ("Date;Hours", lambda t: f"{t:%Y-%m-%d;%H:%M}-{t + HOUR:%H:%M}"),
        ("Date;Hours", lambda t: f"{t:%Y-%m-%d;%H}–{t + HOUR:%H}"),
        ("Date;Time", lambda t: f"{'' if t.hour else t.date()};{t:%H:%M}"),
        ("Date", lambda t: f"{t:%Y-%m-%d}"),
        ("MTU", lambda t: f"{t:%d/%m/%Y %H:%M:%S} - {t + HOUR:%d/%m/%Y %H:%M:%S}"),
        ("End;Start", lambda t: f"{t + HOUR};{t}"),
        ("Interval end", lambda t: f"{t + HOUR}"),
        ("Time", lambda t: f"{t + HOUR}"),
        ("Time", lambda t: f"{45291 + t.day + t.hour / 24:.5f}"),
        ("day;month;year;hour;minute", lambda t: f"{t:%d;%m;%Y;%H;%M}"),
        (";time", lambda t: f"{TIMES.index(t)};{t}"),
    ],
)
def test_time_layouts(read, header, label):
    series = read([f"{header};x", *(f"{label(t)};{v}" for t, v in zip(TIMES, VALUES, strict=True))])
    assert (series.first, list(series.values)) == (START, VALUES)


def test_titles_units_footers_and_disorder(read):
    rows = [f" {t} ; 1.0{h:02},5 ;" for h, t in enumerate(TIMES)]
    random.Random(1).shuffle(rows)
    top = ["Load, by hour", "Exported;2024-05-01", "", " Time ; LOAD ;", ";MW;"]
    series = read([*top, *rows[:9], ";;", top[3], *rows[9:], "Total;99"], column="load", scale=2)
    assert list(series.values / 2) == VALUES
    assert (series.understood["header_row"], series.understood["decimal"]) == (4, ",")
    assert any("row 56: left out as a footer" in note for note in series.notes)


@pytest.mark.parametrize(
    "lines",
    [
        ["1.5", "2", "3.25"],
        ["1,5", "2,0", "3,25", "7,0"],
        ["wind farm", "1,5", "2", "3,25"],
        ["hour,load", "2,2", "1,1.5", "3,3.25"],
        ["time load", "00:00  1.5", "01:00  2", "02:00  3.25"],
        [",load", "0,1.5", "1,2", "2,3.25"],
    ],
)
def test_files_without_dates(read, lines):
    series = read(lines)
    assert (series.first, series.first_local, list(series.values[:3])) == (
        None,
        None,
        [1.5, 2, 3.25],
    )


CHANGES = [
    ("Europe/Berlin", datetime(2024, 3, 30)),
    ("Europe/Berlin", datetime(2024, 10, 26)),
    ("America/Chicago", datetime(2024, 3, 9)),
    ("America/Chicago", datetime(2024, 11, 2)),
    ("Australia/Adelaide", datetime(2024, 4, 6)),
]


def clock_rows(style, local, step):
    for index, t in enumerate(local):
        end = (t.astimezone(UTC) + step).astimezone(t.tzinfo)
        passed = t.timestamp() - t.replace(hour=0, minute=0, fold=0).timestamp()
        shown_s = t.hour * 3600 + t.minute * 60
        label = {
            "start": f"{t:%Y-%m-%d;%H:%M}",
            "offset": f"{t:%Y-%m-%d;%H:%M%z}",
            "end by the new clock": f"{end:%Y-%m-%d;%H:%M}",
            "end by the old clock": f"{t + step:%Y-%m-%d;%H:%M}",
            "counted": f"{t.date()};{passed // step.seconds + 1:.0f}",
            "numbered by the clock": f"{t.date()};{shown_s // step.seconds + 1}",
        }[style]
        yield f"{label};{index}"


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(("zone", "midnight"), CHANGES)
def test_clock_changes(read, zone, midnight, minutes):
    step, per_hour = timedelta(minutes=minutes), 60 // minutes
    first = midnight.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    local = [(first + i * step).astimezone(ZoneInfo(zone)) for i in range(72 * per_hour)]
    expected = np.arange(72 * per_hour).reshape(72, -1).mean(axis=1)
    ends = ["end by the new clock", "end by the old clock"]
    for style in ["start", "offset", "counted", "numbered by the clock", *ends]:
        rows = list(clock_rows(style, local, step))
        header = "date;period ending;x" if style in ends else "date;period;x"
        for ordered in (rows, rows[::-1]):
            series = read([header, *ordered], timezone=zone)
            assert list(series.values) == list(expected), style
            assert (series.first, series.first_local) == (first, midnight - local[0].dst()), style


def test_zones_that_the_file_states(read):
    by_offset = read(plain("%Y-%m-%dT%H:%M-05:00"))
    assert (by_offset.first, by_offset.first_local) == (START.replace(hour=5, tzinfo=UTC), START)
    by_header = read(["Time (UTC);x", *plain()[1:]], timezone="europe/athens")
    assert (by_header.first, by_header.first_local) == (START.replace(tzinfo=UTC), START + 2 * HOUR)
    for spelling in ("%d.%m.%Y %H:%M - %d.%m.%Y %H:59 (UTC)", "%Y-%m-%d %H:%M;UTC"):
        stated = read(plain(spelling)[1:], timezone="Europe/Berlin")
        assert stated.first == START.replace(tzinfo=UTC)
    unix = read(["timestamp,x", "1705104000000,1", "1705107600000,2"])
    assert unix.first == START.replace(tzinfo=UTC)
    summer = read(["t,x", "2024-07-01 00:00,1", "2024-07-01 01:00,2"], timezone="Europe/Dublin")
    assert summer.first_local == datetime(2024, 6, 30, 23)


@pytest.mark.parametrize(
    ("header", "unit", "value"),
    [
        ("wind [MW]", None, 2.5),
        ("wind [MWh]", None, 10),
        ("wind_kwh", None, 10),
        ("EUR/MWh", None, 2.5),
        ("price_mwh", None, 2.5),
        ("wind", "energy", 10),
        ("level [MWh]", "power", 2.5),
    ],
)
def test_energy_is_summed_and_part_hours_are_told(read, header, unit, value):
    rows = [f"{START + (i - 1) * HOUR / 4},{i}" for i in range(7)]
    series = read([f"time,{header}", *rows], unit=unit)
    assert (series.first, list(series.values)) == (START, [value])
    assert "15 minutes at the start" in series.notes[-2]
    assert "30 minutes at the end" in series.notes[-1]


def test_hours_followed_by_quarter_hours(read):
    quarters = [f"{TIMES[24] + i * HOUR / 4};{VALUES[24 + i // 4]}" for i in range(96)]
    assert list(read(plain()[:25] + quarters).values) == VALUES
    periods = [f"2024;1;13;{i + 1};{VALUES[i]}" for i in range(24)]
    periods += [f"2024;1;14;{i + 1};{VALUES[24 + i // 4]}" for i in range(96)]
    assert list(read(periods).values) == VALUES


def test_a_row_for_each_day(read):
    days = [f"{TIMES[h].date()},{','.join(map(str, VALUES[h : h + 24]))}," for h in (0, 24)]
    series = read(["Date," + ",".join(f"H{h}" for h in range(1, 26)), *days])
    assert (series.first, list(series.values)) == (START, VALUES)


def test_site_details_before_the_header_and_dates_that_look_like_numbers(read):
    rows = [f"44;{row}" for row in plain("%Y%m%d%H")[1:]]
    series = read(["site;lat;lon;height", "Ås;59.7;10.8;92", "id;MESS;F", *rows], column="F")
    assert (series.first, list(series.values)) == (START, VALUES)


def test_several_series_in_one_column(read):
    lines = ["time;x;area", *(f"{row};{area}" for row in plain()[1:] for area in ("N", "S"))]
    with pytest.raises(InputError, match="`where`"):
        read(lines)
    assert list(read(lines, where={"area": "S"}).values) == VALUES


def test_day_or_month_first(read):
    lines = plain("01/02/2024 %H:%M", TIMES[:24])
    with pytest.raises(InputError, match=r"row 2.*ambiguous.*`day_first`"):
        read(lines)
    assert read(lines, day_first=True).first == datetime(2024, 2, 1)
    assert read(lines, day_first=False).first == datetime(2024, 1, 2)
    longer = read(lines + plain("01/03/2024 %H:%M", TIMES[:24])[1:])
    assert longer.first == datetime(2024, 1, 2)
    assert "`day_first`" in longer.notes[0]


@pytest.mark.parametrize(
    ("fill", "values"),
    [("linear", [1, 2, 3, 4, 5]), ("previous", [1, 1, 1, 4, 5]), ("zero", [1, 0, 0, 4, 5])],
)
def test_gaps_are_filled_only_when_asked(read, fill, values):
    lines = ["hour,x", "1,1", "2,n/a", "4,4", "5,5"]
    with pytest.raises(InputError, match=r"(?s)row 4: a gap.*row 3, column 'x': 'n/a'.*`fill`"):
        read(lines)
    series = read(lines, fill=fill)
    assert list(series.values) == values
    assert "filled 2 h" in series.notes[-1]


def test_empty_ends_and_long_intervals(read):
    series = read([*plain(), "2024-01-15 00:00;-"], drop_empty_ends=True)
    assert list(series.values) == VALUES
    daily = read(["date,MWh", "2024-01-13,24", "2024-01-14,48"], interval_minutes=1440)
    assert list(daily.values) == [1] * 24 + [2] * 24


@pytest.mark.parametrize(
    ("lines", "settings", "message"),
    [
        (plain(), {"column": "lod"}, "did you mean 'load'"),
        (plain(), {"timezone": "Berlin"}, "Europe/Berlin"),
        (plain()[:1], {}, "no column of numbers"),
        (["a,b", "1.5,2.5"], {}, "set `column` to one of: a, b"),
        (["t,x,x", "1,2,3"], {"column": "x"}, "several columns"),
        ([*plain(), "2024-01-14 23:00;7"], {}, "row 50.*also in row 49.*`timezone`"),
        ([*plain(), "2024-02-30 00:00;7"], {}, "row 50, column 'time'.*not a date"),
        ([*plain(), "2024-01-15 00:20;7"], {}, "row 50.*60-minute"),
        ([*plain(), "2290-01-15 00:00;7"], {"fill": "zero"}, "200 years"),
        ([*plain(), "2024-01-15 00:00;inf"], {}, "row 50.*not a number"),
        (["time;x", "soon;1", *plain()[1:]], {}, "row 2.*'soon'"),
        (plain("%Y-W02-6 %H:%M"), {}, "row 2.*not understood as a time"),
        (plain(times=TIMES[::3]), {}, "180 minutes.*`interval_minutes`"),
        (plain("2024-03-31 %H:%M", TIMES[:24]), {"timezone": "CET"}, "row 4.*does not exist"),
        (["hour;x", "1;1.234", "2;987"], {}, "row 2.*ambiguous.*`decimal"),
        (["hour,x", "1,987", "2,1,234"], {}, "row 3: there are more cells"),
        (["x", "1", "oops", "3"], {}, "row 3.*'oops'"),
        (["x", "oops", "1", "3"], {"column": "x"}, "row 2 is taken as the header"),
    ],
)
def test_faults_name_the_place_and_the_setting(read, lines, settings, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read(lines, **settings)


def test_workbook_parquet_and_folder(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "x"])
    for time, value in zip(TIMES, VALUES, strict=True):
        book.active.append([time.date(), time.time(), value])
    book.create_sheet("About", 0).append(["Made in", 2024])
    book.save(tmp_path / "a.xlsx")
    times = pa.array([t.replace(tzinfo=UTC) for t in TIMES], pa.timestamp("ns", "Europe/Berlin"))
    pq.write_table(pa.table({"x": VALUES, "time": times}), tmp_path / "a.parquet")
    (tmp_path / "days").mkdir()
    (tmp_path / "days" / "README.txt").write_text("Two days")
    for h in (0, 24):
        rows = "".join(f"{i + 1},{VALUES[h + i]}\n" for i in range(24))
        (tmp_path / "days" / f"load_{TIMES[h]:%Y%m%d}.csv").write_text(f"hour,x\n{rows}")
    for file, first in [
        ("a.xlsx", START),
        ("a.parquet", START.replace(tzinfo=UTC)),
        ("days", START),
    ]:
        series = SeriesReader().read(SeriesFile(file=file), tmp_path)
        assert (series.first, list(series.values)) == (first, VALUES)
    assert [file.name for file in series.files] == ["load_20240113.csv", "load_20240114.csv"]


def test_a_file_is_parsed_once(tmp_path):
    (tmp_path / "a.csv").write_text("hour,a,b\n1,1,2\n2,3,4\n")
    reader = SeriesReader()
    assert list(reader.read(SeriesFile(file="a.csv", column="a"), tmp_path).values) == [1, 3]
    (tmp_path / "a.csv").unlink()
    assert list(reader.read(SeriesFile(file="a.csv", column="b"), tmp_path).values) == [2, 4]
