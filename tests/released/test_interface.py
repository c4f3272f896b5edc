"""All that release 0.1.0's manual shows is still there, with the fields of what it gives."""

import inspect
import json
from pathlib import Path

import pytest

from tests.released import interface

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_bytes())


@pytest.fixture(scope="module")
def reach():
    roots = interface.objects()
    return lambda expression: eval(expression, dict(roots))


def assert_takes(function, released):
    """Every call that the released function took must bind, with each value in its own place."""
    signature = inspect.signature(function)
    names = {text: text.removeprefix("*, ").rstrip("=") for text in released}
    names = {text: name for text, name in names.items() if not name.startswith("*")}
    in_order = [name for text, name in names.items() if not text.startswith("*")]
    assert list(signature.bind_partial(*in_order).arguments) == in_order
    signature.bind(**dict.fromkeys(names.values()))
    signature.bind(**{name: None for text, name in names.items() if not text.endswith("=")})


def test_every_import_works():
    assert [name for name in RELEASED["imports"] if interface.imported(name) is None] == []


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_function_takes_its_released_arguments(name):
    assert_takes(interface.imported(name), RELEASED["functions"][name])


@pytest.mark.parametrize("path", RELEASED["methods"])
def test_a_method_takes_its_released_arguments(path, reach):
    assert_takes(reach(path), RELEASED["methods"][path])


@pytest.mark.parametrize("path", RELEASED["fields"])
def test_an_object_has_its_released_fields(path, reach):
    item = reach(path)
    assert [name for name in RELEASED["fields"][path] if not hasattr(item, name)] == []


@pytest.mark.parametrize("path", RELEASED["keys"])
def test_a_summary_or_table_has_its_released_keys(path, reach):
    found = list(reach(path))
    assert [key for key in RELEASED["keys"][path] if key not in found] == []


def test_every_command_has_its_released_arguments_and_flags():
    today = interface.commands()
    released = ((words, name) for words, names in RELEASED["commands"].items() for name in names)
    assert [(words, name) for words, name in released if name not in today.get(words, ())] == []
