"""Reading the lists that users type: strategies with parameters, and values to sweep."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from market.core.errors import InputError
from scenarios.case.schema import Case
from scenarios.readers import parse_yaml_value
from simulation.results.plain import plain_data

StrategyLike = str | Mapping[str, Any]


class Choice(NamedTuple):
    """A strategy as the user named it, and as the case's `agents` section would hold it."""

    label: str
    fields: dict[str, Any]


def split(text: str, separator: str) -> list[str]:
    """Separators inside brackets or quotes do not count."""
    parts, depth, quote = [""], 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "\"'" and parts[-1][-1:] in " =[{,:":
            quote = letter
        else:
            depth += (letter in "[{") - (letter in "]}")
        if letter == separator and not depth and not quote:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


def parse_strategies(given: str | Sequence[StrategyLike], case: Case, owner: str) -> list[Choice]:
    """`a,b:x=1:y=2`, or a list of such names or of mappings.

    The strategy that the case gives this owner keeps the parameters that are not named here.
    Every strategy keeps the owner's `forward_mw`, so that they are compared under one cover.
    """
    items: list[Any] = [] if isinstance(given, str) else list(given)
    for part in split(given, ",") if isinstance(given, str) else ():
        if items and "=" in split(part, ":")[0]:  # a,b:x=1,y=2
            items[-1] += f":{part}"
        else:
            items.append(part)
    if not items:
        raise InputError("strategies: name at least one")
    choices, current = [_choice(item) for item in items], case.agents.get(owner)
    kept = {current.strategy: current.model_dump(exclude_defaults=True)} if current else {}
    cover = {"forward_mw": current.forward_mw} if current and current.forward_mw else {}
    return [Choice(name, cover | kept.get(str(own["strategy"]), {}) | own) for name, own in choices]


def _choice(item: StrategyLike) -> Choice:
    if not isinstance(item, str):
        fields = {"strategy": "truthful", **item}
        named = [f"{key}={as_text(value)}" for key, value in item.items() if key != "strategy"]
        return Choice(":".join([str(fields["strategy"]), *named]), fields)
    name, *settings = split(item, ":")
    if not name or "=" in name or not all("=" in setting for setting in settings):
        raise InputError(f"strategies: cannot read '{item}'; write NAME or NAME:PARAMETER=VALUE")
    pairs = (setting.split("=", 1) for setting in settings)
    return Choice(item, {"strategy": name} | {k.strip(): _value(item, v) for k, v in pairs})


def parse_vary(texts: Iterable[str]) -> dict[str, list[Any]]:
    """`a.b=1,2,3` texts as paths and their values."""
    varied: dict[str, list[Any]] = {}
    for text in texts:
        path, _, listed = (part.strip() for part in text.partition("="))
        if not path or not all(values := split(listed, ",")):
            raise InputError(f"--vary {text}: write it as path=value,value, such as days=7,14")
        if path in varied:
            raise InputError(f"--vary {path}: is given twice; list all its values at once")
        varied[path] = [_value(f"--vary {path}", value) for value in values]
    return varied


def listed_values(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """Each path's values as plain data."""
    varied = {}
    for path, values in vary.items():
        listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        varied[path] = plain_data(list(values)) if listed else []
    if empty := [path for path in vary if not varied[path]]:
        raise InputError(*(f"{path}: give a list of the values to try" for path in empty))
    return varied


def combinations(varied: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(varied, values, strict=True)) for values in product(*varied.values())]


def _value(place: str, text: str) -> Any:
    try:
        return parse_yaml_value(text)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)
