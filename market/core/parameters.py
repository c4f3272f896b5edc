"""The base of everything that a user can set."""

from copy import deepcopy
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import BaseModel, ConfigDict


class Parameters(BaseModel):
    """Typed settings. Unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        validate_assignment=True,
        defer_build=True,
    )


ParametersT = TypeVar("ParametersT", bound=Parameters)


def read_only(settings: ParametersT) -> ParametersT:
    """A copy that shares nothing with the original, and whose fields cannot be assigned to."""
    fields = {
        name: read_only(value) if isinstance(value, Parameters) else deepcopy(value)
        for name, value in settings
    }
    return cast(ParametersT, _make_frozen(type(settings), settings.model_fields_set, fields))


def _make_frozen(kind: type, given: set[str], fields: dict[str, Any]) -> Any:
    return _frozen(kind).model_construct(set(given), **fields)


@cache
def _frozen(kind: type) -> Any:
    body: dict[str, Any] = {"model_config": ConfigDict(frozen=True), "__module__": kind.__module__}
    # Pickle cannot find this class by its name, so it travels as the class that it was made from.
    body["__reduce__"] = lambda self: (_make_frozen, (kind, self.model_fields_set, dict(self)))
    return type(kind.__name__, (kind,), body)
