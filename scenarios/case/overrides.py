"""Setting a field of a case by its path, as `--set generators.G1.min_mw=5` does."""

from collections.abc import Iterable
from typing import Any

from market.core.errors import InputError, suggest
from scenarios.readers import parse_yaml_value

MOST_LEVELS = 50


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """`a.b=value` texts as paths and values."""
    changes = {}
    for text in settings:
        path, found, value = text.partition("=")
        if not found or not path.strip():
            raise InputError(f"--set {text}: write it as path=value, such as market.gap=0.01")
        try:
            changes[path.strip()] = parse_yaml_value(value)
        except InputError as error:
            raise InputError(f"--set {path}: {error}") from None
    return changes


def set_path(data: Any, path: str, value: Any) -> None:
    """List items go by name, by position from 0, or all at once as `*`."""
    if path.count(".") >= MOST_LEVELS:
        raise InputError(f"cannot set {path[:60]}...: it has more than {MOST_LEVELS} levels")
    try:
        _set(data, path.split("."), value)
    except LookupError as error:
        raise InputError(f"cannot set {path}: {error.args[0]}") from None


def _set(holder: Any, keys: list[str], value: Any) -> None:
    if isinstance(holder, list):
        targets, rest = _items(holder, keys)
    elif isinstance(holder, dict):
        known = {str(key): key for key in holder}
        name, rest = _longest(keys, known)
        targets = [(holder, known.get(name, name))]
    else:
        raise LookupError(f"there is a plain value where '{keys[0]}' would be")
    for parent, key in targets:
        if not rest:
            parent[key] = value
            continue
        inner = parent.get(key) if isinstance(parent, dict) else parent[key]
        if key == "imbalance" and isinstance(inner, str):
            inner = {"rule": inner}
        parent[key] = {} if inner is None else inner
        _set(parent[key], rest, value)


def _longest(keys: list[str], names: Iterable[str]) -> tuple[str, list[str]]:
    """A name may itself hold dots."""
    for count in range(len(keys), 1, -1):
        if (name := ".".join(keys[:count])) in names:
            return name, keys[count:]
    return keys[0], keys[1:]


def _items(items: list[Any], keys: list[str]) -> tuple[list[tuple[Any, Any]], list[str]]:
    if keys[0] == "*":
        return [(items, place) for place in range(len(items))], keys[1:]
    lists = [items, *(inner for inner in items if isinstance(inner, list))]
    named = {
        str(item["name"]): (holder, place)
        for holder in lists
        for place, item in enumerate(holder)
        if isinstance(item, dict) and "name" in item
    }
    name, rest = _longest(keys, named)
    if name in named:
        return [named[name]], rest
    if name.isdecimal() and int(name) < len(items):
        return [(items, int(name))], rest
    raise LookupError(f"no item '{name}'; {suggest(name, named or map(str, range(len(items))))}")
