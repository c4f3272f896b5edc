"""YAML without its traps: no silent duplicates, no `no` that is false, no alias bombs."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from market.core.errors import InputError
from scenarios.readers.files.text import read_text

MAX_YAML_BYTES = 50_000_000
MAX_DEPTH = 50
MAX_ALIASED_VALUES = 2_000_000
"""How many values all the aliases of a file may stand for together."""

if TYPE_CHECKING:
    _Base = yaml.SafeLoader
else:
    _Base = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

_TAG = "tag:yaml.org,2002:"
_DIGITS = "[0-9]+(?:_[0-9]+)*"
_PLAIN_VALUES = (
    ("null", "~|null|Null|NULL|", ["~", "n", "N", ""]),
    ("bool", "true|True|TRUE|false|False|FALSE", "tTfF"),
    # 007 stays text, so that it survives as a name; a numeric setting reads it as 7.
    ("int", "[-+]?(?:0|[1-9][0-9]*(?:_[0-9]+)*)", "-+0123456789"),
    (
        "float",
        rf"[-+]?(?:(?:{_DIGITS}\.[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{_DIGITS}[eE][-+]?[0-9]+"
        r"|\.(?:inf|Inf|INF))|\.(?:nan|NaN|NAN)",
        "-+.0123456789",
    ),
    ("timestamp", "[0-9]{4}-[0-9]{2}-[0-9]{2}", "0123456789"),
    ("merge", "<<", "<"),
)


class _Loader(_Base):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, KeyError, AttributeError, IndexError):
            kind = node.tag.removeprefix(_TAG).replace("timestamp", "date")
            problem = f"'{str(node.value)[:40]}' is not a valid {kind}"
            raise _fault(problem, node.start_mark) from None


for _name, _pattern, _first in _PLAIN_VALUES:
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), list(_first))


@dataclass(frozen=True)
class Include:
    """The text or the list after an `!include` tag. Nothing has been read for it."""

    value: object


class _IncludingLoader(_Loader):
    def include(self, node: yaml.Node) -> Include:
        if isinstance(node, yaml.SequenceNode):
            return Include(self.construct_sequence(node, deep=True))
        return Include(node.value if isinstance(node, yaml.ScalarNode) else None)


_IncludingLoader.add_constructor("!include", _IncludingLoader.include)


def load_yaml(path: Path | str, includes: bool = False) -> object:
    """The content of a YAML (or JSON) file as plain Python values, and `Include`s if allowed."""
    loader = _IncludingLoader if includes else _Loader
    return _load(read_text(path, MAX_YAML_BYTES), str(path), loader)


def parse_yaml_value(text: str) -> object:
    """One value typed on the command line, by the same rules as a file."""
    return _load(text, f"the value '{text[:60]}'")


def _load(text: str, source: str, loader: type[_Loader] = _Loader) -> object:
    # A line of white space means nothing, but YAML refuses it when it holds a tab.
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", lambda blank: blank[0].replace("\t", " "), text)
    # Text copied from a web page has no-break spaces where YAML needs ordinary ones.
    text = re.sub(r"(?m)^[- \xa0]*(?:\w+:[ \xa0]+)?", lambda m: m[0].replace("\xa0", " "), text)
    try:
        _check_structure(text)
        return yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain(error, text, source)) from None
    except (yaml.YAMLError, UnicodeError):
        odd = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]", text)
        line = text.count("\n", 0, odd.start() if odd else 0) + 1
        raise InputError(f"{source}, line {line}: remove the control character") from None


def _fault(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


class _Open:
    """A list or a mapping whose end has not been read yet."""

    def __init__(self, anchor: str | None = None, *, mapping: bool = False) -> None:
        self.anchor = anchor
        self.key_lines: dict[str, int] | None = {} if mapping else None
        self.children = 0
        self.size = 1
        self.depth = 0

    def add(self, event: Any, size: int, depth: int) -> None:
        is_key = self.children % 2 == 0 and isinstance(event, yaml.ScalarEvent)
        if self.key_lines is not None and is_key:
            if line := self.key_lines.get(event.value):
                problem = f"duplicate key '{event.value}': it is also on line {line}"
                raise _fault(problem, event.start_mark)
            self.key_lines[event.value] = event.start_mark.line + 1
        self.children += 1
        self.size += size
        self.depth = max(self.depth, depth)


def _check_structure(text: str) -> None:
    """Walk the events before anything is built, since the C loader overflows its stack."""
    stack = [_Open()]
    anchored: dict[str | None, tuple[int, int]] = {}
    aliased = 0
    for event in yaml.parse(text, _Loader):
        size, depth = 1, 0
        if isinstance(event, yaml.ScalarEvent):
            anchored[event.anchor] = size, depth
        elif isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event.anchor, mapping=isinstance(event, yaml.MappingStartEvent)))
        elif isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            size, depth = anchored[done.anchor] = done.size, done.depth + 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                problem = f"the alias *{event.anchor} needs a finished &{event.anchor} above it"
                raise _fault(problem, event.start_mark)
            size, depth = anchored[event.anchor]
            aliased += size
        else:
            continue
        if aliased > MAX_ALIASED_VALUES:
            problem = f"aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} values"
            raise _fault(problem, event.start_mark)
        if len(stack) - 1 + depth > MAX_DEPTH:
            raise _fault(f"nesting is deeper than the limit of {MAX_DEPTH}", event.start_mark)
        if not isinstance(event, yaml.CollectionStartEvent):
            stack[-1].add(event, size, depth)


def _explain(error: yaml.MarkedYAMLError, text: str, source: str) -> str:
    mark = error.problem_mark or error.context_mark
    number = mark.line if mark else 0
    lines = text.split("\n")
    line = lines[min(number, len(lines) - 1)]
    problem = error.problem or "this is not valid YAML"
    if re.match(r"[ -]*\t", line):
        problem = "this line is indented with a tab; YAML needs spaces"
    elif line.startswith("```"):
        problem = "remove the ``` lines round the text"
    elif "nesting depth" in problem:
        problem = f"nesting is deeper than the limit of {MAX_DEPTH}"
    elif "constructor for the tag" in problem:
        problem = "tags that start with ! are not read; put the text in quotes"
    elif re.search("escape|hexdecimal", problem):
        problem += "; write a Windows path with / or in single quotes"
    elif error.context and error.context_mark:
        problem += f" ({error.context}, from line {error.context_mark.line + 1})"
    return f"{source}, line {number + 1}: {problem}"
