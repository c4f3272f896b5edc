"""The base of everything that a user can set."""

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
