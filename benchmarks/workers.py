"""How a study scales: two workers against one, and the caller's memory against the runs."""

import json
import tempfile
import time
import tracemalloc
from typing import Any

from simulation.studies.comparing import compare


def _study(seeds: int, days: int, workers: int) -> Any:
    with tempfile.TemporaryDirectory() as out:
        return compare(
            "oligopoly", "north", "truthful,bandit", seeds, days, out=out, workers=workers
        )


def _seconds(workers: int, seeds: int, days: int) -> tuple[float, Any]:
    began = time.perf_counter()
    study = _study(seeds, days, workers)
    return time.perf_counter() - began, study.runs


def _peak_mb(runs: int) -> float:
    """The most that Python held in the caller, beyond what it held before."""
    tracemalloc.start()
    try:
        _study(runs // 2, days=3, workers=2)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def measure(seeds: int = 8, days: int = 365) -> dict[str, Any]:
    """The time of two workers includes starting them."""
    _study(2, days=1, workers=2)  # imports are not part of either figure
    (one_s, alone), (two_s, shared) = (_seconds(workers, seeds, days) for workers in (1, 2))
    return {
        "runs": 2 * seeds,
        "days": days,
        "one_worker_s": one_s,
        "two_workers_s": two_s,
        "speed_up": one_s / two_s,
        "identical": bool(alone.equals(shared)),
        "caller_peak_mb": {runs: _peak_mb(runs) for runs in (20, 400)},
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
