"""One run of a study, and everything that must travel with it to a worker."""

import json
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle  # type: ignore[import-untyped, unused-ignore]
from threadpoolctl import threadpool_limits

from market.errors import InputError, RunError
from market.registry import Registry
from scenarios.case import Case
from scenarios.loading import parse_case
from scenarios.records import Records
from simulation import __version__
from simulation.plugins import LOADED, load_entry_points, load_source

_OURS = ("agents", "market", "scenarios", "simulation")
_PLUGIN_MODULE = "meltemi_plugin_"
_ONE_AT_A_TIME = threading.Lock()
"""Pyomo and the registries are not made for the threads of a Dask worker."""
_installed: dict[str, Any] = {}


@dataclass(frozen=True)
class Job:
    """A call of `function(case, records, **arguments)` on the study's case with `changes` set.

    The function must be at the top level of a module. Its answer, `changes`, `arguments` and
    `label` are JSON, in which NumPy arrays count as lists. `label` names the run to the user.
    """

    label: Mapping[str, Any]
    function: Callable[..., Any]
    changes: Mapping[str, Any] = field(default_factory=dict)
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        parts = (self.label, self.function.__qualname__, self.changes, self.arguments)
        return sha256(as_json(parts).encode()).hexdigest()[:20]

    def __str__(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.label.items())


class Answer(NamedTuple):
    """The JSON that a job returned, or why it failed."""

    text: str | None
    cause: str | None = None


def as_json(data: Any) -> str:
    return json.dumps(data, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))


def answer(job: Job, case: Case, records: Records) -> Answer:
    try:
        _one_solver_thread()
        with threadpool_limits(1):
            return Answer(
                as_json(job.function(case.changed(job.changes), records, **job.arguments))
            )
    except (Exception, SystemExit) as error:
        if os.environ.get("MELTEMI_DEBUG"):
            raise
        return Answer(None, cause_of(error))


def _one_solver_thread() -> None:
    """HiGHS sizes its pool of threads at the first solve, and later solves keep that size."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.run()


def cause_of(error: BaseException) -> str:
    ours = isinstance(error, InputError | RunError)
    return str(error) if ours else f"{type(error).__name__}: {error}"


def pack(case: Case, records: Records) -> bytes:
    """The case, its series and the user's code, for a worker that sees none of our files."""
    # Classes from a script or notebook go by value; they may need the plug-ins to be loaded first.
    defined = cloudpickle.dumps(list(defined_elsewhere()))
    inputs = (
        case.to_dict(),
        case.source,
        str(case.folder),
        Records(records.series, records.hashes),
    )
    return pickle.dumps((__version__, LOADED, defined, pickle.dumps(inputs)))


def answer_packed(parcel: bytes, job: Job) -> Answer:
    """What a worker runs."""
    with _ONE_AT_A_TIME:
        try:
            if _installed.get("parcel") != parcel:
                _installed.clear()
                _installed.update(inputs=_unpack(parcel), parcel=parcel)
        except Exception as error:
            return Answer(None, f"the worker cannot load the study: {cause_of(error)}")
        return answer(job, *_installed["inputs"])


def _unpack(parcel: bytes) -> tuple[Case, Records]:
    version, plugins, defined, inputs = pickle.loads(parcel)
    if version != __version__:
        raise RunError(f"it has Meltemi {__version__}, and the study was started with {version}")
    load_entry_points()
    _forget_earlier_studies()
    for name, source in plugins.items():
        load_source(name, source)
    for module, attribute, name, item in pickle.loads(defined):
        __import__(module)
        getattr(sys.modules[module], attribute).register(name)(item)
    data, source, folder, records = pickle.loads(inputs)
    return parse_case(data, source, Path(folder)), records


def _forget_earlier_studies() -> None:
    """A Dask worker outlives a study, and the next one may use the same names for other code."""
    LOADED.clear()
    for _, _, registry in _registries():
        for name, item in registry.items():
            if _home(item).startswith((_PLUGIN_MODULE, "__main__")):
                del registry._items[name]


def defined_elsewhere() -> Iterator[tuple[str, str, str, Any]]:
    """What a script, a notebook or an imported module registered, and in which registry."""
    for module, attribute, registry in _registries():
        for name, item in registry.items():
            if _home(item).split(".")[0] not in _OURS and not _home(item).startswith(
                _PLUGIN_MODULE
            ):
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
