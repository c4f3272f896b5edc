"""One run of a study, and everything that must travel with it to a worker."""

import json
import os
import pickle
import platform
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from market.core.errors import InputError, RunError
from scenarios.case.loading import parse_case
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.studies.engine.user_code import load_code, pack_code, software

ANSWERS_VERSION = 3
"""Raise it when the market's rules or the form of an answer change, to retire stored answers."""
_ONE_AT_A_TIME = threading.Lock()
"""Pyomo and the registries are not made for the threads of a Dask worker."""
_installed: dict[str, Any] = {}


@dataclass(frozen=True)
class Job:
    """A call of `function(case, files, **arguments)` on the study's case with `changes` set.

    The function must be at the top level of a module. Its answer, `changes`, `arguments` and
    `label` are JSON, in which NumPy arrays count as lists. `label` names the run to the user.
    """

    label: Mapping[str, Any]
    function: Callable[..., Any]
    changes: Mapping[str, Any] = field(default_factory=dict)
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        """The name of its stored answer."""
        parts = (self.label, self.function.__qualname__, self.changes, self.arguments)
        return sha256(as_json((ANSWERS_VERSION, *parts)).encode()).hexdigest()[:20]

    def __str__(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.label.items())


class Answer(NamedTuple):
    """The JSON that a job returned, or why it failed, and any notes on its worker."""

    text: str | None
    cause: str | None = None
    notes: tuple[str, ...] = ()


def as_json(data: Any) -> str:
    return json.dumps(data, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))


def answer(job: Job, case: Case, files: DataFiles) -> Answer:
    try:
        with threadpool_limits(1):
            return Answer(as_json(job.function(case.changed(job.changes), files, **job.arguments)))
    except (Exception, SystemExit) as error:
        if os.environ.get("MELTEMI_DEBUG"):
            raise
        return Answer(None, cause_of(error))


def _one_solver_thread() -> None:
    """HiGHS sizes its pool of threads at the first solve, and later solves keep that size.

    The pool belongs to the thread that solves, so this is only for a worker's, never the caller's.
    """
    import highspy

    highspy.Highs.resetGlobalScheduler(True)
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.run()


def cause_of(error: BaseException) -> str:
    ours = isinstance(error, InputError | RunError)
    return str(error) if ours else f"{type(error).__name__}: {error}"


def pack(case: Case, files: DataFiles, jobs: Sequence[Job]) -> bytes:
    """The case, its series and the user's code, for a worker that sees none of our files."""
    data, series = case.to_dict(), DataFiles(files.series, files.hashes)
    code = pack_code(names_used(case, jobs))
    inputs = pickle.dumps((data, case.source, str(case.folder), series))
    return pickle.dumps((software(), code, inputs))


def names_used(case: Case, jobs: Sequence[Job]) -> str:
    """A text in which every name that these jobs look up occurs."""
    return "".join({as_json(case.to_dict()), *(variant(job.changes) for job in jobs)})


def variant(changes: Mapping[str, Any]) -> str:
    """The changes as text, apart from those that only tell one seed from another."""
    return as_json({k: v for k, v in changes.items() if k not in ("seed", "data_days")})


def answer_packed(parcel: bytes, job: Job) -> Answer:
    """What a worker runs."""
    with _ONE_AT_A_TIME:
        try:
            if _installed.get("parcel") != parcel:
                _installed.clear()
                _installed.update(inputs=_unpack(parcel), parcel=parcel)
        except Exception as error:
            return Answer(None, f"the worker cannot load the study: {cause_of(error)}")
        _one_solver_thread()
        case, files, notes = _installed["inputs"]
        return answer(job, case, files)._replace(notes=notes)


def _unpack(parcel: bytes) -> tuple[Case, DataFiles, tuple[str, ...]]:
    theirs, code, inputs = pickle.loads(parcel)
    unlike = {
        name: f"{name} {own}, not {theirs.get(name)}"
        for name, own in software().items()
        if theirs.get(name) != own
    }
    found = f"{platform.node()} has {'; '.join(unlike.values())}"
    # These two decide the rules and the schedule, so one study must not mix them.
    if unlike.keys() & {"Meltemi", "highspy"}:
        raise RunError(
            f"{found}. Install the same everywhere,"
            " and restart the workers and the program that started the study"
        )
    notes = (f"the worker on {found}, so its figures may differ from this machine's",)
    load_code(code)
    data, source, folder, files = pickle.loads(inputs)
    return parse_case(data, source, Path(folder)), files, notes if unlike else ()
