"""All 336 real days with learners and contracts: `python -m benchmarks.year`.

It reports the audit, resident memory, and the time of a day in each sixth of the year.
"""

import json
import tempfile
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.memory import resident_mb
from benchmarks.work import REAL, run_days
from simulation import MarketModel, load_case, open_run

AGENTS = {
    "north": {"strategy": "roth_erev"},
    "east": {"strategy": "q_learning"},
    "west": {"strategy": "bandit"},
    "breeze": {"strategy": "learning"},
    "gale": {"strategy": "quantile"},
    "homes": {"strategy": "adaptive"},
    "offices": {"strategy": "paired"},
    "mill": {"strategy": "flexible"},
}
AGAIN = range(60, 80)
"""The days that are run again at the end."""


@cache
def this_model() -> MarketModel:
    return MarketModel(load_case(REAL, {"agents": AGENTS, "market.imbalance": "dual"}))


def step_seconds(state: bytes) -> float:
    model = this_model()
    model.restore(json.loads(zlib.decompress(state)))
    began = time.process_time()
    model.step()
    return time.process_time() - began


def old_against_young(states: list[bytes]) -> float:
    """Seasons differ, so age shows only on the same days: this process and a new one take turns."""
    with ProcessPoolExecutor(1, get_context("spawn")) as young:
        pairs = [(step_seconds(s), young.submit(step_seconds, s).result()) for s in states]
    old_s, young_s = np.sum(pairs[1:], axis=0)  # the first day compiles the model
    return float(old_s / young_s)


def main() -> None:
    model, clock, memory_mb, states = this_model(), [], [], []

    def progress(done: int, total: int) -> None:
        clock.append(time.process_time())
        memory_mb.append(resident_mb())
        if done in AGAIN:
            states.append(zlib.compress(json.dumps(model.state()).encode()))

    with tempfile.TemporaryDirectory() as folder:
        result = run_days(model, Path(folder), progress)
        result["contracts"] = len(open_run(Path(folder) / "run").contracts)
    daily = np.diff(clock)
    result["seconds_by_sixth"] = [round(part.mean(), 3) for part in np.array_split(daily, 6)]
    result["resident_mb"] = {"day_30": memory_mb[30], "last": memory_mb[-1], "most": max(memory_mb)}
    result["old_against_young"] = old_against_young(states)
    print(json.dumps(result))


if __name__ == "__main__":
    main()
