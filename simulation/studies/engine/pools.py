"""Where jobs run: in this process, in local processes, or on a Dask cluster.

Each pool keeps only a few jobs in flight and yields every answer as it arrives.
"""

import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from itertools import islice
from typing import Any

from market.core.errors import WAKE_S, InputError, RunError
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.studies.engine.jobs import Answer, Job, answer, answer_packed, cause_of, pack
from simulation.studies.engine.worker import prepare_worker

CONNECT_S = 4
NO_WORKERS_S = 30
IDLE_S = 20
"""A local worker leaves after this long without a job, so none outlives a killed study."""
ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM")
}
Answers = Iterator[tuple[Job, Answer]]


class LocalPool:
    """Each worker is an executor of its own, so a run that crashes takes no other with it.

    Loky starts them without importing the caller's script, which therefore needs no main guard.
    """

    def __init__(self, workers: int | None) -> None:
        from loky import cpu_count  # type: ignore[import-untyped, unused-ignore]

        self.size = workers or cpu_count()
        self._started: list[Any] = []

    def run(self, jobs: Sequence[Job], case: Case, files: DataFiles) -> Answers:
        if min(self.size, len(jobs)) <= 1:
            yield from ((job, answer(job, case, files)) for job in jobs)
            return
        parcel, waiting = pack(case, files, jobs), iter(jobs)
        running: dict[Any, tuple[Job, Any, bool]] = {}

        def give(worker: Any, job: Job | None, again: bool = False) -> None:
            if job is not None:
                running[worker.submit(answer_packed, parcel, job)] = (job, worker, again)

        while len(self._started) < min(self.size, len(jobs)):
            self._start()
        for worker in self._started:
            give(worker, next(waiting, None))
        while running:
            for future in wait(running, WAKE_S, FIRST_COMPLETED).done:
                job, worker, again = running.pop(future)
                try:
                    answered = future.result()
                except BrokenExecutor:
                    self._started.remove(worker)
                    worker = self._start()
                    if not again:
                        give(worker, job, again=True)
                        continue
                    answered = Answer(None, "its process died twice, by a crash or lack of memory")
                give(worker, next(waiting, None))
                yield job, answered

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor

        self._started.append(
            ProcessPoolExecutor(1, timeout=IDLE_S, env=ONE_THREAD, initializer=prepare_worker)
        )
        return self._started[-1]

    def close(self) -> None:
        while self._started:
            self._started.pop().shutdown(kill_workers=True)


class DaskPool:
    """The scheduler runs again whatever a lost worker held."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'meltemi[dask]'") from None
        self.address = address
        try:
            self.client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except Exception as error:
            raise InputError(f"the scheduler at {address} cannot be reached: {error}") from None

    def run(self, jobs: Sequence[Job], case: Case, files: DataFiles) -> Answers:
        if not jobs:
            return
        with warnings.catch_warnings():
            # A task, unlike scattered data, can be made again when the worker that held it dies.
            warnings.filterwarnings("ignore", "Sending large graph")
            parcel = self.client.submit(bytes, pack(case, files, jobs), pure=False)
        waiting, running, left = iter(jobs), dict[Any, Job](), len(jobs)
        while left:
            for job in islice(waiting, max(0, 2 * self._threads() - len(running))):
                running[self.client.submit(answer_packed, parcel, job, pure=False)] = job
            for future in self._finished(list(running)):
                left -= 1
                yield running.pop(future), self._answer(future)

    def _threads(self) -> int:
        patience = time.monotonic() + NO_WORKERS_S
        while time.monotonic() < patience:
            try:
                threads = sum(self.client.nthreads().values())
            except Exception as error:
                raise RunError(f"the scheduler at {self.address} was lost: {error}") from None
            if threads:
                return int(threads)
            time.sleep(0.2)
        raise RunError(f"the scheduler at {self.address} has had no worker for {NO_WORKERS_S} s")

    @staticmethod
    def _finished(futures: list[Any]) -> list[Any]:
        """It gives up after a second, so that a lost scheduler or a new worker is noticed."""
        for _ in range(50):
            if done := [future for future in futures if future.done()]:
                return done
            time.sleep(0.02)
        return []

    @staticmethod
    def _answer(future: Any) -> Answer:
        try:
            return Answer(*future.result())
        except Exception as error:
            return Answer(None, cause_of(error))

    def close(self) -> None:
        self.client.close()
