"""All 336 real days with learners and contracts: `python -m benchmarks.year`.

It reports the audit, resident memory, and the time of a day in each sixth of the year.
"""

import json
import tempfile
import time
from copy import deepcopy
from pathlib import Path
from typing import Any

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
AGAIN = range(60, 90)


def step_seconds(model: MarketModel, state: Any) -> float:
    model.restore(deepcopy(state))
    began = time.process_time()
    for _ in AGAIN:
        model.step()
    return (time.process_time() - began) / len(AGAIN)


def main() -> None:
    case = load_case(REAL, {"agents": AGENTS, "market.imbalance": "dual"})
    model, clock, memory_mb, states = MarketModel(case), [], [], []

    def progress(done: int, total: int) -> None:
        clock.append(time.process_time())
        memory_mb.append(resident_mb())
        if done == AGAIN.start:
            states.append(deepcopy(model.state()))

    with tempfile.TemporaryDirectory() as folder:
        result = run_days(model, Path(folder), progress)
        result["contracts"] = len(open_run(Path(folder) / "run").contracts)
    daily = np.diff(clock)
    result["seconds_by_sixth"] = [round(part.mean(), 3) for part in np.array_split(daily, 6)]
    result["resident_mb"] = {"day_30": memory_mb[30], "last": memory_mb[-1], "most": max(memory_mb)}
    # Seasons differ, so age shows only when the same days are run again by the year-old model.
    result["same_days_s"] = {"first": daily[AGAIN].mean(), "again": step_seconds(model, states[0])}
    print(json.dumps(result))


if __name__ == "__main__":
    main()
