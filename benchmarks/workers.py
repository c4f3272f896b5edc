"""How a study scales: two workers against one, and the caller's memory against the runs.

Run it on an idle machine; it takes about ten minutes.
"""

import json
import statistics
import tempfile
import time
from typing import Any

from benchmarks.memory import resident_mb
from simulation.studies.compare.study import compare

REPEATS = 3


def _study(seeds: int, days: int, workers: int) -> Any:
    with tempfile.TemporaryDirectory() as out:
        return compare(
            "oligopoly", "north", "truthful,bandit", seeds, days, out=out, workers=workers
        )


def _seconds(workers: int, seeds: int, days: int) -> tuple[float, Any]:
    began = time.perf_counter()
    study = _study(seeds, days, workers)
    return time.perf_counter() - began, study.runs


def caller_memory_mb() -> dict[int, float]:
    """Resident memory after ever larger studies."""
    sizes = {}
    for runs in (20, 200, 2000):
        _study(runs // 2, days=3, workers=2)
        sizes[runs] = resident_mb()
    return sizes


def speed_up(seeds: int = 8, days: int = 365) -> dict[str, Any]:
    """The time of two workers includes starting them. One worker is the caller, which is ready.

    The two sides take turns, since a machine's speed drifts.
    """
    _study(2, days=1, workers=1)
    pairs = [[_seconds(workers, seeds, days) for workers in (1, 2)] for _ in range(REPEATS)]
    return {
        "runs": 2 * seeds,
        "days": days,
        "seconds": [(one_s, two_s) for (one_s, _), (two_s, _) in pairs],
        "speed_up": statistics.median(one_s / two_s for (one_s, _), (two_s, _) in pairs),
        "identical": all(alone.equals(shared) for (_, alone), (_, shared) in pairs),
    }


if __name__ == "__main__":
    print(json.dumps({"caller_mb": caller_memory_mb(), **speed_up()}, indent=1))
