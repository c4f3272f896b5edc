"""Workbooks whose formulas have no result."""

import io
import zipfile

import openpyxl
import pytest

from market.core.errors import InputError
from scenarios.readers import SeriesFile, SeriesReader, read_table


def workbook(folder, cells, stored, calculated=False):
    """`stored` holds what each formula's cell says of its result."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Notes"
    page = book.create_sheet("Load")
    for row in [("hour", "load"), *enumerate(cells, 1)]:
        page.append(row)
    book.calculation.fullCalcOnLoad = not calculated
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(folder / "a.xlsx", "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode().replace("<v />", "<v/>").replace("<v></v>", "<v/>")
            for result in stored:
                xml = xml.replace("</f><v/>", f"</f>{result}", 1)
            target.writestr(name, xml)


def load(folder, **settings):
    return SeriesReader().read(SeriesFile(file="a.xlsx", **settings), folder)


@pytest.mark.parametrize("stored", ["<v>0</v>", "<v></v>", ""])
def test_a_formula_that_was_never_calculated_is_a_gap(tmp_path, stored):
    workbook(tmp_path, [0, 10, "=B3*2", 30], [stored])
    with pytest.raises(InputError, match="row 4, column 'load': the formula was never calculated"):
        load(tmp_path)
    series = load(tmp_path, fill="linear")
    assert (list(series.values), series.understood["gaps_filled"]) == ([0, 10, 20, 30], 1)
    table = read_table(tmp_path / "a.xlsx")
    assert [row["load"] for row in table.rows] == [0, 10, "#UNCALCULATED", 30]
    assert "cell B4" in table.notes[0]


def test_a_column_of_such_formulas_cannot_be_filled(tmp_path):
    workbook(tmp_path, ["=A2*2"] * 4, ["<v>0</v>"] * 4)
    with pytest.raises(InputError, match="never calculated"):
        load(tmp_path, fill="zero")


def test_a_calculated_zero_is_a_number(tmp_path):
    workbook(tmp_path, [5, "=B2-5", 7], ["<v>0</v>"], calculated=True)
    series = load(tmp_path)
    assert (list(series.values), series.notes) == ([5, 0, 7], [])


def test_a_zero_among_stored_results_is_read_and_told(tmp_path):
    workbook(tmp_path, [5, "=B2-5", "=B2+2"], ["<v>0</v>", "<v>7</v>"])
    series = load(tmp_path)
    assert list(series.values) == [5, 0, 7]
    assert "cell B3: a formula's stored 0" in series.notes[0]


def test_an_error_in_a_table_is_not_an_empty_cell(tmp_path):
    workbook(tmp_path, [5, "#DIV/0!"], [], calculated=True)
    assert read_table(tmp_path / "a.xlsx").rows[1]["load"] == "#DIV/0!"
