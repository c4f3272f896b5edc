"""All 336 real days with learners and contracts: `python -m benchmarks.year [DAYS]`.

It reports the audit, the resident memory after day 30 and at the end, and the time of a day.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.memory import resident_mb
from benchmarks.work import REAL, run_days
from simulation import load_case, open_run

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


def main(days: int = 336) -> None:
    case = load_case(REAL, {"agents": AGENTS, "market.imbalance": "dual", "days": days})
    clock, memory_mb = [], {}

    def progress(done: int, total: int) -> None:
        clock.append(time.process_time())
        if done in (30, total // 2, total):
            memory_mb[done] = resident_mb()

    with tempfile.TemporaryDirectory() as folder:
        result = run_days(case, Path(folder), progress)
        result["contracts"] = len(open_run(Path(folder) / "run").contracts)
    sixths = [round(float(part.mean()), 3) for part in np.array_split(np.diff(clock), 6)]
    print(json.dumps(result | {"resident_mb": memory_mb, "seconds_a_day_by_sixth": sixths}))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
