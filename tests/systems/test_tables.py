import pandas as pd
import pytest

from scenarios.world import World
from simulation import InputError, load_case
from tests.systems.small import load, unit


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def case(text, changes=None, section="generators", encoding="utf-8", **spec):
        (tmp_path / "t.csv").write_text(text, encoding=encoding)
        return load_case({"loads": [load(10)], section: {"file": "t.csv", **spec}}, changes)

    return case


def as_typed(*generators):
    return load_case({"loads": [load(10)], "generators": list(generators)}).to_dict()


def test_a_spreadsheet_reads_like_typed_units(read):
    text = (
        "Kraftwerke 2024\n\nName; Max (MW) ;Price [€/MWh];MIN MW;Reserve price up;Must run;Fuel\n"
        "Süd;1.200,5;28,5;300;2;yes;coal\n007;50;90;;-;FALSE;oil\n"
    )
    case = read(text, encoding="cp1252")
    first = unit("Süd", 1200.5, 28.5, min_mw=300, reserve_price={"up": 2}, must_run=True)
    assert case.to_dict() == as_typed(first, unit("007", 50, 90))
    notes = " ".join(World(load_case(case)).notes(1))
    assert "left out as a title" in notes
    assert "left out: 'Fuel'" in notes


def test_blocks_and_curves_have_flat_columns(read):
    text = (
        "name,max_mw,block2_mw,block2_price,block1_mw,block1_price,cost_curve.linear,"
        "cold_start1_off_h,cold_start1_cost\nA,30,20,15,10,12,,4,90\nB,,,,5,7,,,\nC,40,,,,,9,,\n"
    )
    blocks = [{"mw": 10, "price": 12}, {"mw": 20, "price": 15}]
    assert read(text).to_dict() == as_typed(
        {"name": "A", "blocks": blocks, "cold_starts": [{"off_h": 4, "cost": 90}]},
        unit("B", 5, 7),
        {"name": "C", "cost_curve": {"max_mw": 40, "linear": 9}},
    )


def test_loads_share_a_series_file_through_defaults(read):
    text = "name,mw.column,mw.scale,mw\nnorth,N,2,\nsouth,S,,\nflat,,,7\n"
    case = read(text, section="loads", defaults={"mw": {"file": "load.csv"}})
    assert [each["mw"] for each in case.to_dict()["loads"]] == [
        {"file": "load.csv", "column": "N", "scale": 2},
        {"file": "load.csv", "column": "S"},
        7,
    ]


def test_other_headers_are_known_or_can_be_named(read):
    case = read(",Pmax,Kosten,min_mv\nG,10,5,1\n", columns={"price": "kosten"}, ignore=["min_mv"])
    assert case.to_dict() == as_typed(unit("G", 10, 5))


def test_set_reaches_rows_and_the_tables_own_settings(read):
    changes = {"generators.decimal": ",", "generators.G.min_mw": 1, "generators.*.owner": "firm"}
    case = read("name;max_mw;price\nG;1,234;5\n", changes)
    assert case.to_dict() == as_typed(unit("G", 1.234, 5, min_mw=1, owner="firm"))


def test_a_table_can_stand_among_typed_items_and_be_parquet(tmp_path):
    pd.DataFrame({"From bus": [1], "To bus": [2], "x": [0.1]}).to_parquet(tmp_path / "l.parquet")
    (tmp_path / "case.yaml").write_text(
        "lines: [{file: l.parquet}, {from: 2, to: 3, reactance: 1}]\n"
        "loads: [{name: L, bus: 1, mw: 1}]"
    )
    assert [b.name for b in load_case(tmp_path).network().branches] == ["1-2", "2-3"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("name,max_mw,price\nA,1,1\n\nB,1,lots", r"generators.B.blocks\[0\].price.*t.csv, row 4"),
        ("name,max_mw,price,min_mw\nA,1,1,5", r"A.min_mw: 5 is above .*\(t.csv, row 2\)"),
        ("name,max_mw,price\nA,1,1\nA,2,2", r"duplicate.*row 2; t.csv, row 3"),
        ("name,max_mw,price\nA,1,1\n,2,2", r"name: is missing \(t.csv, row 3\)"),
        ("name,max_mw,price\nA,1,", r"t.csv, row 2: max_mw needs a price"),
        ("name,max_mw,block1_mw,block1_price\nA,9,5,1", r"row 2: .* add up to 5"),
        ("name,max_mw,price,min_mv\nA,1,1,1", r"'min_mv' is no field.*did you mean 'min_mw'"),
        ("name,Capacity (kW),price\nA,1,1", r"is in kW"),
        ("name,max_mw,Max (MW),price\nA,1,1,1", r"are the same field"),
        ("eins,zwei\nA,1", r"no header names a field"),
    ],
)
def test_a_fault_names_its_row_or_column(read, text, fault):
    with pytest.raises(InputError, match=fault):
        read(text)


def test_a_missing_table_of_lines_is_the_only_fault(read):
    with pytest.raises(InputError) as caught:
        read("", {"lines.file": "gone.csv", "lines.0.tap": 2}, section="lines")
    assert len(caught.value.faults) == 1
    assert "gone.csv" in caught.value.faults[0]
