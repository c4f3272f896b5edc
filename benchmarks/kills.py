"""Kill runs at random moments and resume them: `python -m benchmarks.kills [RUNS]`.

Each run is a generated market with strategies, and must end with the tables of an unbroken run.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.fuzz import drawn
from simulation import simulate
from tests.runs.kills import kill_often
from tests.runs.markets import assert_same_tables


def main(runs: int = 10) -> None:
    kills = 0
    for seed in range(1, 2 * runs, 2):
        case = drawn(seed) | {"days": 20}
        with tempfile.TemporaryDirectory() as folder:
            done = kill_often(case, Path(folder), 12, seed)
            assert_same_tables(simulate(case), simulate(case, out=folder, resume=True))
        kills += len(done)
        print(f"{case['name']}, {case['market']['clearing']}: killed at days {done}", flush=True)
    print(f"After {kills} kills, all {runs} runs had the tables of an unbroken run")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
