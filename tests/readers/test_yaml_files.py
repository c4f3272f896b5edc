from datetime import date

import pytest
import yaml

from market.core.errors import InputError
from scenarios.readers import load_yaml, parse_yaml_value, read_text
from scenarios.readers.files.yaml_files import MAX_YAML_BYTES
from tests.shared import CASES

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"],
)
def test_encodings_and_line_endings(tmp_path, encoding):
    (tmp_path / "a").write_bytes("name: Tromsø – 5 €\r\nbus: 1\r\n".encode(encoding))
    assert read_text(tmp_path / "a") == "name: Tromsø – 5 €\nbus: 1\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("# Электрическая нагрузка по часам, в мегаваттах\nname: Северная станция\n", "cp1251"),
        ("# Ζήτηση ηλεκτρικής ενέργειας για κάθε ώρα της ημέρας\nname: Κρήτη\n", "cp1253"),
    ],
)
def test_other_code_pages(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    with pytest.warns(UserWarning, match=encoding):
        assert read_text(tmp_path / "a") == text


def test_a_stray_byte_does_not_spoil_utf8(tmp_path):
    (tmp_path / "a").write_bytes("Tromsø Åre ".encode() + "é".encode("cp1252"))
    with pytest.warns(UserWarning, match="mixed"):
        assert read_text(tmp_path / "a") == "Tromsø Åre é"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("-2.5E3", -2500.0),
        ("1_000", 1000),
        ("[no, on, off, NO, yes]", ["no", "on", "off", "NO", "yes"]),
        ("[true, FALSE, null]", [True, False, None]),
        ("[010, 1:30, 0x1F, =]", ["010", "1:30", "0x1F", "="]),
        ("2020-01-31", date(2020, 1, 31)),
        ("{a: &x {p: 1, q: 2}, b: {<<: *x, q: 3}}", {"a": {"p": 1, "q": 2}, "b": {"p": 1, "q": 3}}),
        ("a: 1\n\t\n\t# note\nb: 2", {"a": 1, "b": 2}),
    ],
)
def test_values(text, value):
    assert repr(parse_yaml_value(text)) == repr(value)


def test_agrees_with_pyyaml_on_an_ordinary_case():
    path = CASES / "six-bus.yaml"
    assert load_yaml(path) == yaml.safe_load(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: duplicate key 'a'.*line 1"),
        ("a:\n\tb: 1", "line 2: .*tab"),
        ("a: 1\nb: 2020-02-30", "line 2: '2020-02-30' is not a valid date"),
        ("a: [1, 2\nb: 3", "line 2: .*from line 1"),
        ("a: !!python/name:os.getcwd", "line 1: tags"),
        ('a: "C:\\data\\load.csv"', "line 1: .*Windows path"),
        ("a: 1\nb: \x07", "line 2: .*control character"),
        ("a: &x [*x]", r"line 1: the alias \*x"),
        pytest.param("a: " + "[" * 100_000, "line 1: nesting", id="deep"),
        pytest.param("a: " + "9" * 5000, "line 1: .*not a valid int", id="long"),
        pytest.param(BOMB, "aliases expand", id="bomb"),
    ],
)
def test_faults_name_file_and_line(tmp_path, text, message):
    (tmp_path / "case.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"case\.yaml.*{message}"):
        load_yaml(tmp_path / "case.yaml")


def test_files_that_cannot_be_read(tmp_path):
    with (tmp_path / "big").open("wb") as stream:
        stream.truncate(MAX_YAML_BYTES + 1)
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    faults = {"big": "too large", "binary": "not a text", "absent": "no such file", ".": "folder"}
    for name, message in faults.items():
        with pytest.raises(InputError, match=message):
            load_yaml(tmp_path / name)
