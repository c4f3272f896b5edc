"""Which field of an asset or a line a table's column stands for."""

import re
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from scenarios.case.faults import fields_of, models_in, types_in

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
    for name, annotation in fields_of(model).items():
        inner = next(models_in(annotation), None)
        if inner is None or float in types_in(annotation):
            names.append(name)
        else:
            prefix = f"{name.removesuffix('s')}1_" if _is_list(annotation) else f"{name}."
            names += [prefix + field for field in fields_of(inner)]
    return names


def squashed(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def item_model(annotation: Any) -> type[BaseModel] | None:
    """What a list of settings holds."""
    item = get_args(annotation)[0] if _is_list(annotation) else None
    return item if isinstance(item, type(BaseModel)) else None


def _within(model: type[BaseModel], key: str) -> Target | None:
    for name, annotation in fields_of(model).items():
        stem, parts = squashed(name), list(types_in(annotation))
        if key == stem:
            return Target((name,), str in parts and float not in parts)
        if item := item_model(annotation):
            found = re.fullmatch(rf"{stem}?(\d{{1,4}})(.+)", key)
            if found and (rest := _within(item, found[2])):
                return Target((name, int(found[1]), *rest.path), rest.is_text)
        elif key.startswith(stem) and not _is_list(annotation):
            for inner in models_in(annotation):
                if rest := _within(inner, key.removeprefix(stem)):
                    return Target((name, *rest.path), rest.is_text)
    return None


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) is list
