"""Finding a case and reading it."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from market.core.errors import InputError, suggest
from scenarios.case.schema import Case, case_type
from scenarios.case.validation import checked_case
from scenarios.readers import load_yaml

BUILT_IN = Path(__file__).parents[1] / "builtin"
MoreChecks = Callable[[Case], Iterable[str]]


def built_in_cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN.glob("*.yaml"))}


def find_case(name: str | Path) -> Path:
    """A file, a folder that holds case.yaml, or the name of a built-in case."""
    path, built_in = Path(name), built_in_cases()
    try:
        for candidate in (path, path / "case.yaml", built_in.get(str(name))):
            if candidate is not None and candidate.is_file():
                return candidate
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    raise InputError(f"{name}: no such file or built-in case; {suggest(path.stem, built_in)}")


def read_case(
    name: str | Path, changes: Mapping[str, Any] | None = None, more: MoreChecks | None = None
) -> Case:
    path = find_case(name)
    data = load_yaml(path)
    if not isinstance(data, dict):
        raise InputError(f"{path}: a case is a mapping with keys such as generators and loads")
    data.setdefault("name", path.resolve().parent.name if path.stem == "case" else path.stem)
    source = str(name) if path.parent == BUILT_IN else str(path)
    return parse_case(data, source, path.parent, changes, more)


def parse_case(
    data: Mapping[str, Any],
    source: str = "case",
    folder: Path = Path(),
    changes: Mapping[str, Any] | None = None,
    more: MoreChecks | None = None,
) -> Case:
    """`more` adds the checks of higher floors. They see the case without its faulty items."""
    return checked_case(case_type(), _extended(data, source), source, folder, changes, more)


def _extended(data: Mapping[str, Any], source: str) -> Mapping[str, Any]:
    if (name := data.get("extends")) is None:
        return data
    if str(name) not in (known := built_in_cases()):
        raise InputError(f"{source}: extends: no built-in case '{name}'; {suggest(name, known)}")
    base: Any = load_yaml(known[name])
    return {**_extended(base, source), **data, "extends": None}
