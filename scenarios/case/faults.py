"""Pydantic's errors in plain words, each with its place: `generators.G1.min_mw`."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from market.core.errors import InputError, suggest

ModelT = TypeVar("ModelT", bound=BaseModel)
Location = Sequence[int | str]

_WORDS = {
    "missing": "is missing",
    "finite_number": "must be a finite number, not NaN or infinity",
    "model_type": "must be a mapping of keys to values",
    "dict_type": "must be a mapping of keys to values",
    "list_type": "must be a list",
}


def validated(model: type[ModelT], data: Any, place: str = "") -> ModelT:
    """The model for this data, or an InputError that lists every fault, each led by `place`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = (fault for each in error.errors() for fault in describe(each, model, data))
        raise InputError(*(place + fault for fault in faults)) from None


def path_of(error: ErrorDetails) -> list[int | str]:
    """The error's location without the tags of unions."""
    return [key for key in error["loc"] if not (isinstance(key, str) and key.startswith("<"))]


def describe(error: ErrorDetails, model: type[BaseModel], data: Any) -> Iterator[str]:
    location, kind = path_of(error), error["type"]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        causes = cause.faults
    elif kind in ("extra_forbidden", "invalid_key"):
        causes = [f"unknown key; {suggest(location[-1], _keys_at(model, error['loc'][:-1]))}"]
    elif kind.startswith("date_"):
        causes = [
            f"must be a date with the year first, as 2024-01-31; it is {error['input']!s:.60}"
        ]
    elif kind in _WORDS or cause is not None:
        causes = [_WORDS.get(kind) or str(cause)]
    else:
        shown = repr(error["input"])
        shown = shown if len(shown) <= 60 else shown[:57] + "..."
        causes = [f"{error['msg'].replace('Input should', 'must')}; it is {shown}"]
    place = named_place(location, data)
    for text in causes:
        yield f"{place}: {text}" if place else text


def named_place(location: Location, data: Any) -> str:
    """List items go by their name where they have one."""
    text = ""
    for key in location:
        try:
            data = data[key]
        except (LookupError, TypeError):
            data = None
        if isinstance(key, int) and isinstance(data, dict) and data.get("name") not in (None, ""):
            text += f".{data['name']}"
        else:
            text += f"[{key}]" if isinstance(key, int) else f".{key}"
    return text.lstrip(".")


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    for key in location:
        model = next(models_in(fields_of(model).get(str(key))), model)
    return list(fields_of(model))


def fields_of(model: type[BaseModel]) -> dict[str, Any]:
    """Each field's type, by the key that a case writes."""
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from types_in(inner)


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    return (part for part in types_in(annotation) if isinstance(part, type(BaseModel)))
