"""Time the wind and demand-response pairing against its literal model.

    python -m benchmarks.pairing

Both solve tests/cases/pairing.yaml alone and paired. Times are CPU seconds for building and
solving, after imports. Ours is the median of five runs; the literal model runs once.
"""

import json
import statistics
import time
from pathlib import Path

import yaml

from agents.contracts.pairing import solve_pairing
from agents.contracts.pairing_case import PairingCase
from tests.reference import plain_pairing

CASE = Path(__file__).resolve().parents[1] / "tests" / "cases" / "pairing.yaml"


def measure(beta: float = 0.5) -> dict[str, float]:
    """Both times, their ratio, and the largest relative difference between the objectives."""
    fields = yaml.safe_load(CASE.read_text(encoding="utf-8"))
    start = time.process_time()
    literal = [plain_pairing.solve(fields, beta, paired)["objective"] for paired in (0, 1)]
    literal_seconds = time.process_time() - start
    times = []
    for _ in range(5):
        start = time.process_time()
        case = PairingCase.model_validate(fields)
        ours = [solve_pairing(case, beta, paired).objective for paired in (False, True)]
        times.append(time.process_time() - start)
    return {
        "beta": beta,
        "seconds": statistics.median(times),
        "literal_seconds": literal_seconds,
        "speedup": literal_seconds / statistics.median(times),
        "difference": max(abs(a / b - 1) for a, b in zip(ours, literal, strict=True)),
    }


def main() -> None:
    print(json.dumps(measure(), indent=2))


if __name__ == "__main__":
    main()
