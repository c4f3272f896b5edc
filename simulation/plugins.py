"""Users' own code: files given with `--plugin`, and installed packages' entry points."""

import codecs
import hashlib
import sys
from functools import cache
from importlib.metadata import entry_points
from itertools import count
from pathlib import Path
from traceback import extract_tb
from types import ModuleType

from market.core.errors import InputError

ENTRY_POINT_GROUP = "meltemi.plugins"
_UTF_16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
LOADED: dict[str, bytes] = {}
"""The source of each plug-in file by its name, for manifests and for workers."""
_NAMES: dict[Path, str] = {}


def load_plugin(path: str | Path) -> None:
    """Run a Python file, which registers its strategies, clearing models or rules."""
    path = Path(path)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: the plug-in cannot be read: {error.strerror}") from None
    name = _name_of(path.resolve(), source, path.name)
    load_source(name, source, str(path))
    _NAMES[path.resolve()] = name


def _name_of(path: Path, source: bytes, base: str) -> str:
    """Files of one base name are numbered. Their folders stay out, so that a run can be moved."""
    if _NAMES.get(path) in LOADED:
        return _NAMES[path]  # an edited file replaces its earlier self
    names = (base if n == 1 else f"{base} ({n})" for n in count(1))
    return next(name for name in names if LOADED.get(name, source) == source)


def load_source(name: str, source: bytes, origin: str | None = None) -> None:
    if LOADED.get(name) == source:
        return
    module_name = "meltemi_plugin_" + hashlib.sha256(name.encode()).hexdigest()[:12]
    sys.modules[module_name] = module = ModuleType(module_name)
    module.__file__ = origin = origin or name
    try:
        # Windows PowerShell saves as UTF-16, which Python cannot read.
        text = source.decode("utf-16") if source.startswith(_UTF_16_MARKS) else source
        exec(compile(text, origin, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module_name]
        lines = [f.lineno for f in extract_tb(error.__traceback__) if f.filename == origin]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cause = f"{type(error).__name__}: {error}"
        place = f"{origin}, line {line}" if line else origin
        raise InputError(f"{place}: the plug-in failed to load: {cause}") from error
    LOADED[name] = source


@cache
def load_entry_points() -> None:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(
                f"the installed plug-in {entry.name} failed to load: {cause}"
            ) from error
