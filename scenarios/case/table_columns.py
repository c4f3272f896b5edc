"""Which field of an asset or a line a table's column stands for."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel

ONE_BLOCK = ("max_mw", "price")
"""Columns that give a generator a single block."""

_BRACKETS = re.compile(r"[\[(].*")
_OTHER_UNIT = re.compile(r"\b[kg]wh?\b", re.IGNORECASE)
_SYNONYMS = {
    "name": ("", "id", "unit", "generator", "line"),
    "mw": ("load", "loadmw", "demand", "demandmw"),
    "bus": ("node", "busid"),
    "from": ("frombus", "busfrom", "fromnode", "bus0"),
    "to": ("tobus", "busto", "tonode", "bus1"),
    "reactance": ("x",),
    "limit_mw": ("limit", "rating", "ratingmw", "capacity", "capacitymw"),
    "max_mw": ("pmax", "pmaxmw", "capacity", "capacitymw"),
    "capacity_mw": ("pmax", "pmaxmw", "capacity", "maxmw"),
    "min_mw": ("pmin", "pminmw"),
    "price": ("marginalcost",),
    "start_cost": ("startupcost",),
    "stop_cost": ("shutdowncost",),
}


class Target(NamedTuple):
    """`path` leads from an item to the field. Its numbers count blocks as the headers do."""

    path: tuple[str | int, ...]
    is_text: bool = False


def find_target(model: type[BaseModel], header: str, synonyms: bool = False) -> Target | None:
    """Case, spaces, punctuation and a unit in brackets do not matter."""
    keys = [squashed(header), squashed(_BRACKETS.sub("", header))]
    if synonyms:
        keys = [squashed(field) for field, more in _SYNONYMS.items() if keys[1] in more]
    for key in keys:
        if "blocks" in model.model_fields and key in (flat := {squashed(f): f for f in ONE_BLOCK}):
            return Target((flat[key],))
        if key and (target := _within(model, key)):
            return target
    return None


def other_unit(header: str) -> str | None:
    found = _OTHER_UNIT.search(header.replace("_", " "))
    return found[0] if found else None


def usual_columns(model: type[BaseModel]) -> list[str]:
    """For messages."""
    names = list(ONE_BLOCK) if "blocks" in model.model_fields else []
    for name, annotation in _fields(model):
        parts = list(_parts(annotation))
        inner = next(filter(_is_model, parts), None)
        if inner is None or float in parts:
            names.append(name)
        else:
            prefix = f"{name.removesuffix('s')}1_" if _is_list(annotation) else f"{name}."
            names += [prefix + field for field, _ in _fields(inner)]
    return names


def squashed(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def item_model(annotation: Any) -> type[BaseModel] | None:
    """What a list of settings holds."""
    return next(filter(_is_model, get_args(annotation)), None) if _is_list(annotation) else None


def _within(model: type[BaseModel], key: str) -> Target | None:
    for name, annotation in _fields(model):
        stem, parts = squashed(name), list(_parts(annotation))
        if key == stem:
            return Target((name,), str in parts and float not in parts)
        if item := item_model(annotation):
            found = re.fullmatch(rf"{stem}?(\d{{1,4}})(.+)", key)
            if found and (rest := _within(item, found[2])):
                return Target((name, int(found[1]), *rest.path), rest.is_text)
        elif key.startswith(stem) and not _is_list(annotation):
            for inner in filter(_is_model, parts):
                if rest := _within(inner, key.removeprefix(stem)):
                    return Target((name, *rest.path), rest.is_text)
    return None


def _fields(model: type[BaseModel]) -> list[tuple[str, Any]]:
    return [(field.alias or name, field.annotation) for name, field in model.model_fields.items()]


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _parts(inner)


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) is list


def _is_model(part: Any) -> bool:
    return isinstance(part, type) and get_origin(part) is None and issubclass(part, BaseModel)
