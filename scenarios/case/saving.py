"""Writing a case back as YAML."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from market.core.errors import InputError
from scenarios.readers import parse_yaml_value
from scenarios.series.calendar import relative

if TYPE_CHECKING:
    from scenarios.case.schema import Case


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _list(dumper: yaml.SafeDumper, items: list[Any]) -> yaml.Node:
    """A list of flat items, such as lines, reads best with one item on each line."""
    node = dumper.represent_list(items)
    for item in node.value:
        if isinstance(item, yaml.MappingNode):
            item.flow_style = all(isinstance(value, yaml.ScalarNode) for _, value in item.value)
    return node


def _text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    """Quote what our reader would take for a number, such as 1e3, which PyYAML would not."""
    try:
        plain = text[:1].isalpha() or parse_yaml_value(text) == text
    except InputError:
        plain = False
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=None if plain else "'")


_Dumper.add_representer(str, _text)
_Dumper.add_representer(list, _list)


def as_yaml(data: Mapping[str, Any]) -> str:
    return yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=100,
    )


def case_yaml(case: "Case", folder: Path) -> str:
    """The text of a case that is to be kept in `folder`, with its paths made to work from there."""
    data = {"format": case.format} | case.to_dict()
    for series in file_references(data):
        series["file"] = relative((case.folder / series["file"]).resolve(), folder.resolve())
    return as_yaml(data)


def file_references(data: Any) -> Iterator[dict[str, Any]]:
    """Each `{file: ...}` in a case's plain data."""
    if isinstance(data, dict) and isinstance(data.get("file"), str):
        yield data
    elif isinstance(data, dict | list):
        for value in data.values() if isinstance(data, dict) else data:
            yield from file_references(value)
