"""A JSON file's objects, as rows that know their place."""

import gzip
import json
import zlib
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.importers.common.rows import Row
from scenarios.readers import read_text
from scenarios.readers.files.text import MAX_FILE_BYTES, decode, read_bytes


def read_json(path: Path) -> Row:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{path}: the key '{key}' appears twice in one object")
            found[key] = value
        return found

    text = _unzipped(path) if path.suffix.lower() == ".gz" else read_text(path)
    try:
        return as_row(str(path), json.loads(text, object_pairs_hook=unique))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to describe a power system") from None


def _unzipped(path: Path) -> str:
    try:
        content = gzip.GzipFile(fileobj=BytesIO(read_bytes(path))).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unzipped: {error}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is too large: over {MAX_FILE_BYTES / 1e6:,.0f} MB unzipped")
    return decode(content, path)[0]


def as_row(place: str, value: Any) -> Row:
    if not isinstance(value, dict):
        raise InputError(f"{place}: must be a JSON object with named values")
    return Row(place, value)


def child(row: Row, key: str) -> Row:
    return as_row(f"{row.place}, {key}", row.raw(key))


def members(row: Row, key: str) -> dict[str, Row]:
    """The objects within an object, by name."""
    group = child(row, key)
    return {name: as_row(f"{group.place}.{name}", item) for name, item in group.values.items()}


def listed(row: Row, key: str) -> list[Any]:
    if not isinstance(values := row.raw(key), list):
        raise row.fault(key, "must be a list")
    return values


def objects(row: Row, key: str) -> list[Row]:
    return [as_row(f"{row.place}.{key}[{n}]", value) for n, value in enumerate(listed(row, key))]


def numbers(row: Row, key: str) -> Array:
    return np.array([row.as_number(f"{key}[{n}]", v) for n, v in enumerate(listed(row, key))])
