"""From plain data to a case, or to a list of all its faults at once."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from market.core.errors import InputError
from scenarios.case.checks import case_faults, naming_faults
from scenarios.case.faults import describe, path_of
from scenarios.case.fields import CaseFields
from scenarios.case.overrides import set_path
from scenarios.case.table_sections import TableSections

CaseT = TypeVar("CaseT", bound=CaseFields)


def checked_case(
    model: type[CaseT],
    data: Mapping[str, Any],
    source: str,
    folder: Path,
    changes: Mapping[str, Any] | None = None,
    more: Callable[[CaseT], Iterable[str]] | None = None,
) -> CaseT:
    if "extends" in (changes or {}):
        raise InputError(f"{source}: extends: can be given only in the case itself")
    plain = _unshared({key: value for key, value in data.items() if value is not None})
    tables, faults = TableSections(model, plain, folder), []
    for path, value in (changes or {}).items():
        tables.before_setting(path)
        if path.partition(".")[0] in tables.failed:
            continue
        try:
            set_path(plain, path, _unshared(value))
        except InputError as error:
            faults += error.faults
    if isinstance(plain.get("format"), int) and plain["format"] > 1:
        raise InputError(f"{source}: format {plain['format']} needs a newer version of Meltemi")
    tables.expand_all()
    # Without its lines, every bus of a case would look wrong.
    naming = [] if "lines" in tables.failed else list(naming_faults(plain))
    case, schema_faults = _valid_part(model, plain)
    faults += tables.faults + schema_faults + naming
    if case is not None:
        case._source, case._folder = source, folder.absolute()
        case._notes = tuple(tables.notes)
        faults += case_faults(case, whole=not (schema_faults or tables.failed))
        faults += more(case) if more and faults else ()
    if faults or case is None:
        raise InputError(*(f"{source}: {tables.with_row(f)}" for f in dict.fromkeys(faults)))
    return case


def _unshared(data: Any) -> Any:
    """A copy in which YAML aliases no longer share anything, so one item can change alone."""
    if isinstance(data, Mapping):
        return {key: _unshared(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_unshared(value) for value in data]
    return data.tolist() if hasattr(data, "tolist") else data


def _valid_part(model: type[CaseT], data: dict[str, Any]) -> tuple[CaseT | None, list[str]]:
    """Validate, take out what failed, and go round again: one fault can hide another."""
    faults: list[str] = []
    removed: set[tuple[Any, ...]] = set()
    for _ in range(8):
        try:
            return model.model_validate(data), faults
        except ValidationError as error:
            errors = error.errors()
        spoiled = set()
        for each in errors:
            path = tuple(path_of(each))
            if not any(gone[: len(path)] == path for gone in removed):
                faults += describe(each, model, data)
            spoiled.add(_removable(data, path, each["type"]))
        removed |= spoiled
        for path in sorted(
            spoiled, key=lambda p: [(isinstance(k, str), k) for k in p], reverse=True
        ):
            _remove(data, path)
        if any(isinstance(path[-1], int) for path in spoiled if path):
            removed = {path for path in removed if not any(isinstance(k, int) for k in path)}
    return None, faults


def _removable(data: Any, path: tuple[Any, ...], kind: str) -> tuple[Any, ...]:
    """An unknown key goes alone. Any other fault in a list's item takes the item with it."""
    if kind == "extra_forbidden":
        return path
    for depth, key in enumerate(path):
        if isinstance(data, list):
            return path[: depth + 1] if isinstance(data[int(key)], dict) else path[:depth]
        if not isinstance(data, dict) or key not in data:
            return path[:depth]
        data = data[key]
    return path


def _remove(data: Any, path: tuple[Any, ...]) -> None:
    try:
        for key in path[:-1]:
            data = data[key]
        del data[path[-1]]
    except (LookupError, TypeError):
        pass  # it went with something else, or the next round gives up on it
