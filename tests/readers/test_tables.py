import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from market.core.errors import InputError
from scenarios.readers import read_table

UNITS = [{"name": "Ås", "max_mw": 1200.5, "cost": 20}, {"name": "B", "max_mw": 80, "cost": None}]


def table(tmp_path, text, **settings):
    (tmp_path / "units.csv").write_text(text, encoding="utf-8")
    return read_table(tmp_path / "units.csv", **settings)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("name,max_mw,cost\nÅs,1200.5,20\nB,80,\n", [2, 3]),
        ('name, max_mw, cost\n Ås , "1,200.5", 20\nB,80', [2, 3]),
        ("Units, 2024\n\nname;max_mw;cost;\nÅs;1.200,5;20;\n;;;\nB;80;;\n", [4, 6]),
        ("Units, north\nname,max_mw,cost\nÅs,1200.5,20\n# retired\nB,80,\n", [3, 5]),
        ("name\tmax_mw\tcost\nÅs\t1\u202f200,5\t20\nB\t80\t\n", [2, 3]),
        ("name,max_mw,cost\n-,MW,€/MWh\nÅs,1200.5,20\nB,80,\nTotal,1280.5,20", [3, 4]),
        ("sep=|\nname|max_mw|cost\nÅs|1'200.5|20\nB|80|\n", [3, 4]),
    ],
)
def test_spellings_of_one_table(tmp_path, text, rows):
    found = table(tmp_path, text)
    assert (found.columns, found.rows, found.row_numbers) == (list(UNITS[0]), UNITS, rows)


def test_names_survive_as_text(tmp_path):
    found = table(tmp_path, "name,bus\n007,NA\n1e3,inf\n")
    assert found.texts == [{"name": "007", "bus": "NA"}, {"name": "1e3", "bus": "inf"}]
    assert [record["bus"] for record in found.rows] == ["NA", "inf"]


def test_workbook_and_parquet(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Units"], [], list(UNITS[0]), *(list(unit.values()) for unit in UNITS)]:
        book.active.append([None, *row])
    book.create_sheet("Lines").append(["from", "to"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"`sheet`.*Sheet, Lines"):
        read_table(tmp_path / "a.xlsx")
    found = read_table(tmp_path / "a.xlsx", sheet="sheet")
    assert (found.rows, found.row_numbers) == (UNITS, [4, 5])
    pq.write_table(pa.Table.from_pylist(UNITS), tmp_path / "a.parquet")
    assert read_table(tmp_path / "a.parquet").rows == UNITS


def test_a_small_workbook_with_a_far_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "name", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="too large"):
        read_table(tmp_path / "a.xlsx")


def test_an_ambiguous_number_needs_the_setting_or_another_cell(tmp_path):
    text = "name;max_mw\nA;1,234\n"
    with pytest.raises(InputError, match=r"row 2, column 'max_mw'.*ambiguous.*`decimal"):
        table(tmp_path, text)
    assert table(tmp_path, text, decimal=".").rows[0]["max_mw"] == 1234
    assert table(tmp_path, text + "B;0,5\n").rows[0]["max_mw"] == 1.234


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("name,cost,cost\nA,1,2\n", "row 1: the column 'cost' appears 2 times"),
        ("name,cost\nA,1\nB,1,200\n", "row 3, column 3"),
        ('name,cost\nA,1\n"B,2\nC,3\n', "row 3: a quote"),
        ("PK\x03\x04 broken", "workbook"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text)
