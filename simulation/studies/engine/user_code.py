"""The code that workers run: Meltemi's, which they must have, and users' own, which is sent.

That is plug-in files, and what a script or notebook defines.
"""

import importlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import CodeType
from typing import Any
from uuid import uuid4

import cloudpickle  # type: ignore[import-untyped, unused-ignore]

from agents.strategy import STRATEGIES
from market.clearing import CLEARING_MODELS
from market.core.registry import Registry
from simulation.plugins import LOADED, load_entry_points, load_source
from simulation.results.manifest import library_versions

_OURS = ("agents", "market", "scenarios", "simulation")
_PLUGIN_MODULE = "meltemi_plugin_"
_THIS_PROCESS = uuid4().hex


@cache
def software() -> dict[str, str]:
    """What decides a run's figures. Meltemi's version is the same in many commits, so its source
    is hashed, alike whatever the system's line ends and order of files."""
    digest, versions = sha256(), library_versions()
    for package in _OURS:
        folder = Path(importlib.import_module(package).__path__[0])
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
            if name.removesuffix(".py").replace("/", "_").isidentifier():  # no editor's copies
                digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    own = {"Meltemi": f"{versions['meltemi']} with source {digest.hexdigest()[:12]}"}
    return own | {name: versions[name] for name in ("highspy", "numpy", "pyomo", "scipy")}


def pack_code(used: str) -> bytes:
    """Strategies and clearing models go only if `used` names them."""
    return pickle.dumps((_THIS_PROCESS, LOADED, cloudpickle.dumps(list(_defined(used)))))


def load_code(packed: bytes) -> None:
    process, plugins, defined = pickle.loads(packed)
    if process == _THIS_PROCESS:  # a Dask worker that is a thread of the caller
        return
    load_entry_points()
    _forget_earlier_studies()
    for name, source in plugins.items():
        load_source(name, source)
    for module, attribute, name, item in pickle.loads(defined):  # these may build on the plug-ins
        getattr(importlib.import_module(module), attribute).register(name)(item)


def code_hashes(used: str) -> dict[str, str]:
    """For what no plug-in file holds, so that an edited strategy does not resume an old study."""
    found = {name: repr(list(_parts(item))) for _, _, name, item in _defined(used)}
    return {name: sha256(text.encode()).hexdigest() for name, text in found.items()}


def _parts(item: Any) -> Iterator[Any]:
    """A class's or function's own code and plain values, but not the globals that it reads."""
    if isinstance(item, CodeType):
        yield item.co_code, item.co_names
        for constant in item.co_consts:
            yield from _parts(constant)
    elif inspect.isfunction(item):
        yield from _parts(item.__code__)
    elif isinstance(item, type) and hasattr(item, "model_fields"):
        yield [(name, repr(field.default)) for name, field in item.model_fields.items()]
    elif isinstance(item, type):
        for kind in (kind for kind in item.__mro__ if kind.__module__ == item.__module__):
            for name, value in vars(kind).items():
                if inspect.isfunction(value) or not name.startswith("__"):
                    yield from _parts(value)
    elif isinstance(item, int | float | str):
        yield item


def _forget_earlier_studies() -> None:
    """A Dask worker outlives a study, and the next one may use the same names for other code."""
    LOADED.clear()
    for _, _, registry in _registries():
        for name, item in list(registry._items.items()):
            if _home(item).startswith((_PLUGIN_MODULE, "__main__")):
                del registry._items[name]


def _defined(used: str) -> Iterator[tuple[str, str, str, Any]]:
    """What a script, a notebook or an imported module registered, and in which registry."""
    for module, attribute, registry in _registries():
        chosen_by_name = registry is STRATEGIES or registry is CLEARING_MODELS
        for name, item in list(registry._items.items()):
            ours = _home(item).split(".")[0] in _OURS or _home(item).startswith(_PLUGIN_MODULE)
            if not ours and not (chosen_by_name and name.split(".")[-1] not in used):
                yield module, attribute, name, item


def _home(item: Any) -> str:
    return getattr(item, "__module__", None) or "__main__"


def _registries() -> list[tuple[str, str, Registry[Any]]]:
    found = {
        id(value): (name, attribute, value)
        for name, module in list(sys.modules.items())
        if name.split(".")[0] in _OURS
        for attribute, value in vars(module).items()
        if isinstance(value, Registry)
    }
    return list(found.values())
