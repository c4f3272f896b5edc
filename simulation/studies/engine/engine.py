"""The study engine: it checks jobs, runs those that are not done, and keeps their answers."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, Unpack

import pandas as pd

from market.core.errors import InputError, RunError
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from scenarios.world import World
from simulation.cases import load_case
from simulation.results.files import locked, write_json, write_whole
from simulation.results.manifest import FORMAT, MANIFEST, fingerprint, library_versions
from simulation.results.plain import plain_data
from simulation.results.study import Study, save_study
from simulation.studies.engine.identity import (
    ANSWERS,
    clear_study,
    earlier_study,
    kept_calendar,
    version_notes,
)
from simulation.studies.engine.jobs import ANSWERS_VERSION, Job, as_json, names_used, variant
from simulation.studies.engine.pools import DaskPool, LocalPool
from simulation.studies.engine.user_code import code_hashes


class Execution(TypedDict, total=False):
    """The keywords that every study takes. None of them changes a result."""

    out: str | Path | None
    """The study's folder. The same study goes on where it stopped."""
    workers: int | None
    """Local processes: one for each core if left out, and 1 runs in this process."""
    scheduler: str | None
    """The address of a Dask scheduler, to use in their place."""
    overwrite: bool
    """Start again, and replace the study that `out` holds."""
    progress: Callable[[int, int], None] | None
    """Is told the runs done and their total."""


class Engine:
    """Use it in a `with` block: call `run` once or more, then return `finish`.

    `question` is the study's own arguments, as JSON. With the case, its files and the plug-ins
    they decide whether a folder holds this study or another.
    """

    def __init__(
        self,
        kind: str,
        case: Case,
        question: Mapping[str, Any],
        effort: Literal["exact", "fast"] = "fast",
        **execution: Unpack[Execution],
    ) -> None:
        if unknown := execution.keys() - Execution.__annotations__.keys():
            raise TypeError(f"{kind}() got an unexpected keyword argument '{min(unknown)}'")
        if (workers := execution.get("workers")) is not None and workers < 1:
            raise InputError(f"workers: must be at least 1, not {workers}")
        self.folder = None if (out := execution.get("out")) is None else Path(out)
        self._options = kept_calendar(self.folder, case, bool(execution.get("overwrite")))
        case = case.changed(self._options) if self._options else case
        self.kind, self.case, self.question, self._how = kind, case, question, execution
        self.files = DataFiles()
        self.world = World(case, effort, self.files)
        self.failures: list[dict[str, Any]] = []
        self._stack, self._checked = ExitStack(), set[str]()
        self._manifest: dict[str, Any] = {}
        self._in_memory: dict[str, str] = {}
        self._pool: LocalPool | DaskPool | None = None
        self._version_notes: list[str] = []
        self._asked = self._done = self._reused = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def check(self, changes: Mapping[str, Any]) -> World:
        """The world of a variant. Its faults are raised, and its files are read for the workers."""
        world = World(load_case(self.case, changes), self.world.rules.effort or "fast", self.files)
        world.require_days(world.case.days)
        self._checked.add(variant(changes))
        return world

    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        """Run the jobs, then give each that did not fail with its answer, in the order given.

        Answers are read back one at a time. If every job fails, the first cause is raised.
        """
        listed = list(jobs)
        for job in listed:
            if variant(job.changes) not in self._checked:
                self.check(job.changes)
        pool = self._pool or self._open(listed)
        missing = list({job.key: job for job in listed if self._saved(job) is None}.values())
        self._asked += len(listed)
        self._reused += len(listed) - len(missing)
        self._advance(len(listed) - len(missing))
        causes = {}
        for job, (text, cause, notes) in pool.run(missing, self.case, self.files):
            self._version_notes += [note for note in notes if note not in self._version_notes]
            if text is None:
                causes[job.key] = cause
            elif self.folder is None:
                self._in_memory[job.key] = text
            else:
                write_whole(self.folder / ANSWERS / f"{job.key}.json", text.encode())
            self._advance(1)
        failed = [
            {"run": str(job), "cause": causes[job.key]} for job in listed if job.key in causes
        ]
        self.failures += failed
        if failed and len(self.failures) == self._asked:
            raise RunError(f"every run failed. The first, {failed[0]['run']}: {failed[0]['cause']}")
        return ((job, self._saved(job)[0]) for job in listed if job.key not in causes)

    def finish(
        self, tables: Mapping[str, Any], summary: Mapping[str, Any], notes: Sequence[str] = ()
    ) -> Study:
        """The study, which is also written to its folder. Its tables gain `failures`."""
        if self._pool is None:
            self._open([])
        told = [*notes, *self._version_notes]
        if self.failures:
            told.append(f"{len(self.failures)} of {self._asked} runs failed and are left out")
        tables = {
            **tables,
            "failures": pd.DataFrame(self.failures, columns=["run", "cause"], dtype=str),
        }
        manifest = self._manifest | {
            "complete": not self.failures,
            "summary": plain_data(summary),
            "notes": list(dict.fromkeys(told)),
            "tables": list(tables),
            "failures": self.failures,
            "runs": self._asked,
            "runs_reused": self._reused,
        }
        study = Study(manifest, tables, self.folder)
        if self.folder is not None:
            save_study(study, self.folder)
        return study

    def _advance(self, runs: int) -> None:
        self._done += runs
        if progress := self._how.get("progress"):
            progress(self._done, self._asked)

    def _saved(self, job: Job) -> Any:
        """Its answer in a tuple of one, or None if it has none that can be read."""
        try:
            if self.folder is None:
                return (json.loads(self._in_memory[job.key]),)
            return (json.loads((self.folder / ANSWERS / f"{job.key}.json").read_bytes()),)
        except (KeyError, OSError, ValueError):
            return None

    def _open(self, jobs: Sequence[Job]) -> LocalPool | DaskPool:
        """Every refusal comes before the first write."""
        inputs = fingerprint(self.world)
        inputs["plugins"] |= code_hashes(names_used(self.case, jobs))
        self._manifest = {
            "format_version": FORMAT,
            "answers_version": ANSWERS_VERSION,
            "kind": self.kind,
            "name": self.case.name,
            "period_minutes": self.world.axis.period_minutes,
            "options": self._options,
            "complete": False,
            "question": json.loads(as_json(self.question)),
            "summary": {},
            "notes": ["this study is not finished; start it again to go on"],
            "tables": [],
            "failures": [],
            "versions": library_versions(),
            "inputs": json.loads(as_json(inputs)),
        }
        overwrite = bool(self._how.get("overwrite"))
        if self.folder is not None:
            earlier_study(self.folder, self._manifest, overwrite)
        address = self._how.get("scheduler")
        self._pool = DaskPool(address) if address else LocalPool(self._how.get("workers"))
        self._stack.callback(self._pool.close)
        if self.folder is not None:
            self._stack.enter_context(locked(self.folder))
            before = earlier_study(self.folder, self._manifest, overwrite)
            if before is not None and overwrite:
                clear_study(self.folder, before)
            if before is None or overwrite:
                write_json(self.folder / MANIFEST, self._manifest)
            else:
                self._version_notes = version_notes(before, self._manifest)
        return self._pool
