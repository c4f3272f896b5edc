"""Time the demo's agents against its clearing.

    python -m benchmarks.demo [DAYS]

Times are CPU seconds for the whole run. The agents' decisions are the steps contract, offer and
learn. The clearing includes building its model on the first day.
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from simulation.cases import load_case
from simulation.model import MarketModel
from simulation.running import run_model

STEPS = ("forecast", "contract", "offer", "clear", "operate", "settle", "learn")
DECISIONS = ("contract", "offer", "learn")


def measure(days: int | None = None) -> dict[str, Any]:
    """The seconds of each step, and the figures that say whether the run was sound."""
    model = MarketModel(load_case("demo", {} if days is None else {"days": days}))
    seconds: dict[str, float] = defaultdict(float)

    def timed(name: str, step: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            began = time.process_time()
            result = step(*arguments)
            seconds[name] += time.process_time() - began
            return result

        return run

    for name in STEPS:
        setattr(model, name, timed(name, getattr(model, name)))
    began = time.process_time()
    with threadpool_limits(1):
        run = run_model(model)
    total = time.process_time() - began
    summary, decisions = run.summary(), sum(seconds[name] for name in DECISIONS)
    return {
        "seconds": total,
        "steps": dict(seconds),
        "decision_seconds": decisions,
        "decisions_over_clearing": decisions / seconds["clear"],
        **{key: summary[key] for key in ("days", "shed_mwh", "audit_failures")},
    }


def main() -> None:
    print(json.dumps(measure(int(sys.argv[1]) if len(sys.argv) > 1 else None), indent=2))


if __name__ == "__main__":
    main()
