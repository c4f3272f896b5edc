"""Files laid out as operators publish them, with numbers of our own."""

from datetime import UTC, datetime, timedelta

import pytest

from market.core.errors import InputError
from scenarios.readers import SeriesFile, SeriesReader
from scenarios.readers.files.sheets import read_sheets
from scenarios.readers.series.columns import choose_sheet

DAY = datetime(2024, 1, 17)
HOURS = [DAY + timedelta(hours=h) for h in range(24)]
VALUES = [100.5 + h for h in range(24)]
MADRID = "Europe/Madrid"


def joined(cells, mark=","):
    return mark.join(map(str, cells))


def report(day, labels):
    """Like OMIE's: a row for each quantity, and the days of issue and delivery in the title."""
    issue = day - timedelta(1)
    return [
        f"Mercado;Fecha Emisión :{issue:%d/%m/%Y} - 13:05;;{day:%d/%m/%Y};Precio (EUR/MWh);;",
        "",
        f";{joined(labels, ';')};",
        "Precio español (EUR/MWh);" + "".join(f"  {i},50;" for i in range(len(labels))),
        "Energía (MWh);" + "  7,0;" * len(labels),
        ";" * 20,
    ]


@pytest.mark.parametrize(
    ("day", "hours", "first"),
    [
        (DAY, 24, "2024-01-16 23:00"),
        (datetime(2024, 3, 5), 24, "2024-03-04 23:00"),
        (datetime(2024, 3, 31), 23, "2024-03-30 23:00"),
        (datetime(2024, 10, 27), 25, "2024-10-26 22:00"),
    ],
)
def test_a_row_for_each_quantity(read, day, hours, first):
    settings = {"saved_as": "cp1252", "column": "Precio español", "timezone": MADRID}
    quarters = [f"H{h + 1}Q{q + 1}" for h in range(hours) for q in range(4)]
    for labels, minutes in ((range(1, hours + 1), 60), (quarters, 15)):
        series = read(report(day, labels), minutes=minutes, **settings)
        assert series.first == datetime.fromisoformat(first).replace(tzinfo=UTC)
        assert list(series.values) == [i + 0.5 for i in range(len(labels))]
    energy = read(report(day, quarters), column="Energía", timezone=MADRID)
    assert list(energy.values) == [28] * hours
    with pytest.raises(InputError, match="set `column` to one of: Precio español"):
        read(report(day, quarters))


def test_daily_reports_of_different_lengths_in_a_folder_or_one_file(read, tmp_path):
    (tmp_path / "days").mkdir()
    whole = []
    for day, hours in ((26, 24), (27, 25), (28, 24)):
        whole += (lines := report(datetime(2024, 10, day), range(1, hours + 1)))
        (tmp_path / "days" / f"{30 - day}.txt").write_text("\n".join(lines), encoding="utf-8")
    settings = {"column": "Precio español", "timezone": MADRID}
    expected = [i + 0.5 for hours in (24, 25, 24) for i in range(hours)]
    folder = SeriesReader().read(SeriesFile(file="days", **settings), tmp_path)
    assert list(folder.values) == list(read(whole, **settings).values) == expected


def nodes(day):
    header = "Node,Type,Value," + joined(f"HE {h}" for h in range(1, 25))
    rows = [
        f"{node},Hub,{part},{joined(VALUES if (node, part) == ('B', 'LMP') else [0] * 24)}"
        for node in "AB"
        for part in ("LMP", "MCC")
    ]
    return ["Day Ahead LMPs", day, "", ",,,All Hours-Ending are EST", header, *rows]


def test_a_row_for_each_node(read):
    for choice in (
        {"where": {"Node": "B", "Value": "LMP"}},
        {"where": {"Node": "B"}, "column": "LMP"},
        {"where": {"Value": "LMP"}, "column": "B"},
        {"where": {"Node": "B", "Value": "LMP"}, "column": "LMP"},
        {"column": "B LMP"},
    ):
        series = read(nodes("01/17/2024"), timezone="UTC-5", **choice)
        assert (series.first, list(series.values)) == (HOURS[5].replace(tzinfo=UTC), VALUES)
    with pytest.raises(InputError, match="several columns"):
        read(nodes("01/17/2024"), column="LMP")
    with pytest.raises(InputError, match="`day_first`"):
        read(nodes("01/02/2024"), column="B LMP")
    named = read(nodes("01/02/2024"), name="20240102_lmp.csv", column="B LMP")
    assert named.first == datetime(2024, 1, 2)


@pytest.mark.parametrize(
    "label",
    ["{end}시", "{end}時", "{end:02}h", "HE{end:02}", "{start}", "{start}-{end}", "{end}:00"],
)
def test_names_of_hours_as_columns(read, label):
    header = "day,area," + joined(label.format(start=h, end=h + 1) for h in range(24))
    days = [
        f"2024-01-{day},{area},{joined(VALUES if area == 'N' else [0] * 24)}"
        for day in (17, 18)
        for area in "NS"
    ]
    for choice in ({"column": "N"}, {"where": {"area": "N"}}):
        series = read([header, *days], **choice)
        assert (series.first, list(series.values)) == (DAY, VALUES * 2)


def test_a_position_counts_the_columns_once_the_hours_are_rows(read):
    days = [f"2024-01-{day},{joined(VALUES)}" for day in (17, 18)]
    series = read(["day," + joined(range(1, 25)), *days], column="#3")
    assert list(series.values) == VALUES * 2


def test_a_position_chooses_among_several_tables_by_their_width(read, tmp_path):
    days = [f"2024-01-{day},{joined(VALUES)}" for day in (17, 18)]
    long = ["time,load", *map(joined, zip(HOURS, VALUES, strict=True))]
    read(["day," + joined(range(1, 25)), *days], name="wide.csv")
    read(long, name="long.csv")
    wide, narrow = (
        read_sheets(tmp_path / name, SeriesFile(file=name))[0] for name in ("wide.csv", "long.csv")
    )
    assert choose_sheet([narrow, wide], SeriesFile(file="a", column="#3")).names == wide.names
    with pytest.raises(InputError, match="several tables fit"):
        choose_sheet([narrow, wide], SeriesFile(file="a", column="#2"))
    summary = ["", "statistic,result", "least,3", "most,2", "mean,3"]
    assert list(read(long + summary, column="#2").values) == VALUES


def test_96_points_that_end_at_midnight(read):
    ends = [DAY + timedelta(minutes=15 * q) for q in range(1, 97)]
    lines = ["日期," + joined(f"{end:%H:%M}" for end in ends), "2024年1月17日," + joined(range(96))]
    series = read(lines, saved_as="gbk", minutes=15)
    assert (series.first, list(series.values)) == (DAY, list(range(96)))


def test_24_numbered_columns_may_be_buses(read):
    rows = [joined([value] * 24) for value in VALUES]
    header = joined(range(1, 25))
    timed = [f"time,{header}", *(f"{t},{row}" for t, row in zip(HOURS, rows, strict=True))]
    counted = [f"hour,{header}", *(f"{h},{row}" for h, row in enumerate(rows))]
    assert list(read(timed, column="3").values) == list(read(counted, column="3").values) == VALUES
    bare = [joined(f"Bus {n}" for n in range(1, 25)), *rows]
    indexed = [f",{bare[0]}", *counted[1:]]
    for lines in (bare, indexed):
        assert list(read(lines, column="bus 3").values) == VALUES
        with pytest.raises(InputError, match="`column`"):
            read(lines)


def test_tables_aligned_by_tabs_one_under_the_other(read):
    lines = ["01/17/24\t\t\tRenewables (MW)", "\tHour\t\tGEOTHERMAL\tWIND\t\tSOLAR"]
    lines += [f"\t{h + 1}\t\t1\t\t{h}\t\t3" for h in range(24)]
    lines += ["\t\t", "\t\t\tAll output (MW)", "\tHour\t\tRENEWABLES\tIMPORTS\t\tHYDRO"]
    lines += [f"\t{h + 1}\t\t4\t\t{value}\t\t6" for h, value in enumerate(VALUES)]
    assert list(read(lines, column="WIND").values) == list(range(24))
    series = read(lines, column="IMPORTS", timezone="America/Los_Angeles")
    assert (series.first, list(series.values)) == (HOURS[8].replace(tzinfo=UTC), VALUES)
    assert "of its 2 tables, the one under row 29" in series.notes[0]
    with pytest.raises(InputError, match=r"no table has .*row 2: Hour, GEO.*row 29: Hour, RENEW"):
        read(lines, column="COAL")
    lines[-2] = "\t23\t\t4\t\t6"
    with pytest.raises(InputError, match="row 52, column 'IMPORTS': the cell is empty"):
        read(lines, column="IMPORTS")


def test_tables_with_the_same_columns_are_chosen_by_their_header_row(read):
    north = ["North", "time,load", *(f"{t},1" for t in HOURS)]
    south = ["", "South", "time,load", *map(joined, zip(HOURS, VALUES, strict=True))]
    with pytest.raises(InputError, match=r"also in row 3.*`header_row`"):
        read(north + south)
    assert list(read(north + south, header_row=2).values) == [1] * 24
    assert list(read(north + south, header_row=29).values) == VALUES


def test_summaries_before_hourly_and_five_minute_tables(read):
    lines = [
        "2024/1/17 23:55 UPDATE",
        "ピーク時供給力(万kW),時間帯,予備率(%)",
        "5000,9:00～10:00,12",
        "",
    ]
    lines += ["予想最大電力(万kW),時間帯,更新日", "4400,9:00～10:00,1/17", ""]
    lines += ["DATE,TIME,当日実績(万kW),予測値(万kW)"]
    lines += [f"2024/1/17,{h}:00,{value},0" for h, value in enumerate(VALUES)]
    lines += ["", "最大使用率(%),時間帯", "88,9:00～10:00", "", "DATE,TIME,太陽光発電実績(万kW)"]
    lines += [f"2024/1/17,{i // 12}:{i % 12 * 5:02},{i // 12}" for i in range(288)]
    series = read(lines, saved_as="cp932", column="当日実績")
    assert (series.first, list(series.values)) == (DAY, VALUES)
    assert list(read(lines, saved_as="cp932", column="太陽光").values) == list(range(24))


def test_rows_marked_as_comment_header_and_data(read):
    ends = [f'"{DAY + timedelta(minutes=5 * i):%Y/%m/%d %H:%M:%S}"' for i in range(1, 25)]
    lines = ["C,REPORT,PUBLIC,2024/01/18,04:05:00,1", "I,DISPATCH,SUM,9,SETTLEMENTDATE,DEMAND"]
    lines += [f"D,DISPATCH,SUM,9,{end},5" for end in ends]
    lines += ["I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,RRP,LASTCHANGED"]
    lines += [
        f"D,DISPATCH,PRICE,5,{end},{area},{i},{end}" for i, end in enumerate(ends) for area in "NS"
    ]
    series = read([*lines, 'C,"END OF REPORT",76'], column="RRP", where={"REGIONID": "N"})
    assert (series.first, list(series.values)) == (DAY, [5.5, 17.5])


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ([], ["UTC,MW,1"]),
        ([], [",MW,1"]),
        ([], ["-,1,%"]),
        ([], [",-,-"]),
        ([], ["UTC,MW,100"]),
        ([], ["Europe/Berlin,megawatt,1"]),
        (['# the mast, "north, 5'], []),
        ([f"#line {n}; a, b" for n in range(60)], []),
        ([], ["UTC,MW,°C"]),
        ([], ["yyyy-mm-dd hh:mm,МВт,1"]),
        ([], ["stamp,active power,ratio", "local,MW,1"]),
        (['# {"a": "b", "c": "d", "e": "f", "g": true, "h": 1}'], []),
        (["#Wind, by hour, at the mast, made up, for tests"], ["# checked, twice, by, eye"]),
        (["Wind, by hour, at the mast, made up, for tests"], []),
        (["// wind, by hour, at the mast, made up"], []),
    ],
)
def test_titles_comments_and_units_round_the_header(read, above, below):
    rows = [f"{t},{value},0.5" for t, value in zip(HOURS, VALUES, strict=True)]
    series = read([*above, "time,power,share", *below, *rows], column="power")
    assert (series.first.replace(tzinfo=None), list(series.values)) == (DAY, VALUES)


def test_comments_among_the_rows_and_titles_over_spaced_columns(read):
    rows = [joined(row) for row in zip(HOURS, VALUES, strict=True)]
    assert list(read(["time,x", *rows[:5], "#new meter, a, b", *rows[5:]]).values) == VALUES
    spaced = [f"{h + 1}   {value}   0" for h, value in enumerate(VALUES)]
    assert list(read(["Wind report", "Hour  WIND  SUN", *spaced], column="WIND").values) == VALUES


def test_a_first_row_of_ones_is_data(read):
    assert list(read(["hour,unit,x", "1,MW,1", "2,MW,5"], column="x").values) == [1, 5]


def test_the_column_that_a_comment_puts_in_utc_is_used(read):
    rows = [f"{t},{t + timedelta(hours=1)},{t.hour}" for t in HOURS]
    top = ["# Units: time in UTC, local_time in Europe/Berlin, wind in kW", "time,local_time,wind"]
    assert read(top + rows, timezone="Europe/Lisbon").first == DAY.replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("encoding", "time", "name"),
    [
        ("gbk", "时间", "负荷"),
        ("gbk", "time", "煤"),
        ("big5", "時間", "負載"),
        ("cp932", "日時", "需要"),
        ("euc_jp", "日時", "需要"),
        ("cp949", "일시", "수요"),
        ("cp1251", "time", "ГЭС"),
        ("koi8-r", "Дата", "Потребление"),
        ("cp866", "Дата", "Потребление"),
        ("cp1250", "Čas", "Zatížení"),
        ("cp1254", "Tarih", "Güneş"),
    ],
)
def test_the_name_asked_for_settles_the_code_page(read, encoding, time, name):
    rows = [f"{t},0,{value}" for t, value in zip(HOURS, VALUES, strict=True)]
    series = read([f"{time},x,{name}", *rows], saved_as=encoding, column=name)
    assert (series.understood["column"], list(series.values)) == (name, VALUES)


@pytest.mark.parametrize(
    ("encoding", "header", "label"),
    [
        ("gbk", "日期,时刻,统调负荷", "2024年1月17日,{start}时00分"),
        ("cp932", "受渡日,時間帯,システムプライス(円/kWh)", "2024/01/17,{start}:00～{end}:00"),
        ("cp949", "날짜,시간,전력수요", "2024년 1월 17일,{end}시"),
        ("cp1251", "Дата,Час,Потребление", "17 января 2024 г.,{start}"),
    ],
)
def test_other_scripts_with_no_name_given(read, encoding, header, label):
    rows = [f"{label.format(start=h, end=h + 1)},{value}" for h, value in enumerate(VALUES)]
    series = read([header, *rows], saved_as=encoding)
    assert (series.first, list(series.values)) == (DAY, VALUES)
    assert series.understood["column"] == header.split(",")[-1]


@pytest.mark.parametrize(
    "details",
    [
        ["Site,Ridge", "Latitude,52.1", "Longitude,11.2", "Height,80", "Roughness,0.1", "Zone,3"],
        ["Wind, by hour", "Exported,2024-05-01"],
        ["latitude,longitude", "52.1,11.2"],
    ],
)
def test_details_above_and_statistics_below_are_no_part_of_the_series(read, details):
    rows = [joined(row) for row in zip(HOURS, VALUES, strict=True)]
    summary = ["", "statistic,result", "least,1", "most,2", "mean,3", "median,4"]
    lines = [*details, "time,wind", *rows[:9], "time,wind", *rows[9:], *summary]
    for settings in ({}, {"column": "wind"}, {"header_row": len(details) + 1}):
        assert list(read(lines, **settings).values) == VALUES


def test_a_zone_among_the_details_of_a_site(read):
    top = ["latitude,utc_offset_seconds,timezone", "52.1,0,GMT", "", "time,wind"]
    series = read([*top, *(f"{t},1" for t in HOURS)], timezone=MADRID)
    assert series.first == DAY.replace(tzinfo=UTC)


def test_undated_tables_are_not_strung_together(read):
    table = ["hour,load", *(f"{h + 1},{value}" for h, value in enumerate(VALUES))]
    with pytest.raises(InputError, match=r"row 29: another table.*`header_row`"):
        read(["North", *table, "South", *table])
    series = read(["Day 2024-01-17", *table, "Day 2024-01-18", *table])
    assert (series.first, list(series.values)) == (DAY, VALUES * 2)


@pytest.mark.parametrize(("between", "second"), [(",,", "when"), (",", "time")])
def test_tables_side_by_side_keep_their_own_times(read, between, second):
    right = [f"{t + timedelta(2)},{t.hour}" for t in HOURS[:20]] + [","] * 4
    rows = [f"{t},1{between}{beside}" for t, beside in zip(HOURS, right, strict=True)]
    lines = [f"time,load{between}{second},price", *rows]
    series = read(lines, column="price")
    assert (series.first, list(series.values)) == (DAY + timedelta(2), list(range(20)))
    assert read(lines, column="load").first == DAY


def test_hours_as_columns_with_merged_dates_and_a_closing_mean(read):
    rows = [
        f"{day},{area},{joined(VALUES)}"
        for d in (17, 18)
        for day, area in ((f"2024-01-{d}", "N"), ("", "S"))
    ]
    lines = [f"date,area,{joined(range(1, 25))}", *rows, f"Mean,,{joined(VALUES)}"]
    series = read(lines, column="S")
    assert (series.first, list(series.values)) == (DAY, VALUES * 2)
