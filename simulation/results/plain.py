"""Results as strict JSON can hold them."""

import math
from collections.abc import Mapping
from typing import Any


def plain_data(data: Any) -> Any:
    """Python's own types, with None for a figure that does not exist."""
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {str(key): plain_data(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain_data(value) for value in data]
    if isinstance(data, float):
        return data if math.isfinite(data) else None
    # By name, since the command line starts without pandas.
    return None if type(data).__name__ == "NAType" else data
